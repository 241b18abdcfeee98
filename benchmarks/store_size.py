"""The store at full size: its files, memory, forecast and speed, with parts that cost nothing.

    python -m benchmarks.store_size [many] [wide] [scaling] [--keep FOLDER]

`many` has many small cells, `wide` has a small and a very large p in one grid, and `scaling` runs
both kinds with ten times the cells. It needs Linux, and exits with 1 if a figure misses its limit.
"""

import argparse
import hashlib
import io
import json
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import yaml

import sievelab
from benchmarks.start import ROOT, checked_out, run_command
from benchmarks.store_figures import FORMAT_1, Figure, file_sizes, print_table

# They take their randomness from X, since a generator would cost more than the fit.
METHODS = """
def indices(X, y):
    return [X[0].argmax()]

def mask(X, y):
    return X[0] > 2

def coefficients(X, y):
    coef = 0 * abs(X[0])
    top = X[0].argmax()
    coef[top : top + 5] = X[1, top : top + 5]
    return {"coef": coef}

def p_values(X, y, tested):
    pvalues = 0 * X[0] + 1
    pvalues[:tested] = 1 / (1 + X[1, :tested] ** 2)
    return {"selected": pvalues < 0.2, "pvalues": pvalues}
"""
MANY_P = list(range(20, 201, 20))
SMALL_P = 100


@dataclass(frozen=True)
class Cost:
    """A run's wall time, and the peak MB of its driver and of the largest process below that."""

    seconds: float
    driver_mb: float
    worker_mb: float


