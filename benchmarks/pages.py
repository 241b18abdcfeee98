"""The pages at full size, in a real browser, and what an open live page costs a run.

    python -m benchmarks.pages [size] [live] [--keep FOLDER]

`size` explores and reports a cube of 2,000 cells, 4 methods and 500 replicates. `live` runs a study
of as many cells with and without its page open. It needs Chromium, and exits with 1 at a miss.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import psutil
import yaml

import sievelab
from benchmarks.start import ROOT, run_command
from benchmarks.store_figures import Figure, print_table
from benchmarks.store_size import METHODS
from tests.helpers.browser import chromium_page, drawn

GRID = {"n": [2, 3, 4, 5], "p": [20, 40, 60, 80, 100], "s": [1, 2, 3, 4, 5], "snr": [*range(1, 21)]}
# A fit that keeps its worker busy for a known time, so that two runs do the same work.
SLOW_METHOD = """
def slow(X, y, seconds):
    import time
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return indices(X, y)
"""
CHANGES: dict[str, Callable[[Any], None]] = {
    "another metric": lambda page: page.select_option("[name=metric]", "sensitivity"),
    "another x": lambda page: page.select_option("[name=x]", "p"),
    "four panels": lambda page: page.check("[name=panels][value=n]"),
    "differences": lambda page: page.select_option("[name=baseline]", "mask"),
    "the map": lambda page: page.get_by_text("Best method").click(),
    "the map along snr": lambda page: page.select_option("[name=y]", "snr"),
    "one cell": lambda page: page.get_by_text("One cell").click(),
}


def write_study(folder: Path, replicates: int, seconds: float = 0) -> Path:
    names = ("indices", "mask", "coefficients", "p_values")
    methods: dict[str, Any] = {name: {"_target_": f"costless.{name}"} for name in names}
    methods["p_values"]["tested"] = 10
    if seconds:
        methods["indices"] = {"_target_": "costless.slow", "seconds": seconds}
    study = {"report": False, "per_variable": False, "replicates": replicates, "methods": methods}
    study["grid"] = {"design": "ind", **GRID, "method": list(names)}
    (folder / "costless.py").write_text(METHODS + SLOW_METHOD)
    (folder / "pages.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "pages.yaml"


def size(args: argparse.Namespace) -> Iterator[Figure]:
    cube = (args.keep or args.scratch) / "pages.zarr"
    if not cube.exists():
        settings = [f"study={write_study(args.scratch, 500)}", f"out={cube}"]
        subprocess.run(run_command(ROOT, *settings), check=True, capture_output=True)
    rounds = [explore_once(cube) for _ in range(args.repeats)]
    for label in rounds[0]:
        limit = None if label.startswith("start") else 3 if label == "the first view" else 1
        yield Figure(f"{label}, seconds", statistics.median(x[label] for x in rounds), most=limit)
    start = time.perf_counter()
    report = sievelab.report(cube, args.scratch / "report")
    yield Figure("writing the report, seconds", time.perf_counter() - start)
    yield Figure("the report's page, MB", report.stat().st_size / 1e6, most=10)
    with chromium_page(offline=True) as (page, _):
        yield Figure("opening the report, seconds", timed(page, lambda: page.goto(report.as_uri())))


def explore_once(cube: Path) -> dict[str, float]:
    """Seconds until each view is drawn, with a new server and a new browser."""
    command = [sys.executable, "-m", "sievelab", "explore", str(cube)]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with chromium_page() as (page, errors):
        start = time.perf_counter()
        with subprocess.Popen(command, **pipes) as server:
            try:
                url = server.stdout.readline()
                seconds = {"starting the server": time.perf_counter() - start}
                seconds["the first view"] = timed(page, lambda: page.goto(url))
                for label, change in CHANGES.items():
                    seconds[label] = timed(page, lambda change=change: change(page))
            finally:
                server.terminate()
        if errors:
            raise SystemExit(f"The page had errors: {errors}")
    return seconds


def timed(page: Any, action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    drawn(page)
    return time.perf_counter() - start


def live(args: argparse.Namespace) -> Iterator[Figure]:
    study = write_study(args.scratch, args.live_replicates, args.seconds_a_fit)
    runs: dict[bool, list[tuple[float, float, float]]] = {False: [], True: []}
    for number in range(args.repeats):
        for is_watched, costs in runs.items():
            costs.append(run_once(study, args.scratch / f"{number}{is_watched}.zarr", is_watched))
    wall, driver, _ = map(statistics.median, zip(*runs[False], strict=True))
    watched_wall, watched_driver, browser = map(statistics.median, zip(*runs[True], strict=True))
    for is_watched, costs in runs.items():
        walls = ", ".join(f"{seconds:.1f}" for seconds, *_ in costs)
        label = f"{'with' if is_watched else 'without'} the page, seconds ({walls})"
        yield Figure(label, watched_wall if is_watched else wall)
    yield Figure("the driver's added CPU seconds", watched_driver - driver)
    yield Figure("the browser's CPU seconds", browser)
    # Wall times vary by more than the limit, and this figure by less.
    added = watched_driver - driver + browser
    yield Figure("both, in percent of two cores", 100 * added / (2 * watched_wall), most=2)
    yield Figure("added percent of the run's time", 100 * (watched_wall / wall - 1), most=2)


def run_once(study: Path, cube: Path, is_watched: bool) -> tuple[float, float, float]:
    """A run's wall seconds, and the CPU seconds of its driver and scheduler, and of the browser."""
    settings = [f"study={study}", f"out={cube}", "cluster.workers=2", "cluster.dashboard_port=0"]
    with chromium_page() if is_watched else nullcontext((None, [])) as (page, _):
        start, used, before = time.perf_counter(), 0.0, browser_seconds()
        pipes: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(run_command(ROOT, *settings), text=True, **pipes) as run:
            for line in run.stderr:
                used = sum(psutil.Process(run.pid).cpu_times()[:2])
                if page and (link := re.search(r"this study: (\S+)\)", line)):
                    page.goto(link[1])
        seconds = time.perf_counter() - start
        if run.returncode or (page and "Finished" not in page.inner_text("#phase")):
            raise SystemExit("The run failed, or its page did not see it finish.")
        return seconds, used, browser_seconds() - before


def browser_seconds() -> float:
    children = psutil.Process().children(recursive=True)
    return sum(sum(child.cpu_times()[:2]) for child in children if "chrom" in child.name())


def main() -> None:
    parts = {"size": size, "live": live}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default both")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the cube of `size`")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--live-replicates", type=int, default=10)
    parser.add_argument("--seconds-a-fit", type=float, default=0.015)
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"The parts are {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as scratch:
        args.scratch = Path(scratch)
        met = [print_table(name, parts[name](args)) for name in args.parts or parts]
    raise SystemExit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
