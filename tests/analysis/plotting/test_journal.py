"""The options for a journal, judged by the files that they give."""

import sys
from itertools import combinations
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

import sievelab
from sievelab.analysis import spec
from sievelab.analysis.plotting.style import new_figure
from tests.helpers.cubes import made_up_cube
from tests.helpers.estimates import normal_estimates
from tests.helpers.figure_files import font_sizes, has_blank_edges, is_grey, pixels, size_in_mm
from tests.helpers.studies import run_here

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("error::sievelab.SievelabWarning")]

METHODS = ("ar_clean", "weak", "a_method_with_a_long_name", "other", "screen")
ONE_PANEL = {"where": {"design": "block", "rho": 0.5}}
ONE_CELL = {"where": {"design": "block", "rho": 0.5, "n": 50}}
COLUMN = {"width": "85mm", "font_size": 8}
KINDS = {
    "lines": {"metrics": "fdp", "x": "n", "pool": "rho", "title": "A title of many words " * 4},
    "boxes": {"metrics": "fdp"} | ONE_CELL,
    "histogram": {"metrics": "fdp"} | ONE_CELL,
    "tradeoff": {"x": "fdp", "y": "sensitivity", "along": "n"} | ONE_PANEL,
    "rank_curves": ONE_CELL,
    "nested_loop": {"metrics": "fdp"},
    "best_method": {"metric": "fdp", "best": "lowest", "x": "n", "y": "design"},
    "leaderboard": {},
}


@pytest.fixture(scope="module")
def cube():
    return made_up_cube(methods=METHODS)


def assert_fits_a_grey_column(figure, folder):
    figure.savefig(folder / "a.pdf")
    figure.savefig(folder / "a.png")
    assert size_in_mm(folder / "a.pdf")[0] == pytest.approx(85)
    assert font_sizes(folder / "a.pdf") == {8}
    assert is_grey(folder / "a.png") and has_blank_edges(folder / "a.png")
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(a.get_tightbbox()) for a in figure.axes)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_fits_a_column_in_grey(cube, kind, tmp_path):
    figure = sievelab.plot(cube, kind=kind, greyscale=True, **COLUMN, **KINDS[kind])
    assert_fits_a_grey_column(figure, tmp_path)


def test_a_papers_kind_with_a_colour_map_fits_a_column_in_grey(tmp_path):
    settings = ["grid.c0=1,0.5", "methods.acsel.n_draws=2"]
    cube = run_here("acsel_diabetes", settings, tmp_path / "a.zarr")
    entry = cube.attrs["config"]["figures"]["paths"]
    assert_fits_a_grey_column(sievelab.plot(cube, greyscale=True, **COLUMN, **entry), tmp_path)


def test_size_and_fonts_hold_whatever_the_users_settings(cube, tmp_path):
    figure = sievelab.plot(cube, "fdp", width="3.5in", height="6cm", dpi=200, **ONE_PANEL)
    with matplotlib.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3}):
        for suffix in ("pdf", "svg", "png"):
            figure.savefig(tmp_path / f"a.{suffix}")
            assert size_in_mm(tmp_path / f"a.{suffix}") == pytest.approx([88.9, 60], abs=0.13)
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert pixels(tmp_path / "a.png").shape[1] == 700


@pytest.mark.parametrize(
    "keys", [{"height": "20mm"}, {"x_label": "w" * 60}, {"kind": "leaderboard", "width": "55mm"}]
)
def test_text_without_room_is_warned_of(cube, keys):
    slice_ = cube if "kind" in keys else cube.sel(ONE_PANEL["where"])[["fdp", "status"]]
    with pytest.warns(sievelab.SievelabWarning, match="too crowded.*larger width"):
        sievelab.plot(slice_, **COLUMN | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "lines", "metrics": "fdp", "x": "design", "pool": "all"},
        {"kind": "curves", "metrics": "path", "pool": "all"},
        {"kind": "boxes", "metrics": "fdp", "x": "n"} | ONE_PANEL,
    ],
    ids=["points", "bare lines", "boxes"],
)
def test_in_grey_the_methods_differ_in_shape_and_not_only_in_shade(cube, keys, tmp_path):
    figure = sievelab.plot(cube, greyscale=True, **keys)
    figure.savefig(tmp_path / "a.png")
    image, shapes = pixels(tmp_path / "a.png")[::-1, :, 0], []
    for text in figure.legends[0].texts:
        left, low = text.get_window_extent().min.round().astype(int)
        ink = 255 - image[low : low + 18, left - 72 : left - 12]
        rows = np.flatnonzero(ink.max(axis=1) > ink.max() / 2)
        shapes.append(np.roll(ink > ink.max() / 2, -rows[0], axis=0))
    assert len(shapes) >= 4
    for first, second in combinations(shapes, 2):
        assert (first != second).sum() > 0.12 * (first | second).sum()