def write_study(args: argparse.Namespace, widths: list[int], cells: int, replicates: int) -> Path:
    """A study with these levels of p, and enough levels of snr to make up the cells."""
    names = ("indices", "mask", "coefficients", "p_values")
    methods: dict[str, Any] = {name: {"_target_": f"costless.{name}"} for name in names}
    methods["p_values"]["tested"] = args.tested
    snr = list(range(1, cells // len(widths) + 1))
    grid = {"design": "ind", "n": 2, "p": widths, "s": 2, "snr": snr, "method": list(names)}
    study = {"report": False, "replicates": replicates, "grid": grid, "methods": methods}
    path = Path(args.scratch, f"{cells}x{replicates}_p{max(widths)}.yaml")
    path.with_name("costless.py").write_text(METHODS)
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def run(source: Path, study: Path, cube: Path, *settings: str) -> Cost:
    """Run a study on two workers, and watch all its processes until the driver has exited."""
    command = run_command(source, f"study={study}", f"out={cube}", "cluster.workers=2", *settings)
    peaks: dict[int, float] = {}
    start = next_search = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as driver:
            peaks[driver.pid] = 0.0
            while driver.poll() is None:
                # Finding processes costs more than reading their peaks, which the kernel keeps.
                if time.perf_counter() >= next_search:
                    next_search = time.perf_counter() + 0.5
                    for child in psutil.Process(driver.pid).children(recursive=True):
                        peaks.setdefault(child.pid, 0.0)
                for pid, peak in peaks.items():
                    peaks[pid] = max(peak, peak_mb(pid))
                time.sleep(0.05)
        if driver.returncode:
            log.seek(0)
            raise SystemExit(f"The run exited with {driver.returncode}:\n{log.read()[-3000:]}")
    driver_mb = peaks.pop(driver.pid)
    return Cost(time.perf_counter() - start, driver_mb, max(peaks.values(), default=0.0))


def peak_mb(pid: int) -> float:
    """The most memory that a process has held so far; 0 once it has ended."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return 0.0


def kept_run(source: Path, study: Path, folder: Path, *settings: str) -> tuple[Path, Cost]:
    """A cube and what it cost, from an earlier call if that had the same code and study."""
    digest = hashlib.sha256(repr((METHODS, study.read_text(), settings)).encode())
    for path in sorted(Path(source, "sievelab").rglob("*.py")):
        digest.update(path.read_bytes())
    cube = folder / f"{study.stem}_{digest.hexdigest()[:8]}.zarr"
    record = cube.with_suffix(".json")
    if not (record.exists() and cube.exists()):
        shutil.rmtree(cube, ignore_errors=True)  # a resumed run would cost less
        record.write_text(json.dumps(asdict(run(source, study, cube, *settings))))
    return cube, Cost(**json.loads(record.read_text()))


def forecast_figures(study: Path, cube: Path) -> Iterator[Figure]:
    """What `dry_run` says before there is a cube, against the finished one."""
    forecast = sievelab.dry_run(study, [f"out={study.with_name('unwritten.zarr')}"])
    sizes, files = file_sizes(cube), getattr(forecast, "files", None)
    yield Figure("MB in the cube's files", sum(sizes) / 1e6)
    yield Figure("`dry_run`'s size over the true one", forecast.stored_bytes / sum(sizes), 0.5, 2)
    yield Figure("`dry_run`'s files over the true count", files and files / len(sizes), 0.5, 2)


def summary(source: Path, cube: Path, *options: str) -> tuple[float, str]:
    """The wall seconds of `sievelab summary`, and what it prints."""
    *program, _ = run_command(source)
    start = time.perf_counter()
    printed = subprocess.check_output([*program, "summary", str(cube), *options], text=True)
    return time.perf_counter() - start, printed


def numbers_that_differ(*csv_texts: str) -> int:
    now, then = (pd.read_csv(io.StringIO(text))[["mean", "mcse", "n"]] for text in csv_texts)
    if now.shape != then.shape:
        return max(now.size, then.size)
    return int(np.count_nonzero(~np.isclose(now, then, equal_nan=True)))


def summary_figures(cubes: list[tuple[Path, Path]], against: str, repeats: int) -> Iterator[Figure]:
    """Two sources take turns, each on its own cube, and the best time of each counts."""
    queries = {
        "all cells": (3, []),
        "all cells as CSV": (3, ["--format", "csv"]),
        "one cell": (1, ["--where", f"p={MANY_P[-1]}", "snr=1"]),
    }
    for label, (speedup, options) in queries.items():
        rounds = [[summary(*pair, *options) for pair in cubes] for _ in range(repeats)]
        (now, printed_now), (then, printed_then) = map(min, zip(*rounds, strict=True))
        times = f"{now:.2f} s against {then:.2f} s"
        yield Figure(
            f"`summary` of {label}, times as fast as {against} ({times})", then / now, speedup
        )
        if "csv" in options:
            differing = numbers_that_differ(printed_now, printed_then)
            yield Figure("numbers in it that differ between the two", differing, most=0)


def many(args: argparse.Namespace) -> Iterator[Figure]:
    study = write_study(args, MANY_P, args.many_cells, args.many_replicates)
    folder, batches = args.keep or args.scratch, f"replicates_per_task={args.per_task}"
    cube, cost = kept_run(ROOT, study, folder)
    yield Figure("seconds to run", cost.seconds)
    yield Figure("files a cell", len(file_sizes(cube)) / args.many_cells, most=4)
    yield Figure("the driver's peak MB", cost.driver_mb, most=600)
    yield from forecast_figures(study, cube)
    with checked_out(args.against) as earlier:
        # It may not read today's format, so it makes a cube of its own.
        its_cube, its_cost = kept_run(earlier, study, folder, batches)
        yield Figure(f"seconds to run at {args.against}", its_cost.seconds)
        yield Figure(f"files a cell at {args.against}", len(file_sizes(its_cube)) / args.many_cells)
        yield Figure(f"the driver's peak MB at {args.against}", its_cost.driver_mb)
        yield from summary_figures([(ROOT, cube), (earlier, its_cube)], args.against, args.repeats)


def wide(args: argparse.Namespace) -> Iterator[Figure]:
    study = write_study(args, [SMALL_P, args.large_p], args.wide_cells, args.wide_replicates)
    cube = args.scratch / "wide.zarr"
    yield from wide_figures("in one run", cube, [run(ROOT, study, cube)])
    yield from forecast_figures(study, cube)
    shutil.rmtree(cube)
    costs = [run(ROOT, study, cube, f"grid.p={SMALL_P}"), run(ROOT, study, cube)]
    yield from wide_figures("large p added later", cube, costs)
    shutil.rmtree(cube)


def wide_figures(label: str, cube: Path, costs: list[Cost]) -> Iterator[Figure]:
    yield Figure(f"{label}: seconds", sum(cost.seconds for cost in costs))
    yield Figure(f"{label}: files", len(file_sizes(cube)), most=1000)
    yield Figure(f"{label}: the driver's peak MB", max(x.driver_mb for x in costs), most=1500)
    yield Figure(f"{label}: a worker's peak MB", max(x.worker_mb for x in costs), most=1500)


def scaling(args: argparse.Namespace) -> Iterator[Figure]:
    def seconds(widths: list[int], cells: int, replicates: int, *settings: str) -> float:
        cube = args.scratch / "scaling.zarr"
        cost = run(ROOT, write_study(args, widths, cells, replicates), cube, *settings)
        shutil.rmtree(cube)
        return cost.seconds

    start_up = min(seconds([SMALL_P], 1, 1) for _ in range(2))  # the first fills the caches
    yield Figure("seconds of start-up, as one replicate of one cell", start_up)
    kinds = [
        (MANY_P, max(args.many_cells // 100, 1) * 10, [f"replicates_per_task={args.per_task}"]),
        ([SMALL_P, args.large_p], args.wide_cells, []),
    ]
    for widths, cells, settings in kinds:
        few, tenfold = (
            seconds(widths, count, args.scaling_replicates, *settings)
            for count in (cells, 10 * cells)
        )
        label = f"p up to {widths[-1]:,}: time of {10 * cells:,} cells over that of {cells:,}"
        yield Figure(f"{label} ({tenfold:.1f} s, {few:.1f} s)", tenfold / few, most=12)
        # Start-up flatters the ratio, but without it the ratio is too noisy to judge.
        if few > start_up:
            yield Figure("the same without start-up", (tenfold - start_up) / (few - start_up))


def main() -> None:
    parts = {"many": many, "wide": wide, "scaling": scaling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all three")
    parser.add_argument("--against", default=FORMAT_1)
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="for the cubes of `many`, which are reused while their code and study are the same",
    )
    parser.add_argument("--many-cells", type=int, default=2000, help="a multiple of 10")
    parser.add_argument("--many-replicates", type=int, default=100)
    parser.add_argument("--per-task", type=int, default=100, help="replicates, where p is small")
    parser.add_argument("--repeats", type=int, default=3, help="of each summary")
    parser.add_argument("--wide-cells", type=int, default=20, help="an even number")
    parser.add_argument("--wide-replicates", type=int, default=500)
    parser.add_argument("--large-p", type=int, default=100_000)
    parser.add_argument("--tested", type=int, default=200, help="variables whose p-value is not 1")
    parser.add_argument("--scaling-replicates", type=int, default=50)
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"The parts are {', '.join(parts)}.")
    if args.many_cells % len(MANY_P) or args.wide_cells % 2:
        parser.error("--many-cells must be a multiple of 10, and --wide-cells of 2.")
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    titles = {
        "many": f"{args.many_cells:,} cells with p up to {MANY_P[-1]}, 4 methods, "
        f"{args.many_replicates} replicates",
        "wide": f"{args.wide_cells} cells with p = {SMALL_P} and {args.large_p:,}, 4 methods, "
        f"{args.wide_replicates} replicates",
        "scaling": f"Ten times the cells, with 4 methods and {args.scaling_replicates} replicates",
    }
    with tempfile.TemporaryDirectory() as scratch:
        args.scratch = Path(scratch)
        met = [print_table(titles[name], parts[name](args)) for name in args.parts or parts]
    raise SystemExit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
