import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import sievelab
from sievelab.stats.crossing import Curve, first_crossing
from tests.helpers.curves import assert_covers, correlated_noise, cube_of, t_test_power

EXACT = optimize.brentq(lambda n: t_test_power(n) - 0.8, 10, 200)
pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")


def solved(means, levels, target, spread=0.1, kind="mean"):
    values = np.array(means)[:, None] + spread * correlated_noise(1, len(levels), 100, 0)
    return sievelab.solve(cube_of(values, levels, kind, paired=False), "y", target, "x").iloc[0]


@pytest.mark.system
@pytest.mark.parametrize(
    ("levels", "correlation"),
    [([20, 40, 60, 80, 100], 0), ([10, 20, 40, 80, 160], 0.8), ([*range(40, 91, 5)], 0.8)],
)
def test_the_interval_for_a_sample_size_covers(levels, correlation):
    noise = correlated_noise(2000, len(levels), 500, correlation)
    rejects = noise < stats.norm.ppf(t_test_power(levels))[:, None]
    cube = cube_of(rejects, levels, "proportion", paired=bool(correlation))
    assert_covers(sievelab.solve(cube, "y", 0.8, "x"), EXACT)


@pytest.mark.system
def test_the_interval_for_a_falling_mean_covers():
    levels = np.array([0, 0.2, 0.4, 0.6, 0.8])
    values = np.cos(2 * levels)[:, None] + correlated_noise(2000, 5, 400, 0.9)
    assert_covers(sievelab.solve(cube_of(values, levels), "y", 0.5, "x"), np.pi / 6)


def two_groups(rng, n):
    return {"pairs": rng.normal(size=(n, 2)) + np.array([0, 0.5])}


def t_test(pairs):
    means, variance = pairs.mean(axis=0), pairs.var(axis=0, ddof=1).sum() / len(pairs)
    return {"p": 2 * stats.t.sf(abs(means[1] - means[0]) / variance**0.5, 2 * len(pairs) - 2)}


@sievelab.metric("proportion")
def power(sample, fit):
    return fit.extras["p"] < 0.05


@pytest.mark.system
def test_a_study_of_the_t_test_finds_the_exact_sample_size(tmp_path, command):
    path = tmp_path / "cube.zarr"
    parts = {"designs": [two_groups], "methods": [t_test], "metrics": [power]}
    study = sievelab.Study(
        grid={"n": [20, 40, 60, 80, 100]}, paired=["n"], replicates=3000, **parts
    )
    sievelab.run(study, ["cluster=inline", "report=false", f"out={path}"])
    words = ["solve", path, "--metric", "power", "--target", "0.8", "--along", "n"]
    row = pd.read_csv(io.StringIO(command(*words, "--format", "csv")[1])).iloc[0]
    assert round(EXACT, 1) == 63.8 and row["low"] < EXACT < row["high"] < row["low"] + 6
    assert row["next_replicates"] == 12_000
    assert all(row["low"] - 1 < int(n) < row["high"] + 1 for n in row["next_levels"].split(","))
    assert f"{row['estimate']:.1f}" in command(*words)[1]
    assert "outside the grid" in command(*words, "--where", "n=20,40")[1]
    assert "from 0 to 1" in command(*words, "--target", "80")[2]
    assert "two or more numbers" in command(*words, "--along", "design")[2]


def test_a_target_outside_the_grid_gets_levels_that_enclose_it():
    levels = [10, 20, 30]
    values = correlated_noise(1, 3, 4000, 0) < stats.norm.ppf(t_test_power(levels))[:, None]
    with pytest.warns(sievelab.SievelabWarning, match="outside the grid: y stays below 0.8"):
        row = sievelab.solve(cube_of(values, levels, "proportion"), "y", 0.8, "x").iloc[0]
    assert np.isnan(row["estimate"]) and 30 < EXACT < int(row["next_levels"].split(",")[-1]) < 130


def test_a_curve_that_turns_gives_its_first_crossing_and_says_so():
    row = solved([0, 1, 2, 3, 2, 1, 0], [*range(7)], 1.5)
    assert row["low"] < 1.5 < row["high"] < 1.6
    assert "not monotone" in row["note"] and "2 times" in row["note"]
    assert "monotone" not in solved([0, 1, 1, 1, 2, 3], [*range(6)], 2.5)["note"]


def test_what_the_levels_cannot_show_widens_the_interval():
    assert tuple(solved([0, 2], [1, 3], 1)[["low", "high"]]) == (1, 3)
    row = solved([0, 0.5, 1.01, 1.01], [0, 1, 2, 3], 1)
    assert row["high"] == np.inf and "beyond the grid" in row["note"]
    step = solved([0, 0, 1, 1], [1, 2, 8, 9], 0.8, spread=0, kind="proportion")
    assert (step["low"], step["high"]) == (2, 8)


@pytest.mark.parametrize(
    ("curve", "levels", "target"),
    [
        (lambda x: special.expit(2 * (x - 4.5)), [2, 4, 6, 8, 10], 0.8),
        (lambda x: special.expit(1.5 * (x - 4.5)), [2, 4, 6, 8, 10], 0.8),
        (lambda x: np.exp(x) / 400, [1, 2, 4, 6, 8, 10], 0.5),
    ],
)
def test_a_sharp_bend_between_the_levels_widens_the_interval(curve, levels, target):
    row = solved(curve(np.array(levels)), levels, target, spread=0.05)
    assert row["low"] < optimize.brentq(lambda x: curve(x) - target, 2, 10) < row["high"]
    assert "too far apart" in row["note"]


def test_suggested_levels_are_new_and_near():
    assert solved([1, 2, 3, 4, 5], [1, 2, 3, 4, 5], 4, spread=0)["next_levels"] == ""
    flat = solved([0, 0.9, 0.99, 0.99001], [1, 4, 7, 10], 2, spread=0)
    assert all(10 < int(level) < 60 for level in flat["next_levels"].split(","))
    assert "may lie outside" in solved([0, 1, 2], [0, 1, 2], 2.005)["note"]


def test_levels_may_come_in_any_order_and_lack_results():
    row = solved([3, np.nan, 0, 1, 4], [3, 2, 0, 1, 4], 2.5)
    assert row["low"] < 2.5 < row["high"] and "x=2 has too few results" in row["note"]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=2, max_size=7), st.floats(0.01, 0.99), st.booleans())
def test_any_curve_gives_an_estimate_within_its_interval_and_its_levels(means, target, is_rate):
    means, x = np.round(means, 2), 1.0 + np.arange(len(means))
    errors, counts = np.sqrt(means * (1 - means) / 100), np.full(len(x), 100)
    found = first_crossing(Curve(x, means, errors, counts, np.eye(len(x)), is_rate), target)
    assert (found is None) == (not means.min() <= target <= means.max())
    if found:
        assert found.low <= found.estimate <= found.high and x[0] <= found.estimate <= x[-1]
