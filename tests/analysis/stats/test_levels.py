"""Differences between the levels of an axis, and means pooled over one that is paired."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sievelab
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.summary import mean_results
from sievelab.stats.uncertainty import Draws, independent_difference, pooled_difference
from tests.helpers.curves import assert_covers, correlated_noise, cube_of
from tests.helpers.studies import run_here, write_study

MEANS = np.array([0.0, 0.3, 0.5])


def values_of(kind, correlation, trials=2000, replicates=200):
    """With the true mean at each level."""
    z = MEANS[:, None] + correlated_noise(trials, 3, replicates, correlation)
    return (z > 0, stats.norm.cdf(MEANS)) if kind == "proportion" else (z, MEANS)


@pytest.mark.system
@pytest.mark.parametrize("kind", ["mean", "proportion"])
@pytest.mark.parametrize("correlation", [0.9, 0])
def test_intervals_cover(kind, correlation):
    values, truth = values_of(kind, correlation)
    cube = cube_of(values, [1, 2, 3], kind, paired=bool(correlation))
    assert_covers(sievelab.compare(cube, "x=1", where={"x": 3}), truth[2] - truth[0])
    pooled = [vars(item.estimate) for item in mean_results(Entries(cube), "y", "x").items]
    assert_covers(pd.DataFrame(pooled), truth.mean())


def test_paired_and_independent_levels_agree_with_scipy():
    values, _ = values_of("mean", 0.9, trials=1)
    first, _, last = values[0]
    paired, apart = (cube_of(values, [1, 2, 3], paired=is_paired) for is_paired in (True, False))
    row = sievelab.compare(paired, "x=1").iloc[1]
    assert (row["x"], row["baseline"], row["n"]) == (3, "x=1", 200)
    interval = stats.ttest_rel(last, first).confidence_interval()
    assert (row["low"], row["high"]) == pytest.approx(tuple(interval))
    assert sievelab.summarize(paired, pool="x")["mcse"].item() == pytest.approx(
        stats.sem(values[0].mean(axis=0))
    )
    row, welch = (
        sievelab.compare(apart, "x=1").iloc[1],
        stats.ttest_ind(last, first, equal_var=False),
    )
    assert row["difference"] / row["mcse"] == pytest.approx(welch.statistic)
    for cube in (paired.sel(design="d", drop=True), paired.isel(x=[2, 0])):
        assert sievelab.compare(cube, "x=1")["mcse"].max() < row["mcse"] / 2


def test_independent_proportions_have_newcombe_s_interval():
    """His example (a), 56/70 less 48/80: Statistics in Medicine 17 (1998), 873."""

    def side(count, size):
        return Draws(
            1.0 * (np.arange(size) < count)[None], np.ones((1, size), bool), np.zeros(1, int)
        )

    found = independent_difference("proportion", side(56, 70), side(48, 80))
    assert (found.low, found.high, found.n) == pytest.approx((0.0524, 0.3339, 70), abs=5e-5)


def test_a_baseline_that_several_cells_share_counts_once():
    own, shared = (
        np.random.default_rng(0).normal(size=(4, 50)),
        np.random.default_rng(1).normal(size=50),
    )
    done = np.ones(own.shape, bool)
    baseline = Draws(np.tile(5 * shared, (4, 1)), done, np.full(4, 9))
    found = pooled_difference("mean", Draws(own, done, np.arange(4)), baseline)
    assert found.mcse == pytest.approx(stats.sem(own.mean(axis=0) - 5 * shared))


@pytest.mark.system
def test_the_command_claims_and_export_on_a_real_cube(tmp_path, command):
    claim = {"metric": "sensitivity", "of": {"snr": 4}, "minus": {"snr": 3}, "at_least": 0}
    claim |= {"where": {"method": "top"}, "pool": "design"}
    study = write_study(tmp_path, grid={"snr": [3, 4]}, paired=["snr"], claims={"rises": claim})
    cube, path = run_here(study, ["replicates=60"]), tmp_path / "cube.zarr"
    by_level = cube.sensitivity.sel({"method": "top"}).squeeze()
    gaps = (by_level.sel(snr=4) - by_level.sel(snr=3)).values
    expected = np.hypot(*stats.sem(gaps, axis=1)) / 2
    words = ["--baseline", "snr=3.0", "--pool", "all", "--metrics", "sensitivity"]
    table = pd.read_csv(io.StringIO(command("compare", path, *words, "--format", "csv")[1]))
    assert list(table)[:5] == ["snr", "method", "baseline", "metric", "difference"]
    assert table["mcse"].tolist() == pytest.approx([expected, 0]) and expected > 0
    assert sievelab.verify(path)["mcse"].item() == pytest.approx(expected)
    assert "paired by replicate" in " ".join(command("compare", path, *words)[1].split())
    assert "independent data" in " ".join(
        command("compare", path, "--baseline=design=ind")[1].split()
    )
    assert sievelab.export(cube)[["data_id", "seed_id"]].nunique().tolist() == [4, 2]
    for bad, message in {
        "--baseline=snr=5": "The cube has snr: 3, 4",
        "--baseline=snr=3,4": "one level",
        "--baseline=n=20": "No other n",
        "--baseline=snr=3 --pool snr": "Pool over other axes",
    }.items():
        code, _, said = command("compare", path, *bad.split())
        assert code == 2 and message in said
