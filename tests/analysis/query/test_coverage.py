"""Pooled results say when the methods' cells differ."""

import pytest

import sievelab
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.coverage import pooling_notes
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.spec import FigureSpec
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark
from tests.helpers.studies import run_here, write_study

pytestmark = pytest.mark.filterwarnings("error::sievelab.SievelabWarning")
NOTE = (
    "The methods are pooled over different cells: "
    "weak has no result in 3 cells, such as design=ind n=50 rho=0.5."
)


@pytest.fixture
def cube():
    cube = made_up_cube({"figures": {"none": {"kind": "boxes", "metrics": "absent"}}})
    mark(cube, Status.NOT_PLANNED, method="weak", n=50)
    return cube


def test_summaries_and_comparisons_warn(cube):
    with pytest.warns(sievelab.SievelabWarning, match=NOTE):
        assert NOTE in sievelab.summarize(cube, "fdp", pool="n").attrs["notes"]
    with pytest.warns(sievelab.SievelabWarning, match=NOTE):
        sievelab.compare(cube, "ar_clean", "fdp", pool="all")


def test_pooling_within_shared_cells_needs_no_note(cube):
    assert sievelab.summarize(cube, "fdp", pool="rho").attrs["notes"] == ["Pooled over rho."]


def test_captions_and_the_page_have_the_note(cube, tmp_path):
    view = View(cube, FigureSpec(kind="lines", pool=["n"]))
    view.canvas(["fdp"])
    assert view.notes == ["Pooled over n.", NOTE]
    assert NOTE in sievelab.report(cube, tmp_path).read_text()


def test_only_the_axes_that_a_method_takes_make_its_cells(tmp_path):
    """The first run gives `top` both values of k. `coin` has no k, and `ind` has no rho."""
    grid = {"design": "ind", "rho": [0.2, 0.5], "k": [1, 3], "method": ["top", "coin"]}
    study = write_study(tmp_path, grid=grid, methods={"late": {"_target_": "own.top"}})
    run_here(study, ["grid.method=top"])
    cube = run_here(study, ["grid.method=coin,late", "grid.k=1", "grid.rho=0.5"])
    (note,) = pooling_notes(Entries(cube), ["rho", "k"])
    assert note.endswith("cells: late has no result at rho=0.2 k=3.")