def test_a_style_wins_over_the_defaults_yields_to_options_and_does_not_leak(cube, tmp_path):
    sheet = tmp_path / "journal.mplstyle"
    sheet.write_text(
        "font.size: 6\nfont.family: serif\nfont.serif: STIXGeneral\naxes.spines.top: True\n"
        "figure.figsize: 3, 2\nsavefig.bbox: tight\npdf.fonttype: 3\ntext.usetex: True\n"
        "axes.prop_cycle: cycler(color=['red', 'blue'])\n"
    )
    before = matplotlib.rcParams.copy()
    marks = {"colours": {"weak": "lime"}, "markers": {"weak": "star"}, "dashes": {"weak": "solid"}}
    figure = sievelab.plot(cube, "fdp", style=["ggplot", sheet], **marks, **ONE_PANEL)
    figure.savefig(tmp_path / "a.pdf")
    assert matplotlib.rcParams.copy() == before
    pdf, axes = (tmp_path / "a.pdf").read_bytes(), figure.axes[0]
    assert b"STIXGeneral" in pdf and b"/Type3" not in pdf
    assert size_in_mm(tmp_path / "a.pdf") == pytest.approx([76.2, 50.8])
    assert min(font_sizes(tmp_path / "a.pdf")) == 6
    assert axes.spines["top"].get_visible() and axes.get_facecolor()[0] < 1
    lines = {line.get_label(): line for line in axes.lines}
    assert [lines[name].get_color() for name in METHODS[:2]] == ["#ff0000", "#00ff00"]
    assert (lines["weak"].get_marker(), lines["weak"].get_linestyle()) == ("*", "-")


@pytest.mark.parametrize("math", [False, True])
def test_only_the_authors_labels_are_mathematics_and_only_if_asked(math, tmp_path):
    cube = made_up_cube(methods=["$a$", "weak", r"$\bad$"])
    sheet = tmp_path / "text.mplstyle"
    sheet.write_text("svg.fonttype: none")
    keys = {"labels": {"weak": r"$\beta$"}, "x_label": r"$\nu$", "math": math, "style": sheet}
    sievelab.plot(cube, "fdp", **keys, **ONE_PANEL).savefig(tmp_path / "a.svg")
    svg = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert ">$a$<" in svg and r">$\bad$<" in svg
    assert [r">$\beta$<" in svg, r">$\nu$<" in svg] == [not math] * 2


def test_a_formula_is_never_broken_across_lines(cube):
    labels = {"weak": r"$a_1 + b_2 + c_3 + d_4$", "block": r"blocks of $x_1 + x_2 + x_3 + x_4$"}
    figure = sievelab.plot(cube, kind="leaderboard", math=True, labels=labels, width="170mm")
    texts = [text.get_text() for text in figure.findobj(Text)]
    figure = sievelab.plot(cube, "fdp", x="n", pool="rho", math=True, labels=labels, **COLUMN)
    texts += [axes.get_title() for axes in figure.axes]
    assert "blocks of\n$x_1 + x_2 + x_3 + x_4$" in texts
    assert any(labels["weak"] in text for text in texts[:-2])


def test_a_users_kind_keeps_a_key_that_is_now_an_option(monkeypatch):
    def draw(view, *, width: float = 1, style: str = ""):
        figure = new_figure(5, 3)
        figure.add_subplot().bar([0], [1], width=width, label=style)
        return figure

    monkeypatch.setitem(sys.modules, "own_kind", SimpleNamespace(draw=draw))
    monkeypatch.setattr(spec, "figure_kinds", lambda: {"bars": "own_kind"})
    cube = made_up_cube({"figure_style": {"width": "4in"}})
    figure = sievelab.plot(cube, kind="bars", width=0.25, style="mine")
    (bars,) = figure.axes[0].containers
    assert (bars[0].get_width(), bars.get_label(), figure.get_figwidth()) == (0.25, "mine", 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"width": 85}, "unit mm, cm or in, such as 85mm, not 85"),
        ({"height": "85px"}, "unit mm, cm or in"),
        ({"width": "85in"}, "Check its unit"),
        ({"font_size": 0}, "points from 2 to 72"),
        ({"formats": "eps"}, "'svg', not 'eps'"),
        ({"colors": {}}, "Did you mean 'colours'"),
        ({"colours": {"weak": "blu"}}, "Unknown colour for weak: 'blu'"),
        ({"colours": {"weak": None}}, "needs its quotes"),
        ({"colours": {"waek": "red"}}, "Did you mean 'weak'"),
        ({"markers": {"weak": "sqare"}}, "Did you mean 'square'"),
        ({"dashes": {"weak": "dashd"}}, "Did you mean 'dashed'"),
        ({"style": "gplot"}, "Did you mean 'ggplot'"),
        ({"style": "absent.mplstyle"}, "no style file absent.mplstyle"),
        ({"math": True, "x_label": r"$\roh$"}, r"Unknown symbol: \\roh"),
        ({"math": True, "title": "$x"}, "without a partner"),
        ({"math": True, "labels": {"rho": "$\rho$"}}, "lost a backslash"),
    ],
)
def test_slips_get_one_clear_message(cube, keys, message):
    with pytest.raises(sievelab.InputError, match=message) as refusal:
        sievelab.plot(cube, "fdp", **keys)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("line", ["font.sise: 8", "font.size: large", "font.size 8"])
def test_a_bad_line_of_a_style_file_is_named(cube, line, tmp_path):
    (tmp_path / "a.mplstyle").write_text(line)
    with pytest.raises(sievelab.InputError, match=f"Cannot use the style file.*{line}"):
        sievelab.plot(cube, "fdp", style=tmp_path / "a.mplstyle")


@pytest.mark.system
@pytest.mark.parametrize("kind", ["zip", "lollipop"])
def test_the_kinds_for_estimands_fit_a_column_in_grey(kind, tmp_path):
    figure = sievelab.plot(normal_estimates(), kind=kind, estimands="a", greyscale=True, **COLUMN)
    assert_fits_a_grey_column(figure, tmp_path)
