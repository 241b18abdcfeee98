import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sievelab
from sievelab.core.entry import Status
from tests.helpers.cubes import bh_selection, made_up_cube, mark

CELL = {"design": "block", "n": 100, "rho": 0.5}


@pytest.fixture
def cube():
    return made_up_cube()


def only(frame):
    assert len(frame) == 1
    return frame.iloc[0]


def test_the_table_is_tidy_and_equals_plain_xarray(cube):
    frame = sievelab.summarize(cube, "precision")
    assert list(frame) == ["design", "grid.n", "rho", "method", "metric", "mean", "mcse", "n"]
    values = cube.precision
    count = values.count("replicate")
    np.testing.assert_allclose(frame["mean"], values.mean("replicate").values.ravel())
    mcse = values.std("replicate", ddof=1) / np.sqrt(count)
    np.testing.assert_allclose(frame["mcse"], mcse.values.ravel(), atol=1e-12)
    np.testing.assert_array_equal(frame["n"], count.values.ravel())


def test_any_slice_keeps_its_labels(cube):
    whole = sievelab.summarize(cube, where=CELL | {"method": "weak"})
    assert sievelab.summarize(cube.sel(CELL).sel({"method": "weak"})).equals(whole)
    assert sievelab.summarize(cube.transpose(), where=CELL | {"method": "weak"}).equals(whole)
    single = only(sievelab.summarize(cube.sel(CELL).sel({"method": "weak", "replicate": 3}), "fdp"))
    assert (single["mean"], single["n"]) == (cube.fdp.sel(CELL).sel({"method": "weak"})[3], 1)


def test_a_slice_without_status_or_replicates_is_refused(cube):
    with pytest.raises(sievelab.InputError, match="'status'"):
        sievelab.summarize(cube[["fdp"]])
    with pytest.raises(sievelab.InputError, match="'replicate'"):
        sievelab.summarize(cube[["fdp", "status"]].mean("replicate"))


def test_a_ratio_is_pooled_over_replicates(cube):
    cell = cube.sel(CELL).sel({"method": "weak"})
    expected = cell.screened_fpr_numerator.sum() / cell.screened_fpr_denominator.sum()
    assert only(sievelab.summarize(cell, "screened_fpr"))["mean"] == pytest.approx(float(expected))


def test_status_alone_says_what_counts(cube):
    mark(cube, Status.PENDING, replicate=[9, 10, 11])
    mark(cube, Status.FAILED, replicate=0, method="weak")
    cell = cube.sel(CELL).sel({"method": "weak"})
    with pytest.warns(sievelab.SievelabWarning, match="Partial results: 3 of 12.*1 of 12 fits f"):
        row = only(sievelab.summarize(cell, "sensitivity"))
    assert row["mean"] == pytest.approx(float(cell.sensitivity[1:9].mean()))
    assert (row["n"], row["failed"], row["pending"]) == (8, 1, 3)


@pytest.mark.filterwarnings("error::sievelab.SievelabWarning")
def test_fits_that_do_not_apply_warn_only_where_a_mean_leaves_them_out(cube):
    cube = cube.sel(design=["block"], rho=[0.5])
    mark(cube, Status.NOT_APPLICABLE, method="weak", n=50)
    assert sievelab.summarize(cube, "fdp")["n"].tolist() == [12, 0, 12, 12, 12, 12]
    assert sievelab.compare(cube, "ar_clean", "fdp")["n"].tolist() == [0, 12, 12, 12]
    with pytest.warns(sievelab.SievelabWarning, match="12 of 24 fits are not applicable"):
        sievelab.summarize(cube, where={"method": "weak"}, pool="n")
    mark(cube, Status.NOT_APPLICABLE, method="weak", replicate=0)
    with pytest.warns(sievelab.SievelabWarning, match="13 of 72 fits are not applicable"):
        sievelab.summarize(cube)


def test_rows_that_are_not_planned_are_left_out(cube):
    mark(cube, Status.NOT_PLANNED, design="ind", n=50)
    assert len(sievelab.summarize(cube, "fdp")) == 6 * 3
    with pytest.raises(sievelab.InputError, match="plans no cell"):
        sievelab.summarize(cube.sel(design="ind", n=50))


def test_copies_of_a_cell_are_pooled_once(cube):
    part = cube.sel({"n": 50, "method": "weak"})
    row = only(sievelab.summarize(part, "sensitivity", pool="all"))
    distinct = part.sensitivity.values.reshape(4, -1)[1:]
    assert row["n"] == distinct.size
    assert row["mean"] == pytest.approx(distinct.mean())
    assert row["mcse"] == pytest.approx(math.hypot(*stats.sem(distinct, axis=1)) / 3)


