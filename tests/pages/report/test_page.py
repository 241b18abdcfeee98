"""The report in a real browser, with no network."""

import re
import subprocess
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest

import sievelab
from sievelab.analysis.report import contents
from sievelab.core.entry import Status
from tests.helpers.browser import assert_shows, drawn, fits_the_width, marks_of, rows_of, tab_to
from tests.helpers.cubes import made_up_cube, mark, saved, unfinished
from tests.helpers.studies import run_here, write_study

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")]

NO_FIGURE = {"figures": {"none": {"kind": "boxes", "metrics": "absent"}}}
TABLES = {"tables": {"rates": {"metrics": "fdp", "rows": "method", "columns": ["design", "n"]}}}


def show(page, file):
    page.context.set_offline(True)
    page.goto(file.as_uri())
    drawn(page)
    assert fits_the_width(page)


def assert_draws(page, section, caption, frame):
    """The chart with this caption has a point for each row, with an interval if it has an error."""
    figure = page.locator(f"#{section} figure").filter(has_text=re.compile(f"^{caption}$"))
    means, lows, hints = marks_of(figure.locator(".chart"), "points", "mean", "low", "hint")
    frame = frame.sort_values(centre := "difference" if "low" in frame else "mean", kind="stable")
    np.testing.assert_allclose(np.sort(means), frame[centre], rtol=1e-5)
    assert np.isnan(lows).sum() == frame["mcse"].isna().sum()
    errors = [float(re.search(r"± ([\d.?]+)", x)[1].replace("?", "nan")) for x in hints]
    np.testing.assert_allclose(np.sort(errors), np.sort(frame["mcse"]), rtol=0.05)


@pytest.mark.parametrize("prepare", [lambda cube: cube, unfinished], ids=["finished", "unfinished"])
def test_every_number_is_one_of_summarize_or_compare(page, tmp_path, prepare):
    cube, metric = prepare(made_up_cube(NO_FIGURE)), "sensitivity"
    show(page, sievelab.report(cube, tmp_path))
    for name in ("fdp", metric, "precision"):
        assert_shows(rows_of(page, "#cells"), sievelab.summarize(cube, name), name)
    pooled = sievelab.summarize(cube, metric, pool=["design", "rho"])
    assert pooled["mcse"].isna().any() == (prepare is unfinished)
    assert_draws(page, "factors", f"{metric} against npooled over design, rho", pooled)
    timing = [
        {"method": row["method"], "seconds": [*row.values()][1], "seconds values": row["fits"]}
        for row in rows_of(page, "#timing")
    ]
    assert_shows(timing, sievelab.summarize(cube, "seconds", pool="all"), "seconds")

    page.select_option("#baseline", "weak")
    assert_shows(rows_of(page, "#paired"), sievelab.compare(cube, "weak", metric), metric)
    page.get_by_label("ind", exact=True).uncheck()
    options = {"where": {"design": "block"}, "pool": "rho"}
    caption = f"{metric} against nat design=block; pooled over rho"
    assert_draws(page, "factors", caption, sievelab.summarize(cube, metric, **options))
    assert_draws(page, "paired", caption, sievelab.compare(cube, "weak", metric, **options))


