"""A headless Chromium that makes no connections of its own."""

import contextlib
import math
import re
import shutil

import numpy as np
import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextlib.contextmanager
def chromium_page(offline=False):
    """Gives a Playwright page, and a list that collects its console errors and exceptions."""
    from playwright.sync_api import sync_playwright

    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        with contextlib.closing(browser):
            page = browser.new_page(offline=offline, viewport={"width": 1280, "height": 800})
            errors = []
            page.on("console", lambda line: line.type == "error" and errors.append(line.text))
            page.on("pageerror", lambda error: errors.append(str(error)))
            yield page, errors


def drawn(page):
    """Wait until the page has its view, and every chart is painted."""
    page.wait_for_selector("main[aria-busy=false]", state="attached", timeout=120_000)
    page.evaluate(
        """async () => {
            const nodes = [...document.querySelectorAll(".chart")].filter((node) => node.chart);
            await Promise.all(nodes.map((node) => node.chart.shown));
            for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
        }"""
    )


def rows_of(page, selector):
    """The visible rows of the first table there, each as a dict by heading."""
    headings, *rows = page.locator(f"{selector} table").first.evaluate(
        """table => [...table.rows].filter((row) => !row.hidden)
            .map((row) => [...row.cells].map((cell) => cell.textContent.trim()))"""
    )
    keys = [f"{headings[j - 1]} {x}" if x == "values" else x for j, x in enumerate(headings)]
    return [dict(zip(keys, row, strict=True)) for row in rows]


def marks_of(chart, source, *columns):
    """What Bokeh was given to draw in a chart's node, as an array for each column."""
    data = chart.evaluate(
        "(node, [name, keys]) => keys.map((key) => [...node.chart.sources[name].data[key]])",
        [source, list(columns)],
    )
    return [np.array(values) for values in data]


def place_of(chart, x, y):
    """The pixel in the window at which a chart draws a point."""
    chart.scroll_into_view_if_needed()
    return chart.evaluate(
        """(node, [x, y]) => {
            const { frame, el } = Bokeh.index.find_one(node.chart.plot);
            const { left, top } = el.getBoundingClientRect();
            return [left + frame.x_scale.compute(x), top + frame.y_scale.compute(y)];
        }""",
        [float(x), float(y)],
    )


def copied(page, button):
    """What a press on a button, by keyboard, puts on the clipboard."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    button.press("Enter")
    page.wait_for_selector("#announcement:not(:empty)", state="attached")
    return page.evaluate("navigator.clipboard.readText()")


def tab_to(page, selector):
    """Reach an element with the Tab key alone."""
    for _ in range(300):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"Tab never reaches {selector}")


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def assert_shows(rows, frame, metric):
    """A page's rows are those of `summarize` or `compare`, to the digits that they show."""
    frame = frame[frame["metric"] == metric].rename(columns={"n": "count", "grid.n": "n"})
    factors = [name for name in frame.columns[: frame.columns.get_loc("metric")] if name in rows[0]]
    expected = {tuple(str(x[name]) for name in factors): x for x in frame.to_dict("records")}
    assert len(rows) == len(frame) == len(expected)
    for row in rows:
        want = expected[tuple(row[name] for name in factors)]
        numbers = [want.get("mean", want.get("difference")), want["mcse"]]
        if "low" in want and not math.isnan(want["low"]):
            numbers += [want["low"], want["high"]]
        texts = re.findall(r"[^ ±(),]+", row[metric])
        assert len(texts) == (1 if math.isnan(numbers[0]) else len(numbers))
        for text, number in zip(texts, numbers, strict=False):
            if math.isnan(number):
                assert text in "–?"
            else:
                digits = len(text.partition(".")[2]) or (0 if want["mcse"] > 1 else 9)
                assert float(text) == pytest.approx(number, abs=0.51 * 10**-digits)
        assert row[f"{metric} values"] == f"{want['count']:,}"