def test_a_comparison_pairs_the_replicates_that_both_methods_ran(cube):
    mark(cube, Status.FAILED, replicate=0, method="ar_clean")
    with pytest.warns(sievelab.SievelabWarning, match="failed"):
        frame = sievelab.compare(cube, "ar_clean", "sensitivity", where=CELL | {"method": "weak"})
    baseline, weak, _ = cube.sensitivity.sel(CELL).values[:, 1:]
    row = only(frame)
    assert (row["method"], row["baseline"], row["n"]) == ("weak", "ar_clean", 11)
    interval = stats.ttest_rel(weak, baseline).confidence_interval()
    assert (row["low"], row["high"]) == pytest.approx(interval)


def test_a_comparison_needs_a_known_baseline_and_another_method(cube):
    with pytest.raises(sievelab.InputError, match="Did you mean 'ar_clean'"):
        sievelab.compare(cube, "ar_claen")
    with pytest.raises(sievelab.InputError, match="No other method"):
        sievelab.compare(cube.sel({"method": "weak"}), "weak")


def test_the_methods_own_level_gives_the_stored_metrics(cube):
    tested = cube.sel({"method": ["ar_clean", "weak"]})
    pd.testing.assert_frame_equal(sievelab.summarize(tested, level=0.1), sievelab.summarize(tested))


def test_another_level_or_correction_equals_selecting_again(cube):
    cell = cube.sel(CELL).sel({"method": "weak"})
    pvalues, screened = cell.p_value.values, cell.screened.values == 1
    expected = {
        (0.3, None): bh_selection(pvalues, screened, 0.3),
        (None, "bonferroni"): pvalues * screened.sum(axis=1, keepdims=True) <= 0.1,
    }
    for (level, correction), selected in expected.items():
        row = only(sievelab.summarize(cell, "sensitivity", level=level, correction=correction))
        assert row["mean"] == pytest.approx(selected[:, :3].mean())


def test_another_level_never_replaces_a_studys_own_metric(cube):
    cube = cube.sel({"method": "weak"})
    cube.attrs["metrics"]["fdp"]["target"] = "own.modified_fdp"
    found = set(sievelab.summarize(cube, level=0.2)["metric"])
    assert found == {"sensitivity", "precision", "any_false", "screened_fpr"}
    with pytest.raises(sievelab.InputError, match="and fdp does not"):
        sievelab.summarize(cube, "fdp", level=0.2)
    cube.attrs["metrics"]["sensitivity"]["target"] = "own.power"
    with pytest.raises(sievelab.InputError, match="are its own"):
        sievelab.summarize(cube[["status", "fdp", "sensitivity"]], level=0.2)


@pytest.mark.parametrize(
    ("setting", "labels"),
    [(0.1, {"level": 0.8}), ("${grid.level}", {"level": 0.2, "run_level": 0.8})],
)
def test_another_level_keeps_the_level_of_a_design(cube, setting, labels):
    cube = cube.rename(rho="level").assign_attrs(axes=["design", "n", "level"])
    cube.attrs["designs"]["block"]["arguments"] = {"level": "${grid.level}"}
    cube.attrs["methods"]["ar_clean"]["settings"]["level"] = setting
    frame = sievelab.summarize(cube, where={"method": "weak", "level": 0.8}, level=0.2)
    assert frame.filter(like="level").drop_duplicates().to_dict("records") == [labels]


def test_another_level_is_refused_with_the_reason(cube):
    with pytest.raises(sievelab.InputError, match=r"'screen' stores no p-values.*=ar_clean,weak"):
        sievelab.summarize(cube, level=0.2)
    with pytest.raises(sievelab.InputError, match="between 0 and 1"):
        sievelab.summarize(cube, level=5)
    cube["selected"].loc[{"method": "weak", "replicate": 0}] = 1
    with pytest.raises(sievelab.InputError, match="does not select by its p-values alone"):
        sievelab.summarize(cube.sel({"method": "weak"}), level=0.2)


@pytest.mark.parametrize("permutations", [99, None])
def test_a_level_below_the_permutations_resolution_is_refused(cube, permutations):
    """An adaptive test runs 1000 permutations for these 10 variables, and must find a lone one."""
    cube.attrs["methods"]["weak"]["arguments"] = {"n_permutations": permutations}
    assert len(sievelab.summarize(cube.sel({"method": "weak"}), "fdp", level=0.01)) == 8
    with pytest.raises(sievelab.InputError, match="cannot resolve this rate"):
        sievelab.summarize(cube.sel({"method": "weak"}), level=0.009)
