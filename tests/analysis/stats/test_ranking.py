import numpy as np
import pytest

from sievelab.analysis.figures import leaderboard
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.spec import FigureSpec, Ranking
from sievelab.analysis.stats.ranking import ranking_notes, standings
from sievelab.analysis.tables.study import study_tables
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark
from tests.helpers.studies import run_here

CELL = {"design": "block", "n": 50, "rho": 0.8}
LEVELS = """
replicates: 2
grid: {design: ind, n: 40, p: 10, s: [3, 4], snr: 9, level: [0.1, 0.25],
       method: [mirror, lasso_bic]}
methods: {mirror: {offset: 1}}
metrics: [fdp, sensitivity, out_of_reach]
tables: {ranking: {ranked: true}}
"""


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
    assert [each.seconds for each in standings(Entries(cube), Ranking())] == [2, 1, 6]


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


def test_the_figure_names_each_cell_in_full_and_shows_its_whole_key(cube):
    figure = leaderboard.draw(View(cube, FigureSpec(kind="leaderboard")))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert all("n = " in label.get_text() for label in axes.get_yticklabels())
    key = axes.xaxis.label.get_window_extent()
    assert key.x0 >= 0 and key.x1 <= figure.bbox.width


def test_the_notes_say_when_a_rate_is_assumed(cube):
    def rule(part):
        return ranking_notes(Entries(part), Ranking())[0]

    assert "no nominal rate is held to the others', or to 5%" in rule(cube)
    assert "no nominal rate" not in rule(cube.sel({"method": ["ar_clean"]}))


def test_a_cell_that_all_lack_or_a_missing_copy_costs_no_rank(cube):
    mark(cube, Status.FAILED, **CELL)
    mark(cube, Status.NOT_PLANNED, method="screen", design="ind", rho=0.8)
    assert [each.is_ranked for each in standings(Entries(cube), Ranking())] == [True] * 3


def test_too_few_replicates_rank_nothing(cube):
    assert not any(
        each.is_ranked for each in standings(Entries(cube.isel(replicate=range(9))), Ranking())
    )


def test_a_cube_without_the_metrics_skips_the_ranking(cube):
    tables, (note,) = study_tables(cube.drop_vars("fdp"))
    assert not tables and "needs the metrics fdp and sensitivity" in note


def test_the_figure_shows_the_fdr_only_where_it_is_too_high(cube):
    (axes,) = leaderboard.draw(View(cube, FigureSpec(kind="leaderboard"))).axes
    texts = {text.get_position(): text.get_text() for text in axes.texts}
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert texts.pop((2, names.index("block, n = 50, ρ = 0.8"))) == "FDR 17"
    assert {(x, text) for (x, _), text in texts.items()} == {(0, "60"), (1, "40"), (2, "90")}


def test_a_ranking_by_any_metric_needs_no_error_rate(cube):
    keys = {"rank_by": "seconds", "best": "lowest", "error_rate": "none"}
    cube = cube.drop_vars(["fdp", "sensitivity"])
    cube.attrs["config"]["tables"]["ranking"] |= keys
    (ranking,), _ = study_tables(cube)
    assert ranking.table.columns == ["rank", "method", "seconds", "time", "replicates"]
    assert [row[:3] for row in ranking.table.rows] == [
        ["1", "weak", "1 ± 0"],
        ["2", "screen", "2 ± 0"],
        ["3", "ar_clean", "6 ± 0"],
    ]
    figure = leaderboard.draw(View(cube, FigureSpec(kind="leaderboard")), **keys)
    assert [text.get_text() for text in figure.axes[0].texts] == [*"1" * 6, *"2" * 6, *"6" * 6]


@pytest.mark.parametrize(
    ("gaps", "ranks"),
    [
        ((2.1, 2.1), [1, 2, 3]),
        ((1.9, 4.1), [1, 1, 3]),
        ((4.1, 1.9), [1, 2, 2]),
        ((1.9, 1.9), [1] * 3),
    ],
)
def test_methods_within_two_paired_standard_errors_share_a_rank(cube, gaps, ranks):
    """Unpaired, all three would tie. The first and the last always differ by far."""
    cell = cube.sel({name: [level] for name, level in CELL.items()}).copy(deep=True)
    common, wiggle = np.linspace(0.2, 0.8, 12), np.tile([-0.01, 0.01], 6)
    error = wiggle.std(ddof=1) / np.sqrt(12)
    cell["fdp"][:] = 0.0
    cell["sensitivity"][:] = common + np.array(
        [gaps[0] * error + wiggle, 0 * wiggle, -gaps[1] * error + wiggle]
    )
    assert [each.rank for each in standings(Entries(cell), Ranking())] == ranks
    lowest = standings(Entries(cell), Ranking(best="lowest"))
    assert len({each.rank for each in lowest}) == len(set(ranks))
    (axes,) = leaderboard.draw(View(cell, FigureSpec(kind="leaderboard"))).axes
    assert [int(label.get_text()[0]) for label in axes.get_xticklabels()] == ranks


def test_levels_and_cells_out_of_reach_in_a_run(tmp_path):
    study = tmp_path / "levels.yaml"
    study.write_text(LEVELS)
    cube = run_here(study, out=tmp_path / "cube.zarr")
    for level, out_of_reach in [(0.1, [True, True]), (0.25, [True, False])]:
        found = {x.method: x for x in standings(Entries(cube.sel(level=[level])), Ranking())}
        assert [x.is_out_of_reach for x in found["mirror"].outcomes.values()] == out_of_reach
        assert found["lasso_bic"].n_out_of_reach == 0
        assert {x.level for each in found.values() for x in each.outcomes.values()} == {level}
    (ranking,), _ = study_tables(cube)
    assert ranking.frame.set_index("method")["cells_out_of_reach"].to_dict() == {
        "mirror": 3,
        "lasso_bic": 0,
    }
    (axes,) = leaderboard.draw(View(cube, FigureSpec(kind="leaderboard"))).axes
    assert [text.get_text() for text in axes.texts].count("×") == 3
