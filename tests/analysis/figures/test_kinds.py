from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

from sievelab.analysis.figures.rank_curves import top_rates
from sievelab.analysis.plotting.style import house_style, method_styles
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.report.gallery import write_figures
from sievelab.analysis.spec import read_figure
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark

ONE_CELL = {"design": "block", "n": 100, "rho": 0.5}
KINDS = {
    "lines": {"metrics": ["fdp", "absent"], "x": "n", "log_x": True, "reference": {"fdp": 0.1}},
    "boxes": {"metrics": "sensitivity", "x": "n"},
    "histogram": {"metrics": "precision"},
    "tradeoff": {"x": "fdp", "y": "sensitivity", "along": ["n", "absent"]},
    "curves": {"metrics": "path"},
    "rank_curves": {"reference": 0.1},
    "nested_loop": {"metrics": "fdp"},
}


def drawn(cube, kind, **keys):
    spec, draw, options = read_figure({"kind": kind} | KINDS[kind] | keys)
    view = View(cube, spec)
    with house_style():
        return draw(view, **options), view


def line_of(axes, name):
    (line,) = [line for line in axes.lines if line.get_label() == name]
    return line


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_draws_a_partial_cube_with_labels_and_a_legend(kind):
    cube = made_up_cube()
    mark(cube, Status.PENDING, design="ind", n=50)
    mark(cube, Status.PENDING, replicate=slice(1, None), n=100)
    mark(cube, Status.NOT_APPLICABLE, method="weak")
    figure, _ = drawn(cube, kind, where={"rho": 0.5})
    assert figure.axes[0].get_ylabel()
    assert figure.axes[-1].get_xlabel() or kind == "nested_loop"
    names = [text.get_text() for text in figure.legends[0].texts]
    assert names[0] == "ar_clean"
    assert "weak" not in names
    mark(cube, Status.PENDING)
    with pytest.raises(NothingToShow):
        drawn(cube, kind)


def test_lines_show_the_means_and_an_unnamed_factor_gets_panels():
    cube = made_up_cube()
    figure, view = drawn(cube, "lines", pool="rho")
    assert [axes.get_title() for axes in figure.axes] == ["ind", "block"]
    means = cube.fdp.sel({"design": "block", "method": "weak"}).mean(["rho", "replicate"])
    np.testing.assert_allclose(line_of(figure.axes[1], "weak").get_xydata().T, [[50, 100], means])
    assert "Pooled over rho." in view.notes


def test_a_method_keeps_its_colour_whichever_others_are_shown():
    cube = made_up_cube()
    colours = {
        line_of(drawn(cube, kind, where=ONE_CELL | keep)[0].axes[0], "weak").get_color()
        for kind, keep in [("lines", {}), ("curves", {"method": "weak"}), ("rank_curves", {})]
    }
    assert len(colours) == 1
    many = method_styles(made_up_cube(methods=["ar_clean", *"abcdefghi"], replicates=1))
    assert len({style.colour for style in many.values()}) == 10
    assert many["ar_clean"] == method_styles(cube)["ar_clean"]


def test_a_method_looks_the_same_in_every_bundled_study_and_unlike_its_neighbours():
    seen = {}
    for study in Path(__file__).parents[3].glob("studies/*.yaml"):
        methods = np.atleast_1d(yaml.safe_load(study.read_text())["grid"]["method"]).tolist()
        styles = method_styles(xr.Dataset(coords={"method": methods}))
        assert len({(each.colour, each.marker) for each in styles.values()}) == len(methods)
        for name, style in styles.items():
            assert seen.setdefault(name, style) == style, f"Add {name} to METHOD_STYLES."
    assert "ar_clean" in seen


def test_rank_curves_equal_a_plain_sort_with_ties_broken_by_the_statistic():
    cell = made_up_cube().sel(ONE_CELL).sel({"method": "weak"}).copy(deep=True)
    cell["p_value"] = cell.p_value.round(1)
    cell["screened"][0] = 0
    cell["statistic"] = -cell.statistic
    rates = top_rates(Entries(cell), 0, np.arange(1, 11), 10)
    for replicate, (p, z, screened) in enumerate(
        zip(cell.p_value.values, cell.statistic.values, cell.screened.values, strict=True)
    ):
        order = [j for _, _, j in sorted(zip(p, -z, range(10), strict=True)) if screened[j]]
        for k in range(1, 11):
            hits, size = sum(j < 3 for j in order[:k]), len(order[:k])
            assert rates[:, replicate, k - 1].tolist() == [(size - hits) / max(size, 1), hits / 3]


def test_figures_are_saved_as_png_and_pdf_or_skipped_with_a_note(tmp_path):
    figures = {
        "shown": {"kind": "lines", "metrics": "seconds", "x": "n", "log_y": True}
        | {"where": {"design": "ind", "rho": 0.5}, "labels": {"weak": r"$\undefined$"}},
        "absent": {"kind": "boxes", "metrics": "other"},
    }
    _, skipped = write_figures(made_up_cube({"figures": figures}), tmp_path)
    assert skipped == ["Figure absent is skipped: the cube has no scalar metric other."]
    assert (tmp_path / "shown.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "shown.pdf").read_bytes().startswith(b"%PDF")