def test_a_pooling_that_the_file_lacks_is_not_made_up(page, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_MOST_ESTIMATES", 0)
    cube = made_up_cube(NO_FIGURE)
    show(page, sievelab.report(cube, tmp_path))
    page.get_by_label("ind", exact=True).uncheck()
    whole = sievelab.summarize(cube, "fdp", pool=["design", "rho"])
    assert_draws(page, "factors", "fdp against npooled over design, rho", whole)
    assert "Where design is pooled, that is over all its levels" in page.inner_text("#factors")
    page.get_by_label("0.5", exact=True).uncheck()
    cells = sievelab.summarize(cube, "fdp", where={"design": "block", "rho": 0.8})
    assert_draws(page, "factors", "fdp against nat design=block rho=0.8", cells)


def test_the_file_works_alone_and_its_filters_survive_back_and_show_in_print(page, tmp_path):
    hostile = "<script>console.error(1)</script>"
    cube = made_up_cube(TABLES, methods=["ar_clean", "weak", hostile], replicates=40)
    mark(cube, Status.FAILED, "ValueError: no", method="weak", replicate=0)
    cube["warning"].loc[{"method": "weak", "replicate": [1, 2]}] = "Careful"
    cube["fdp"].loc[{"design": "block", "n": 50, "rho": 0.8, "method": "weak"}] += 0.5
    alone = tmp_path / "alone.html"
    alone.write_bytes(sievelab.report(saved(cube, tmp_path)).read_bytes())
    show(page, alone)
    assert len(rows_of(page, "#cells")) == 24
    assert page.locator("#figures img").evaluate("image => image.naturalWidth") > 0
    assert page.locator("#loop canvas").count() >= 3
    failed, warned = rows_of(page, "#failures")
    assert (failed["what"], failed["fits"], warned["fits"]) == ("failed fit", "6", "12")
    assert failed["message"].startswith("ValueError: nosievelab replay")
    flagged = page.locator("#errors tr:has(.exceeds)").all_inner_texts()
    assert [row.split()[:3] for row in flagged] == [["block", "50", "0.8"]] and "▲" in flagged[0]

    tab_to(page, "[name='where.method'][value=weak]")
    page.keyboard.press("Space")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.get_by_label("100", exact=True).uncheck()
    page.get_by_role("link", name="All cells").click()
    page.goto("about:blank")
    page.go_back()
    drawn(page)
    assert len(rows_of(page, "#cells")) == 4 and not page.get_by_label(hostile).is_checked()
    assert page.locator("#tables tbody tr:visible").count() == 2
    assert page.inner_text("#tables thead").count("n = ") == 2
    assert "weak" not in page.inner_text("#factors") + page.inner_text("#timing")

    page.pdf(path=tmp_path / "printed.pdf")
    printed = subprocess.check_output(["pdftotext", "-l", "1", tmp_path / "printed.pdf", "-"])
    assert "Filtered to method=ar_clean n=50" in re.sub(
        r"(n=50) (method=\w+)", r"\2 \1", printed.decode()
    )
    page.go_back()
    page.go_back()
    page.wait_for_selector("#cells tbody tr:nth-child(8)")
    assert len(rows_of(page, "#cells")) == 8


def test_it_opens_with_the_study_and_its_findings_and_links_its_files(page, tmp_path):
    claim = {"metric": "sensitivity", "of": {"method": "top"}, "minus": {"method": "coin"}}
    study = write_study(
        tmp_path,
        "def strict(X, y, level=0.2): return top(X, y, 1)",
        grid={"snr": [0.01, 30], "method": ["coin", "top", "strict"], "n": 60},
        methods={"strict": {"_target_": "own.strict", "level": 0.9, "description": "<Just one>"}},
        factor_descriptions={"snr": "How loud the signal is"},
        claims={"right": claim | {"at_least": -1}, "wrong": claim | {"at_least": 0.99}},
        replicates=30,
        **TABLES,
    )
    show(page, sievelab.report(run_here(study)))
    headings = page.locator("main h2").all_inner_texts()
    assert headings[:3] == ["What was simulated", "Findings", "Against the paper"]
    simulated = page.inner_text("#simulated")
    for words in (
        "draws 30 data sets, or replicates, in each of 4 cells",
        "ind\tIndependent Gaussian columns",
        "snr\tHow loud the signal is\t0.01, 30",
        "n\tNumber of rows in a data set\t60",
        "strict\t<Just one>\tlevel = 0.9",
        "sensitivity\tShare of the true variables that are selected",
    ):
        assert words in simulated
    found = page.inner_text("#findings ul")
    assert "strict holds its nominal rate in every cell" in found
    assert "sensitivity moves most with snr" in found
    assert rows_of(page, "#finding-ranking")[0]["method"] == "top"
    assert page.input_value("#baseline") == "strict"

    assert "1 agree, 1 differ" in page.inner_text("#verdicts > p >> nth=0")
    differing, agreeing = rows_of(page, "#verdicts")
    assert (differing["verdict"], agreeing["verdict"]) == ("differs", "agrees")
    assert differing["quantity"] == "sensitivity of top minus sensitivity of coin"
    weights = page.locator("#verdicts td:first-child").evaluate_all(
        "cells => cells.map((cell) => getComputedStyle(cell).fontWeight)"
    )
    assert weights == ["700", "400"]

    links = page.locator(".files a").evaluate_all("links => links.map((link) => link.href)")
    files = [tmp_path / url2pathname(unquote(urlsplit(link).path)) for link in links]
    assert all(file.exists() for file in files)
    assert {"overview.pdf", "rates.tex", "ranking.tex"} <= {file.name for file in files}


@pytest.mark.parametrize("method", ["nothing", "broken"])
def test_one_cell_that_selects_nothing_or_only_fails(page, tmp_path, method):
    plugins = "def nothing(X, y): return []\ndef broken(X, y): raise ValueError('no')"
    methods = {method: {"_target_": f"own.{method}"}}
    grid = {"design": "ind", "method": method}
    study = write_study(tmp_path, plugins, grid=grid, methods=methods, **NO_FIGURE)
    show(page, sievelab.report(run_here(study)))
    text = page.inner_text("main")
    assert "in one cell" in text and "NaN" not in text and "undefined" not in text
    assert ("No method selects anything" in text) == (method == "nothing")
    assert ("4 of 4 fits failed" in text) == (method == "broken")
    with sievelab.explore(tmp_path / "cube.zarr") as explorer:
        page.context.set_offline(False)
        for view in ("curves", "cell"):
            page.goto(f"{explorer.url}&show={view}")
            drawn(page)
            assert rows_of(page, "#numbers")[0]["fdp"] == ("–" if method == "broken" else "0 ± 0")
