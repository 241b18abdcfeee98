"""The live page of a real run, in a real browser."""

import json
import re
import shlex
import signal
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from distributed import Client

import sievelab
from tests.helpers.browser import (
    assert_shows,
    chromium_page,
    copied,
    fits_the_width,
    marks_of,
    place_of,
    rows_of,
    tab_to,
)
from tests.helpers.processes import QUIET_CLUSTER, started, tunnelled, wait_for
from tests.helpers.studies import GATED, run_here, write_study

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")]

PLUGINS = """
    import pathlib, time, warnings

    def has(name):
        return pathlib.Path(__file__).with_name(name).exists()

    def gated(X, y):
        time.sleep(0 if has("open") else 0.1)
        while has("stuck"):
            time.sleep(0.05)
        return top(X, y)

    def shaky(X, y):
        if has("earlier") and y[0] > 0:
            raise ValueError(f"<b>too large: {y[0]}")
        if y[1] > 0:
            warnings.warn("Careful")
        return top(X, y, 3)

    def fragile(sample, fit):
        if sample.y[2] > 0:
            raise ZeroDivisionError(f"at {sample.y[2]}")
        return sample.y[2]
"""


def link_of(run):
    return wait_for(lambda: re.search(r"this study: (\S+)\)", run.stderr.readline()))[1]


def vitals(page):
    return dict(text.split("\n") for text in page.locator("#vitals div").all_inner_texts())


def fetched(url):
    with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
        return json.load(response)


def test_a_run_from_its_first_screen_to_its_finish_behind_a_tunnel(tmp_path, command):
    study = write_study(
        tmp_path,
        PLUGINS,
        grid={"n": [20, 30, 80], "method": ["gated", "<b>shaky"]},
        methods={"gated": {"_target_": "own.gated"}, "<b>shaky": {"_target_": "own.shaky"}},
        metrics=["sensitivity", {"fragile": {"_target_": "own.fragile"}}],
    )
    for name in ("earlier", "open"):
        (tmp_path / name).touch()
    earlier = sievelab.status(run_here(study))
    for name in ("earlier", "open"):
        (tmp_path / name).unlink()
    words = ["run", f"study={study}", "replicates=300", "report=true", *QUIET_CLUSTER]
    with started(*words) as run, chromium_page() as (page, errors), tunnelled(link_of(run)) as url:
        page.goto(url)
        wait_for(lambda: re.fullmatch(r"\d\d:\d\d", vitals(page).get("finishes at", "")[-5:]))
        wait_for(lambda: "ago" in vitals(page)["last save"] and "rate" not in vitals(page))
        shown = vitals(page)
        assert shown["fits failed"] == str(earlier["failed"]) != "0"
        assert int(shown["metrics failed"]) > 0 and int(shown["fits warned"]) >= earlier["warned"]
        assert [shown[name] for name in ("workers running", "busy", "queued")] == ["1", "1", "0"]
        assert re.fullmatch(r"\d+ (s|min)", shown["time left"])
        assert any(name.startswith("replicates a") for name in shown)
        for part in ("#vitals", "#map", "#cell", "#curves", "#problems", "#slowest"):
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= 800 and fits_the_width(page)

        failed, *others = rows_of(page, "#problems")
        assert (failed["method"], failed["fits"]) == ("<b>shaky", str(earlier["failed"]))
        assert failed["message"] == "ValueError: <b>too large: #"
        assert ("failed metric", "fragile: ZeroDivisionError: at #") in {
            (row["what"], row["message"]) for row in others
        }
        replay = copied(page, page.locator("#problems button").first)
        assert replay == earlier["failures"][0]["replay"]

        page.mouse.click(*place_of(page.locator("#map"), 2, 0))
        page.get_by_role("heading", name="design=ind n=80").wait_for()
        tab_to(page, "#map")
        page.keyboard.press("ArrowUp")
        page.get_by_label("Metric").select_option("fragile")
        page.get_by_label("Colour the map by").select_option("gated")
        page.get_by_text("The metric fragile failed on").wait_for()
        page.get_by_text("The numbers of the curves").click()
        page.locator("#problems button").first.focus()
        scrolled = page.evaluate(
            """() => {
                getSelection().selectAllChildren(document.querySelector("#problems .message"));
                scrollTo(0, 30);
                return scrollY;
            }"""
        )
        values = [row["fragile values"] for row in rows_of(page, "#curve-numbers")]
        wait_for(lambda: [x["fragile values"] for x in rows_of(page, "#curve-numbers")] != values)
        assert page.evaluate("scrollY") == scrolled > 0
        assert page.evaluate("String(getSelection())") == failed["message"]
        assert page.evaluate("document.activeElement.dataset.copy") == replay
        assert page.inner_text("#cell-title") == "design=block n=80"

        (tmp_path / "stuck").touch()
        page.locator("#slowest td", has_text="in the method gated").wait_for()
        stuck = page.locator("#slowest button").get_attribute("data-copy")
        (tmp_path / "open").touch()
        (tmp_path / "stuck").unlink()
        assert command(*shlex.split(stuck)[1:])[0] == 0

        assert run.wait(200) == 1  # since some fits failed
        page.wait_for_timeout(1500)
        report = tmp_path / "cube_report" / "index.html"
        assert report.exists() and str(report) in page.inner_text("#phase")
        assert page.inner_text("#phase").startswith("Finished.")
        cube, final = tmp_path / "cube.zarr", vitals(page)
        counts = sievelab.status(cube)
        for name in ("done", "failed", "warned"):
            assert final[f"fits {name}"] == f"{counts[name]:,}"
        assert final["metrics failed"] == f"{sum(x['count'] for x in counts['metrics']):,}"
        cells = sievelab.summarize(cube, "fragile")
        picked = cells[(cells["design"] == "block") & (cells["grid.n"] == 80)]
        assert_shows(rows_of(page, "#cell"), picked, "fragile")
        low, high = marks_of(page.locator("#cell-chart"), "points", "low", "high")
        np.testing.assert_allclose((high - low) / 2, 1.98 * picked["mcse"], rtol=0.01)
        pooled = sievelab.summarize(cube, "fragile", pool="design")
        assert_shows(rows_of(page, "#curve-numbers"), pooled, "fragile")
        (curves,) = marks_of(page.locator("#curves"), "points", "mean")
        np.testing.assert_allclose(np.sort(curves), np.sort(pooled["mean"]), rtol=1e-5)
        (shades,) = marks_of(page.locator("#map"), "tiles", "shade")
        np.testing.assert_allclose(shades, cells["mean"][cells["method"] == "gated"], rtol=1e-5)
        assert not errors


