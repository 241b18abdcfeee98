"""`performance`, against Table 6 written out plainly and against known truths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sievelab
from sievelab.analysis.stats.performance import query_performance
from sievelab.analysis.stats.summary import query
from sievelab.core.entry import Status
from tests.helpers.estimates import assert_is_table_six, estimates_cube, normal_estimates, table_six

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")


def values_of(table, **at):
    rows = table[np.logical_and.reduce([table[name] == level for name, level in at.items()])]
    return rows.set_index("metric")


def column(cube, name, k, method, place):
    kept = cube.isel(design=0, k=k, method=method, variable=place)
    return kept[name].where(kept.status == Status.DONE).values


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0, 0.1]), st.sampled_from([0.9, 0.95]))
def test_every_measure_follows_table_six_whatever_is_missing(seed, missing, confidence):
    cube, rng = normal_estimates(seed=seed), np.random.default_rng(seed)
    for name in ("coefficient", "coefficient_se"):
        cube[name].values[rng.random(cube[name].shape) < missing] = np.nan
    cube.status.values[rng.random(cube.status.shape) < missing] = Status.FAILED
    table = sievelab.performance(cube, confidence=confidence)
    for k, method, place in np.ndindex(2, 2, 2):
        (base, base_se), (estimate, se) = (
            [column(cube, name, k, number, place) for name in ("coefficient", "coefficient_se")]
            for number in (0, method)
        )
        rows = values_of(table, k=k, method=f"m{method}", estimand="ab"[place])
        expected = table_six(estimate, se, (2, -1)[place], 20, base + 0 * base_se, confidence)
        assert_is_table_six(rows.reset_index(), expected)
        assert (rows["n"] == np.sum(~np.isnan(estimate + se))).all()
        if missing:
            assert (rows["no_se"] == np.sum(~np.isnan(estimate) & np.isnan(se))).all()
            assert (rows[["n", "failed", "no_estimate", "no_se"]].sum(axis=1) == 60).all()


def test_the_columns_are_the_factors_and_then_those_of_the_measures():
    table = sievelab.performance(normal_estimates())
    assert list(table) == ["design", "k", "method", "estimand", "metric", "mean", "mcse", "n"]
    assert table[["k", "method", "estimand"]].drop_duplicates().values.tolist()[:3] == [
        [0, "m0", "a"],
        [0, "m0", "b"],
        [0, "m1", "a"],
    ]


@pytest.mark.system
@pytest.mark.parametrize("pooled", [1, 3])
def test_the_standard_errors_match_the_spread_over_studies(pooled):
    """Each `k` is a study, and with pooling each has three cells."""
    studies, cube = 400, normal_estimates(400 * pooled, 100).isel(variable=[0])
    if pooled == 1:
        table = sievelab.performance(cube, where={"method": "m1"})
    else:
        parts = (cube.isel(k=slice(3 * i, 3 * i + 3)) for i in range(studies))
        table = pd.concat(sievelab.performance(x, pool="k", where={"method": "m1"}) for x in parts)
    truths = {"bias": 0.25, "relative_bias": 0.125, "empirical_se": 0.8, "mse": 0.64 + 0.0625}
    truths |= {"model_se": 1, "model_se_error": 0.25, "relative_precision": 1 / 0.64 - 1}
    for metric, truth in truths.items():
        rows = table[table["metric"] == metric]
        assert abs(rows["mean"].mean() - truth) < 0.5 * rows["mcse"].mean(), metric
        ratio = rows["mean"].std() / rows["mcse"].mean()
        assert abs(ratio - 1) < 4 / np.sqrt(2 * studies), metric


def test_a_slice_changes_no_number():
    cube = normal_estimates()
    whole = values_of(sievelab.performance(cube), k=1, method="m1", estimand="b")
    parts = [
        sievelab.performance(cube, where={"k": 1, "method": "m1", "estimand": "b"}),
        sievelab.performance(cube.sel(k=1, variable=1), where={"method": "m1"}),
    ]
    for part in parts:
        pd.testing.assert_frame_equal(part.set_index("metric"), whole)


def test_another_baseline_inverts_the_ratio():
    cube = normal_estimates()
    one, other = (
        sievelab.performance(cube, "relative_precision", baseline=x) for x in ("m0", "m1")
    )
    gains = one["mean"][one["method"] == "m1"].values, other["mean"][other["method"] == "m0"].values
    np.testing.assert_allclose((1 + gains[0]) * (1 + gains[1]), 1)


def test_precision_is_compared_on_the_replicates_that_both_have_run():
    cube = normal_estimates()
    cube.status.values[:, :, 0, 20:] = Status.PENDING
    found, cut = (
        sievelab.performance(x, "relative_precision")
        for x in (cube, cube.isel(replicate=slice(20)))
    )
    np.testing.assert_allclose(found[["mean", "mcse", "n"]], cut[["mean", "mcse", "n"]], atol=1e-8)


def test_many_unpaired_replicates_get_a_warning():
    cube = normal_estimates()
    cube.coefficient.values[:, :, 0, 20:] = np.nan
    with pytest.warns(sievelab.SievelabWarning, match="relative_precision is too small"):
        sievelab.performance(cube)


def test_notes_speak_of_the_methods_shown_and_of_a_baseline_that_is_left_out():
    cube = normal_estimates()
    cube.coefficient_se.values[:, :, 0] = np.nan
    assert "m0 has no standard errors" in " ".join(query_performance(cube).remarks)
    assert "m0 has" not in " ".join(query_performance(cube, where={"method": "m1"}).remarks)
    cube.attrs["layout"] = {"levels": {"method": ["m0", "m1"]}}
    alone = query(cube, "relative_precision[a]", where={"method": "m1"})
    assert "gain over m0, and has no value in a slice without" in " ".join(alone.remarks)


def test_a_method_without_standard_errors_keeps_the_measures_that_need_none():
    cube = normal_estimates()
    whole = values_of(sievelab.performance(cube), k=0, method="m1", estimand="a")
    cube.coefficient_se.values[:, :, 1] = np.nan
    rows = values_of(sievelab.performance(cube), k=0, method="m1", estimand="a")
    kept = ["bias", "relative_bias", "empirical_se", "mse", "relative_precision"]
    np.testing.assert_array_equal(rows["mean"][kept], whole["mean"][kept])
    assert rows["mean"].drop(kept).isna().all() and not rows["n"].drop(kept).any()
    assert (rows["no_se"] == 60).all()


def test_own_intervals_and_p_values_come_before_the_standard_error():
    def by_replicate(*values):
        return np.reshape(values, (1, 1, 4, 1))

    cube = estimates_cube(
        coefficient=by_replicate(1, 2, 3, 4),
        coefficient_se=100,
        interval_lower=by_replicate(-1, 1.5, 2.6, 3),
        true_coefficient=2,
    )
    found = sievelab.performance(cube).set_index("metric")["mean"]
    assert found[["coverage", "bias_eliminated_coverage", "rejection_rate"]].tolist() == [
        0.5,
        0.5,
        0.75,
    ]
    cube["p_value"] = cube.coefficient / 10
    assert sievelab.performance(cube, "rejection_rate", confidence=0.9)["mean"].item() == 0.25


def test_a_truth_that_varies_is_taken_off_and_one_that_is_unknown_is_not_needed():
    cube = normal_estimates()
    names = ["empirical_se", "model_se_error", "relative_precision", "bias_eliminated_coverage"]
    expected = sievelab.performance(cube, names)["mean"]
    shift = 10.0 * cube.replicate
    moved = cube.assign(
        coefficient=cube.coefficient + shift, true_coefficient=cube.true_coefficient + shift
    )
    unknown = cube.assign(true_coefficient=cube.true_coefficient * np.nan)
    for other in (moved, unknown):
        np.testing.assert_allclose(sievelab.performance(other, names)["mean"], expected, atol=1e-9)
    assert sievelab.performance(unknown, ["bias", "coverage"])["mean"].isna().all()


def test_a_truth_of_zero_has_no_relative_bias():
    cube = normal_estimates()
    cube.true_coefficient.values[:] = 0
    assert not sievelab.performance(cube, "relative_bias")["n"].any()


def test_an_axis_may_be_called_estimand():
    cube = normal_estimates().rename(k="estimand").assign_attrs(axes=["design", "estimand"])
    table = sievelab.performance(cube, "bias", where={"estimand": 1}, estimands="b")
    assert table[["grid.estimand", "estimand"]].values.tolist() == [[1, "b"]] * 2


def test_a_measure_is_a_metric_for_the_other_queries():
    cube = normal_estimates()
    table = sievelab.performance(cube, estimands="b")
    for metric, rows in table.groupby("metric"):
        found = sievelab.summarize(cube, f"{metric}[b]")
        np.testing.assert_array_equal(found[["mean", "mcse", "n"]], rows[["mean", "mcse", "n"]])
    gaps = (cube.coefficient.diff("method")).isel(variable=1).squeeze()
    paired = sievelab.compare(cube, "m0", "bias[b]")
    np.testing.assert_allclose(paired["mcse"], gaps.std("replicate", ddof=1) / np.sqrt(60))
    exported = sievelab.export(cube)
    np.testing.assert_array_equal(exported["se[b]"], cube.coefficient_se[..., 1].values.ravel())
    with pytest.raises(sievelab.InputError, match="ratio of two summaries"):
        sievelab.compare(cube, "m0", "model_se_error[b]")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"metrics": "covrage"}, "coverage"),
        ({"estimands": "c"}, "estimand"),
        ({"baseline": "m9"}, "baseline"),
        ({"confidence": 95}, "confidence"),
        ({"pool": "estimand"}, "axis to pool"),
    ],
)
def test_a_bad_option_is_named(keys, words):
    with pytest.raises(sievelab.InputError, match=words):
        sievelab.performance(normal_estimates(), **keys)


def test_a_cube_without_estimates_says_what_they_need():
    with pytest.raises(sievelab.InputError, match="no stored estimates"):
        sievelab.performance(normal_estimates().drop_vars("coefficient"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_infinite_estimate_is_a_miss_and_leaves_no_mean_to_cover():
    cube = normal_estimates()
    cube.coefficient.values[0, 0, 1, 0] = np.inf
    rows = values_of(sievelab.performance(cube), k=0, method="m1", estimand="a")
    assert rows["mean"]["bias"] == np.inf and rows["n"]["coverage"] == 60
    assert rows["mean"][["relative_precision", "bias_eliminated_coverage"]].isna().all()
    pooled = values_of(sievelab.performance(cube, pool="k"), method="m0", estimand="a")
    assert pooled.loc["relative_precision", ["mean", "mcse"]].tolist() == [0, 0]
