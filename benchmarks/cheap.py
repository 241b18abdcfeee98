"""A study of very cheap replicates: as a plain loop, in sievelab, and in R's SimDesign.

    python -m benchmarks.cheap [--rscript PATH] [--repeats 3] [--overhead-only] [OVERRIDE ...]

It is a two-sample test on 100 cells by 500 replicates. The commands are timed whole, start-up
included. They take turns, and the best wall time of each counts. SimDesign is conda-forge's
r-simdesign. It is run in each of its ways; `tuned`, with a test that is written for speed; and
`by_hand`, where the user splits the cells between two serial runs.
"""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import sievelab
from benchmarks.cheap_study.two_samples import normal, rejects, student
from benchmarks.start import ROOT, run_command
from sievelab.api import prepare
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from sievelab.engine.orders import Order, Span, Stopwatch, carry_out, computing_here
from sievelab.study.execute.plan import Plan

FOLDER = Path(__file__).with_name("cheap_study")
STUDY = FOLDER / "study.yaml"
FACTORS = ["size", "shift"]
SIMDESIGN_MODES = ("serial", "parallel", "fork", "tuned", "by_hand")
# Seconds, and the rate of rejection by cell.
Timed = tuple[float, pd.Series]


def rejection_rate(replicates: int, rng: np.random.Generator, size: int, shift: float) -> float:
    rejections = 0
    for _ in range(replicates):
        data = normal(rng, size, shift)
        rejections += rejects(data, SimpleNamespace(**student(**data)))
    return rejections / replicates


def plain_loop(plan: Plan) -> Timed:
    rng, start = np.random.default_rng(0), time.perf_counter()
    rows = [
        {**cell.factors, "rate": rejection_rate(plan.config.replicates, rng, **cell.factors)}
        for cell in plan.cells
    ]
    return time.perf_counter() - start, pd.DataFrame(rows).set_index(FACTORS)["rate"]


def seconds_of(command: list[str], folder: str) -> float:
    start = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, text=True, cwd=folder, check=False)
    if ended.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{ended.stderr}")
    return time.perf_counter() - start


def in_sievelab(overrides: list[str]) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        cube = f"{folder}/cube.zarr"
        settings = [f"study={STUDY}", "report=false", f"out={cube}", *overrides]
        seconds = seconds_of(run_command(ROOT, *settings), folder)
        return seconds, sievelab.summarize(sievelab.open_cube(cube)).set_index(FACTORS)["mean"]


def in_simdesign(rscript: str, mode: str, replicates: int) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [mode, str(os.cpu_count()), str(replicates), "rates.csv"]
        seconds = seconds_of([rscript, str(FOLDER / "simdesign.R"), *arguments], folder)
        return seconds, pd.read_csv(Path(folder, "rates.csv")).set_index(FACTORS)["rate"]


def check_agreement(name: str, rates: pd.Series, expected: pd.Series, replicates: int) -> None:
    """Cell by cell, and on average. Chance alone fails this less than once in 10,000 runs."""
    gaps, pooled = rates - expected, (rates + expected) / 2
    variances = 2 * pooled * (1 - pooled) / replicates
    cells_agree = (gaps.abs() <= 5 * np.sqrt(variances)).all()
    if not (cells_agree and abs(gaps.sum()) <= 4.5 * np.sqrt(variances.sum())):
        raise SystemExit(f"The rejection rates of {name} differ from the plain loop's.")


def print_overhead(plan: Plan, batch: int = 250, repeats: int = 20) -> None:
    """The CPU time of this thread, on a cell from the middle of the grid."""
    cell = len(plan.cells) // 2
    with tempfile.TemporaryDirectory() as folder:
        encoding = Ledger(Location.of(f"{folder}/cube.zarr"), plan).encoding

    def loop() -> None:
        rejection_rate(batch, np.random.default_rng(0), **plan.cells[cell].factors)

    def in_batches(size: int) -> None:
        stopwatch = Stopwatch()
        for first in range(0, batch, size):
            order = Order([Span(cell, [0], range(first, first + size))])
            carry_out(order, encoding, stopwatch, computing_here(plan, order, stopwatch))

    ways = {"loop": loop, batch: partial(in_batches, batch), 1: partial(in_batches, 1)}
    best = dict.fromkeys(ways, np.inf)
    for _ in range(repeats):
        for name, way in ways.items():
            start = time.thread_time()
            way()
            best[name] = min(best[name], 1e6 * (time.thread_time() - start) / batch)
    own = best.pop("loop")
    print(f"a replicate in the plain loop: {own:.0f} µs")
    for size, whole in best.items():
        print(f"  on a worker, in batches of {size}: {whole - own:.0f} µs more; {whole / own:.2f}x")


def print_times(ways: dict[str, Callable[[], Timed]], repeats: int, replicates: int) -> None:
    best, rates = dict.fromkeys(ways, np.inf), {}
    for _ in range(repeats):
        for name, way in ways.items():
            seconds, rates[name] = way()
            best[name] = min(best[name], seconds)
            check_agreement(name, rates[name], rates["plain loop"], replicates)
    for name, seconds in best.items():
        to_loop, to_ours = seconds / best["plain loop"], seconds / best["sievelab"]
        print(f"{name:20} {seconds:6.2f} s; {to_loop:5.2f}x the loop; {to_ours:5.2f}x sievelab")
    print("The rejection rates agree within Monte Carlo error.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", help="an Rscript that has SimDesign; else it is left out")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--overhead-only", action="store_true")
    parser.add_argument("overrides", nargs="*", help="for sievelab, such as cluster=inline")
    args = parser.parse_args()
    plan = prepare(STUDY, args.overrides)
    print_overhead(plan)
    if args.overhead_only:
        return
    replicates = plan.config.replicates
    ways = {
        "plain loop": partial(plain_loop, plan),
        "sievelab": partial(in_sievelab, args.overrides),
    }
    for mode in SIMDESIGN_MODES if args.rscript else ():
        ways[f"SimDesign {mode}"] = partial(in_simdesign, args.rscript, mode, replicates)
    print_times(ways, args.repeats, replicates)


if __name__ == "__main__":
    main()
