"""The explorer in a real browser."""

import shlex

import numpy as np
import pandas as pd
import pytest

import sievelab
from tests.helpers.browser import (
    assert_shows,
    copied,
    drawn,
    fits_the_width,
    marks_of,
    place_of,
    rows_of,
    tab_to,
)
from tests.helpers.cubes import made_up_cube, saved, unfinished
from tests.helpers.processes import tunnelled
from tests.helpers.studies import ledger_of, run_here, write_study

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")]


@pytest.mark.parametrize("prepare", [lambda cube: cube, unfinished], ids=["finished", "unfinished"])
def test_each_view_shows_the_numbers_of_summarize_and_compare(page, tmp_path, prepare):
    path = saved(prepare(made_up_cube()), tmp_path)

    def check(frame, metric):
        drawn(page)
        assert_shows(rows_of(page, "#numbers"), frame, metric)
        charts = page.locator("#charts .chart").all()
        marks = np.hstack([marks_of(chart, "points", "mean", "low", "high") for chart in charts])
        frame = frame.dropna(subset=(centre := "difference" if "low" in frame else "mean"))
        np.testing.assert_allclose(np.sort(marks[0]), np.sort(frame[centre]), rtol=1e-5)
        if "low" in frame:
            np.testing.assert_allclose(np.sort(marks[1]), np.sort(frame["low"]), rtol=1e-5)
        elif metric != "any_false":  # Wilson's interval needs no standard error.
            assert np.isnan(marks[1]).sum() == frame["mcse"].isna().sum()
        return frame

    with sievelab.explore(path) as explorer:
        page.goto(explorer.url)
        pooled = check(sievelab.summarize(path, "fdp", pool=["design", "rho"]), "fdp")
        assert pooled["mcse"].isna().any() == (prepare is unfinished)
        assert ("fits are still pending" in page.inner_text("#notes")) == (prepare is unfinished)
        assert "Pooled over design, rho." in page.inner_text("#notes")
        for metric in ("precision", "any_false", "screened_fpr"):
            page.get_by_label("Metric").select_option(metric)
            check(sievelab.summarize(path, metric, pool=["design", "rho"]), metric)
        page.get_by_label("Metric").select_option("sensitivity")
        page.get_by_label("x", exact=True).select_option("rho")
        page.check("[name=panels][value=design]")
        check(sievelab.summarize(path, "sensitivity", pool="n"), "sensitivity")
        assert page.locator("#charts figcaption").all_inner_texts() == [
            "design=ind",
            "design=block",
        ]
        page.get_by_label("Series").select_option("n")
        check(sievelab.summarize(path, "sensitivity"), "sensitivity")
        assert page.locator("#charts figure").count() == 6

        page.get_by_label("Series").select_option("method")
        page.get_by_label("Show").select_option("weak")
        check(sievelab.compare(path, "weak", "sensitivity", pool="n"), "sensitivity")
        page.locator("summary:has(b:text-is('n'))").click()
        page.uncheck("[name='where.n'][value='100']")
        check(sievelab.compare(path, "weak", "sensitivity", where={"n": 50}), "sensitivity")
        assert page.inner_text("#title") == (
            "sensitivity, each method minus weak, against rho, by method and design, at n=50"
        )


def test_the_view_survives_reload_and_back_behind_a_tunnel_and_by_keyboard(page, tmp_path):
    with (
        sievelab.explore(saved(made_up_cube(), tmp_path)) as explorer,
        tunnelled(explorer.url) as url,
    ):
        page.goto(url)
        drawn(page)
        first = page.inner_text("#title")
        tab_to(page, "[name=metric]")
        page.keyboard.press("ArrowDown")
        drawn(page)
        assert page.evaluate("document.activeElement.name") == "metric"
        tab_to(page, ".filter summary")
        for key in ("Enter", "Tab", "Space"):
            page.keyboard.press(key)
        drawn(page)
        chosen = "sensitivity against n, by method, at method=weak,screen"
        assert page.inner_text("#title") == chosen and fits_the_width(page)
        page.reload()
        drawn(page)
        assert page.inner_text("#title") == chosen
        assert not page.locator("[name='where.method'][value=ar_clean]").is_checked()
        tab_to(page, "#numbers button")
        page.keyboard.press("Enter")
        drawn(page)
        assert "in each replicate" in page.inner_text("#title")
        for title in (chosen, "sensitivity against n, by method", first):
            page.go_back()
            page.get_by_role("heading", name=title, exact=True).wait_for()
        assert page.input_value("[name=metric]") == "fdp"

        page.goto(f"{url}&where.n=")
        drawn(page)
        assert "leave no cell" in page.inner_text("#error") and page.is_hidden("#shown")
        page.get_by_text("Start again").click()
        page.get_by_role("heading", name=first, exact=True).wait_for()