@pytest.mark.parametrize(
    ("number", "word"), [(signal.SIGKILL, "Stale"), (signal.SIGINT, "Stopped")]
)
def test_a_run_that_is_killed_or_stopped_does_not_pass_for_a_live_one(tmp_path, number, word):
    study = write_study(tmp_path, **GATED)
    with started("run", f"study={study}", *QUIET_CLUSTER) as run, chromium_page() as (page, _):
        link = link_of(run)
        page.goto(link.replace("/sievelab", "/status"))
        page.locator("a[href=sievelab]").first.click()
        wait_for(lambda: vitals(page).get("fits done", "0") != "0")
        wait_for(lambda: np.nanmax([0, *marks_of(page.locator("#map"), "tiles", "shade")[0]]) > 0)
        assert page.inner_text("#phase") == ""
        # Sending the same results again, and drawing them, would cost a large run several percent.
        with page.expect_response(
            lambda answer: "live" in answer.url and "results" not in answer.json()
        ):
            pass
        run.send_signal(number)
        page.get_by_text(f"{word}.", exact=True).wait_for()
        assert page.title().startswith(word)


def test_a_scheduler_that_stays_keeps_the_last_run_for_pages_and_programs(tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, worker_dashboard_address="127.0.0.1:0", **loopback) as client:
        link = client.dashboard_link.replace("/status", "/sievelab")
        for replicates in (3, 5):
            cube = sievelab.run(write_study(tmp_path, replicates=replicates), client=client)
            tally = fetched(f"{link}.json")
            assert list(tally) == ["study", "done", "remaining", "metrics", "failures", "cells"]
            first = sievelab.summarize(cube, "fdp").iloc[0]
            expected = [first["mean"], first["mcse"], replicates]
            assert tally["cells"][0]["methods"][0]["means"][0] == pytest.approx(expected)
        with chromium_page() as (page, errors):
            page.goto(link)
            page.get_by_text("Finished.").wait_for()
            assert vitals(page)["fits done"] == "20" and not errors
