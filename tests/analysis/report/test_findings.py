"""The report's words, on cubes whose truth is planted."""

import pytest

import sievelab
from sievelab.analysis.query.coverage import confounding_notes
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.report.contents import gather
from sievelab.analysis.report.description import describe_study
from sievelab.api import prepare
from sievelab.core.entry import Status
from sievelab.stats.rounding import with_error
from sievelab.study.config import catalog
from tests.helpers.cubes import made_up_cube, mark
from tests.helpers.studies import run_here, write_study


def findings_of(cube):
    return {finding.name: finding for finding in gather(Entries(cube), None).findings}


def test_the_most_sensitive_method_does_not_win_if_it_breaks_its_level():
    cube = made_up_cube(replicates=30).sel({"method": ["weak", "ar_clean"]})
    cube["fdp"][:] = 0.01
    cube["fdp"].loc[{"design": "block", "rho": 0.8, "method": "weak"}] = 0.6
    cube["sensitivity"].loc[{"method": "weak"}] = 1
    cube["sensitivity"].loc[{"method": "ar_clean", "n": 100}] -= 3
    found = findings_of(cube)
    assert found["ranking"].sentence.startswith("ar_clean has the highest sensitivity, among")
    assert found["levels"].sentence == (
        "ar_clean holds its nominal rate in every cell, within Monte Carlo error; "
        "weak exceeds its nominal rate in 2 of 6 cells."
    )
    assert found["levels"].table.rows[0][3] == "only at design=block rho=0.8"
    assert "sensitivity moves most with n" in found["factors"].sentence
    (row,) = [row for row in found["factors"].table.rows if row[:2] == ["sensitivity", "n"]]
    means = sievelab.summarize(
        cube, "sensitivity", where={"method": "ar_clean"}, pool=["design", "rho"]
    )
    high, low = map(with_error, means["mean"], means["mcse"])
    assert row[2:] == ["ar_clean", low, "n=100", high, "n=50"]


def test_methods_are_ranked_only_by_a_metric_that_says_which_end_is_good(tmp_path):
    def found_with(**keys):
        metrics = [{"size": {"_target_": "own.size"} | keys}]
        plugins = "def size(sample, fit): return fit.selected.sum()"
        study = write_study(tmp_path, plugins, metrics=metrics, replicates=30)
        return findings_of(run_here(study))

    assert "ranking" not in found_with()
    assert found_with(better_when="lower")["ranking"].sentence == "top has the lowest size."
    with pytest.raises(sievelab.InputError, match="Did you mean 'lower'"):
        found_with(better_when="lowest")


def test_a_users_function_is_held_to_its_default_level(tmp_path):
    plugins = "def mine(X, y, level=0.2):\n    return top(X, y)\n"
    grid, methods = {"design": "ind", "method": ["mine", "top"]}, {"mine": {"_target_": "own.mine"}}
    cube = run_here(write_study(tmp_path, plugins, grid=grid, methods=methods, replicates=2))
    promises = [row[1] for row in findings_of(cube)["levels"].table.rows]
    assert promises == ["fdp ≤ 0.2", "fdp, no nominal rate"]


def test_a_factor_of_a_users_design_gets_the_studys_meaning_and_no_built_in_one(tmp_path):
    study = write_study(
        tmp_path,
        "def coins(rng, n, p): return rng.normal(size=(n, 3)), rng.binomial(1, p, n), [1, 0, 0]",
        grid={"design": "coins", "n": [5, 9], "p": [0.1, 0.5]},
        designs={"coins": {"_target_": "own.coins"}},
        factor_descriptions={"n": "Tosses of ${coin}"},
    )
    assert describe_study(Entries(run_here(study))).tables[1].rows == [
        ["n", "Tosses of ${coin}", "5, 9"],
        ["p", "Passed to the design coins", "0.1, 0.5"],
    ]
    with pytest.raises(sievelab.InputError, match="Did you mean 'rho'"):
        prepare(study, ["+factor_descriptions.roh=Correlation"])


def test_every_axis_of_a_bundled_study_has_a_meaning():
    axes = {axis for study in catalog.entries("study").values() for axis in study["grid"]}
    assert axes - {"design", "method"} <= set(catalog.factor_descriptions())


def test_a_change_that_comes_from_other_cells_or_from_round_off_is_no_finding():
    cube = made_up_cube().sel({"design": ["block"]})
    cube["sensitivity"].loc[{"rho": 0.8}] += 5
    cube["fdp"].loc[{"n": 50}], cube["fdp"].loc[{"n": 100}] = 0.1 + 0.2, 0.3
    assert [row[:2] for row in findings_of(cube)["factors"].table.rows] == [["sensitivity", "rho"]]
    assert confounding_notes(Entries(cube), ["n"]) == []
    mark(cube, Status.NOT_PLANNED, n=50, rho=0.8)
    found = findings_of(cube)["factors"]
    assert not found.table.rows and "Along n and rho" in found.sentence
    assert "may come from rho" in confounding_notes(Entries(cube), ["n"])[0]


def test_an_excess_is_not_confined_by_a_factor_that_its_cell_does_not_use():
    cube = made_up_cube()
    cube["fdp"][:] = 0
    cube["fdp"].loc[{"design": "ind", "method": "weak"}] = 0.6
    assert findings_of(cube)["levels"].table.rows[1][3] == "only at design=ind"


def test_a_cell_without_true_variables_leaves_the_ranking_and_a_slice_says_so(tmp_path):
    study = write_study(tmp_path, grid={"design": ["ind", "null"], "n": [40, 60]}, replicates=30)
    cube = run_here(study).sel(n=[60])
    contents = gather(Entries(cube), None)
    assert contents.findings[0].sentence.startswith("top has the highest sensitivity")
    assert "no value for top, coin in some cells" in " ".join(contents.cells.remarks)
    assert describe_study(Entries(cube)).opening.startswith("This report covers only n=60. ")
