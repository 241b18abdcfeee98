import numpy as np
import pytest

from sievelab.analysis.entries import Entries
from sievelab.analysis.figures import leaderboard
from sievelab.analysis.plotting.view import View
from sievelab.analysis.ranking import standings
from sievelab.analysis.spec import FigureSpec
from sievelab.analysis.tables import study_tables
from sievelab.cube.layout import Status
from tests.helpers.cubes import made_up_cube, mark

CELL = {"design": "block", "n": 50, "rho": 0.8}


@pytest.fixture
def cube():
    """`ar_clean` is the most sensitive, but exceeds its level of 0.1 in one cell."""
    cube = made_up_cube({"tables": {"ranking": {"ranked": True}}})
    wiggle = np.tile([-0.1, 0.1], 6)  # A standard error of 0.0302.
    cube["fdp"][:] = 0.0
    cube["fdp"].loc[CELL | {"method": "ar_clean"}] = 0.17 + wiggle
    cube["fdp"].loc[CELL | {"method": "screen"}] = 0.05 + 0.06 + wiggle
    cube["sensitivity"][:] = np.array([0.9, 0.4, 0.6])[:, None]
    cube["seconds"][:] = np.array([6.0, 1.0, 2.0])[:, None]
    return cube


def test_methods_that_hold_their_level_come_first(cube):
    (ranking,), _ = study_tables(cube)
    frame = ranking.frame
    assert frame["method"].tolist() == ["screen", "weak", "ar_clean"]
    assert [row[0] for row in ranking.table.rows] == ["1", "2", "–"]
    assert frame["cells_over_level"].tolist() == [0, 0, 1]
    assert frame["cells"].tolist() == [6, 6, 6]  # `ind` counts once for both values of rho.
    assert frame["highest_fdr"].tolist() == pytest.approx([0.11, 0, 0.17])
    assert frame["relative_time"].tolist() == [1, 0.5, 3]


def test_times_use_only_the_replicates_that_all_methods_have(cube):
    mark(cube, Status.NOT_PLANNED, method="weak", replicate=slice(10, None))
    cube["seconds"].loc[{"replicate": slice(10, None)}] = 100.0
    assert [each.seconds for each in standings(Entries(cube))] == [2, 1, 6]


@pytest.mark.parametrize("state", [Status.NOT_PLANNED, Status.FAILED, Status.NOT_APPLICABLE])
def test_a_method_that_lacks_a_cell_is_not_ranked(cube, state):
    mark(cube, state, method="screen", **CELL)
    (ranking,), _ = study_tables(cube)
    assert [row[:2] for row in ranking.table.rows] == [
        ["1", "weak"],
        ["–", "ar_clean"],
        ["–", "screen"],
    ]
    assert ranking.table.rows[2][-2:] == ["–", "0–12"]
    assert ranking.frame["cells_missing"].tolist() == [0, 0, 1]
    view = View(cube, FigureSpec(kind="leaderboard"))
    leaderboard.draw(view)
    for notes in (ranking.table.notes, view.notes):
        assert notes[1].endswith("screen has no result at design=block n=50 rho=0.8.")


def test_a_cell_that_all_lack_or_a_missing_copy_costs_no_rank(cube):
    mark(cube, Status.FAILED, **CELL)
    mark(cube, Status.NOT_PLANNED, method="screen", design="ind", rho=0.8)
    assert [each.is_ranked for each in standings(Entries(cube))] == [True] * 3


def test_too_few_replicates_rank_nothing(cube):
    assert not any(each.is_ranked for each in standings(Entries(cube.isel(replicate=range(9)))))


def test_a_cube_without_the_metrics_skips_the_ranking(cube):
    tables, (note,) = study_tables(cube.drop_vars("fdp"))
    assert not tables and "needs the metrics fdp and sensitivity" in note


def test_the_figure_shows_the_fdr_only_where_it_is_too_high(cube):
    (axes,) = leaderboard.draw(View(cube, FigureSpec(kind="leaderboard"))).axes
    texts = {text.get_position(): text.get_text() for text in axes.texts}
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert texts.pop((2, names.index("block, ρ = 0.8"))) == "FDR 17"
    assert {(x, text) for (x, _), text in texts.items()} == {(0, "60"), (1, "40"), (2, "90")}