def test_from_the_map_down_to_the_replay_of_an_outlier(page, tmp_path, command):
    study = write_study(
        tmp_path,
        "def wild(sample, fit): return sample.y[0] ** 3 + fit.selected.sum()",
        grid={"n": [20, 30, 100]},
        metrics=["sensitivity", {"wild": {"_target_": "own.wild"}}],
        replicates=15,
    )
    cube = run_here(study)
    with sievelab.explore(tmp_path / "cube.zarr") as explorer:
        page.goto(explorer.url)
        drawn(page)
        chart = page.locator("#charts .chart")
        left, middle, right = (place_of(chart, n, 0.5)[0] for n in (20, 30, 100))
        assert set(marks_of(chart, "points", "x")[0]) == {20, 30, 100}
        assert (right - left) / (middle - left) == pytest.approx(8)
        shapes, colours = marks_of(chart, "points", "marker", "colour")
        assert len(set(shapes)) == len(set(colours)) == 2

        page.get_by_text("Best method").click()
        for best, pick in [("highest", "idxmax"), ("lowest", "idxmin")]:
            page.get_by_label("Best is").select_option(best)
            drawn(page)
            means = sievelab.summarize(cube, "sensitivity")
            won = means.loc[means.groupby(["design", "grid.n"])["mean"].agg(pick)]
            tiles = [x | {"method": x["best"].split()[0]} for x in rows_of(page, "#numbers")]
            assert_shows(tiles, won, "sensitivity")
        page.mouse.click(*place_of(chart, 2, 1))
        page.get_by_role("heading", name="at design=block n=100").wait_for()

        page.get_by_label("Metric").select_option("wild")
        drawn(page)
        values = cube["wild"].sel({"design": "block", "n": 100, "method": "top"}).squeeze().values
        outlier = int(np.argmax(abs(values - np.median(values))))
        listed = page.get_by_role("region", name="Outliers").locator("tbody tr").first
        replay = copied(page, listed.get_by_role("button"))
        assert replay.endswith(f"method=top replicate={outlier}")
        code, printed, _ = command(*shlex.split(replay)[1:])
        assert code == 0 and f"wild={values[outlier]:.6g}" in printed
        x, heights = marks_of(chart, "dots", "x", "value")
        np.testing.assert_allclose(np.sort(heights[x < 0.5]), np.sort(values))
        page.mouse.click(*place_of(chart, x[0], heights[0]))
        assert page.inner_text("#picked pre") == replay


def test_a_view_exports_and_shows_how_to_make_it(page, tmp_path):
    path = saved(made_up_cube(), tmp_path)
    with sievelab.explore(path) as explorer:
        page.goto(f"{explorer.url}&metric=sensitivity&where.design=block")
        drawn(page)
        files = {}
        for name in ("SVG", "PDF", "CSV", "LaTeX"):
            with page.expect_download() as download:
                page.get_by_role("link", name=name).click()
            files[name] = download.value.path()
        assert download.value.suggested_filename == "made_up-sensitivity.tex"
        shown = page.locator("#recipes pre").all_inner_texts()
        assert copied(page, page.locator("#recipes button").first) == shown[0]
    assert shown[0].endswith("--metrics sensitivity --where design=block --pool rho")
    assert "sievelab.summarize(cube" in shown[1] and "kind: lines" in shown[2]
    assert "design=block" in files["SVG"].read_text() and "<svg" in files["SVG"].read_text()
    assert files["PDF"].read_bytes().startswith(b"%PDF")
    assert r"\begin{tabular}" in files["LaTeX"].read_text()
    expected = sievelab.summarize(path, "sensitivity", where={"design": "block"}, pool="rho")
    pd.testing.assert_frame_equal(pd.read_csv(files["CSV"]), expected, check_dtype=False)


def test_a_growing_cube_is_followed(page, tmp_path):
    study = write_study(tmp_path)
    ledger_of(study)
    with sievelab.explore(tmp_path / "cube.zarr") as explorer:
        page.goto(explorer.url)
        drawn(page)
        assert "16 of 16 fits are still pending" in page.inner_text("#notes")
        cube = run_here(study)
        page.locator("#notes .alert").wait_for(state="detached")
        assert_shows(rows_of(page, "#numbers"), sievelab.summarize(cube, "fdp"), "fdp")


def test_users_text_stays_text(page, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$$\\frac$$ @x", "__proto__"]
    cube = made_up_cube(methods=names).assign_attrs(study="</title><script>alert(1)</script>")
    cube["warning"].loc[{"replicate": 0}] = "<b>bold</b>"
    with sievelab.explore(saved(cube, tmp_path)) as explorer:
        for show in ("map", "cell", "curves&x=method"):
            page.goto(f"{explorer.url}&show={show}")
            drawn(page)
        assert [row["method"] for row in rows_of(page, "#numbers")] == names
        assert "18 of 216 finished fits warned" in page.inner_text("#notes")
        page.get_by_text("Failures and warnings").click()
        page.get_by_text("<b>bold</b>").first.wait_for()
        chart = page.locator("#charts .chart")
        x, mean = marks_of(chart, "points", "x", "mean")
        page.mouse.move(*place_of(chart, x[0], mean[0]))
        page.get_by_text(f"{names[0]}: ").wait_for()
        assert page.locator("img").count() == 0 and page.inner_text("h1") == cube.study
