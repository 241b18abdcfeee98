"""The options for a journal reach the report from the study, the command line and a file."""

from pathlib import Path

import pytest

import sievelab
from sievelab.analysis.report.gallery import read_figures
from sievelab.analysis.restyle import Restyle
from sievelab.api import prepare
from tests.helpers.archives import unpack
from tests.helpers.cubes import made_up_cube, saved
from tests.helpers.figure_files import font_sizes, is_grey, pixels, size_in_mm
from tests.helpers.studies import run_here, write_study

LINES = {"kind": "lines", "metrics": "fdp", "x": "design"}


def test_a_figure_wins_over_its_style_and_later_changes_over_both():
    style = {"width": "30mm", "height": "30mm", "font_size": 3, "dpi": 30, "math": False}
    style["labels"] = {"n": "study", "rho": "study", "fdp": "study"}
    entry = LINES | {"height": "40mm", "font_size": 4, "dpi": 40, "labels": {"rho": "figure"}}
    cube = made_up_cube({"figure_style": style, "figures": {"a": entry}})
    later = Restyle({"font_size": 5, "dpi": 50, "labels": {"fdp": "later"}}, {"a": {"dpi": 60}})
    spec = read_figures(cube, later)["a"][0]
    assert (spec.width, spec.height, spec.font_size, spec.dpi) == ("30mm", "40mm", 5, 60)
    assert spec.labels == {"n": "study", "rho": "figure", "fdp": "later"}
    assert read_figures(cube, Restyle({"width": None}))["a"][0].width is None


@pytest.mark.system
def test_a_study_styles_its_report_with_a_file_beside_it(tmp_path):
    style = {"width": "85mm", "style": "own.mplstyle", "colours": {"top": "#ff00ff"}}
    figures = {"narrow": LINES, "wide": LINES | {"width": "170mm", "greyscale": True}}
    study = write_study(tmp_path / "study", figure_style=style, figures=figures)
    study.with_name("own.mplstyle").write_text("font.size: 7")
    folder = sievelab.report(run_here(study)).parent / "figures"
    assert [round(size_in_mm(folder / f"{name}.pdf")[0], 3) for name in figures] == [85, 170]
    assert font_sizes(folder / "narrow.pdf") == {7}
    assert (pixels(folder / "narrow.png") == [255, 0, 255]).all(axis=2).any()
    assert is_grey(folder / "wide.png")
    prepare(study, ["grid.method=coin"])  # A colour may name a method that this run leaves out.
    with pytest.raises(sievelab.InputError, match=r"In figure_style: .*Did you mean 'top'"):
        prepare(study, ["figure_style.markers.topp=s"])
    with pytest.raises(sievelab.InputError, match=r"In figures\.wide: Unknown colour"):
        prepare(study, ["figures.wide.colours.top=blu"])


@pytest.mark.system
def test_the_command_restyles_a_released_cube_and_leaves_it_alone(command, tmp_path):
    archive = Path(__file__).parents[1] / "released" / "format_1.tar.xz"
    cube, name = unpack(archive, tmp_path) / "cube.zarr", "sensitivity_against_fdr"
    before = {path: path.read_bytes() for path in cube.rglob("*") if path.is_file()}
    (tmp_path / "journal.yaml").write_text("figure_style: {font_size: 7, width: 50mm}")
    code, _, err = command(
        *("report", cube, "--figure-file", tmp_path / "journal.yaml"),
        *("--figure-style", "width=85mm", "formats=pdf,svg", "colours.ar_clean=#ff00ff"),
        *("--figure", name, "height=3in", "x_label=False, [or not]"),
    )
    assert code == 0 and "crowded" not in err
    stem = tmp_path / "cube_report" / "figures" / name
    for suffix in ("pdf", "svg", "png"):
        assert size_in_mm(f"{stem}.{suffix}") == pytest.approx([85, 76.2], abs=0.09)
    assert font_sizes(f"{stem}.pdf") == {7}
    svg = Path(f"{stem}.svg").read_text(encoding="utf-8")
    assert "False, [or not]" in svg and "#ff00ff" in svg
    assert f"figures/{name}.svg" in (stem.parents[1] / "index.html").read_text(encoding="utf-8")
    assert before == {path: path.read_bytes() for path in cube.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return saved(made_up_cube({"figures": {"power": LINES}}), tmp_path_factory.mktemp("restyle"))


@pytest.mark.system
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--figure-style 85mm", "form key=value"),
        ("--figure-style widht=85mm", "Did you mean 'width'"),
        ("--figure-style markers.waek=s", "Did you mean 'weak'"),
        ("--figure-style labels.roh=R", "Did you mean 'rho'"),
        ("--figure powr width=85mm", "Did you mean 'power'"),
        ("--figure power where.desing=ind", "Did you mean 'design'"),
        ("--figure width=85mm", "takes a name"),
    ],
)
def test_a_slip_is_refused_before_anything_is_written(command, path, tmp_path, words, message):
    code, _, err = command("report", path, "--out", tmp_path / "out", *words.split())
    assert code == 2 and message in err
    assert not (tmp_path / "out").exists()
