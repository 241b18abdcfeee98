import numpy as np
import pytest

import sievelab
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.summary import bare_results
from sievelab.analysis.stats.winners import winners
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark


def found_in(cube, best):
    entries = Entries(cube)
    return winners(entries, bare_results(entries, "sensitivity", "rho"), best)


@pytest.mark.parametrize("best", ["highest", "lowest"])
def test_the_winner_and_its_lead_are_those_of_summarize_and_compare(best):
    cube = made_up_cube(replicates=30)
    found = found_in(cube, best)
    assert len(found) == 4
    for winner in found:
        options = {"where": winner.labels, "pool": "rho"}
        means = sievelab.summarize(cube, "sensitivity", **options)
        first, second, _ = means.sort_values("mean", ascending=best == "lowest")["method"]
        assert (winner.method, winner.runner_up) == (first, second)
        gap = sievelab.compare(cube, second, "sensitivity", **options).set_index("method")
        lead = gap.loc[first, ["difference", "mcse"]].to_numpy(float)
        np.testing.assert_allclose([winner.lead.mean, winner.lead.mcse], lead)
        assert winner.is_clear == (abs(lead[0]) > 2 * lead[1])


def test_a_tie_and_a_broken_level_are_marked_and_an_empty_tile_is_left_out():
    cube = made_up_cube().sel({"method": ["ar_clean", "weak"]})
    cube["sensitivity"][:], cube["fdp"][:] = 0.5, 0
    for name in ("sensitivity", "fdp"):
        cube[name].loc[{"design": "block", "n": 50, "method": "weak"}] = 0.9
    mark(cube, Status.PENDING, design="block", n=100)
    marked = [(winner.method, winner.marks) for winner in found_in(cube, "highest")]
    assert marked == [("ar_clean", "≈"), ("ar_clean", "≈"), ("weak", "!")]
    figure = sievelab.plot(
        cube.sel(n=[50]), kind="best_method", metric="sensitivity", x="n", y="design"
    )
    assert [text.get_text() for text in figure.axes[0].texts] == [
        "ar_clean ≈\n0.5 ± 0",
        "weak !\n0.9 ± 0",
    ]


def test_a_method_that_skips_the_hard_cells_does_not_win():
    cube = made_up_cube().sel({"design": ["block"], "n": [50]})
    cube["sensitivity"].loc[{"rho": 0.8}] -= 10
    cube["sensitivity"].loc[{"method": "weak"}] -= 1
    cube["sensitivity"].loc[{"method": "ar_clean"}] += 1
    mark(cube, Status.NOT_APPLICABLE, rho=0.8, method="weak")
    (winner,) = found_in(cube, "highest")
    assert (winner.method, winner.runner_up, winner.is_clear) == ("ar_clean", "screen", True)
