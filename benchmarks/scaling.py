"""Two workers against one on a long run, and the share that Dask and the store take.

    python -m benchmarks.scaling [--replicates 500] [key=value ...]

Each time is that of the whole `sievelab run` command without its report. The peer is two plain
processes that compute the same replicates, with no Dask, and store nothing. A shared host
changes pace between runs, so the share of the cores' time that goes to replicates is given too: it
comes from one run alone.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from sievelab.api import prepare
from sievelab.engine.worker import PackedPlan
from sievelab.study.replicate import Task, run_replicate

STUDY = "two_stage_inference"


class Timing(NamedTuple):
    seconds: float
    computing_share: float
    largest_worker_mb: float


def whole_command(overrides: list[str], workers: int) -> Timing:
    cpu_of_thread: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        settings = [f"out={folder}/cube.zarr", f"cluster.workers={workers}", "report=false"]
        command = [sys.executable, "-m", "sievelab", "run", f"study={STUDY}", *overrides, *settings]
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
            while run.returncode is None:
                with suppress(psutil.Error, subprocess.TimeoutExpired):
                    children = psutil.Process(run.pid).children(recursive=True)
                    peak = max([peak, *(each.memory_info().rss for each in children)])
                    for thread in (thread for each in children for thread in each.threads()):
                        cpu_of_thread[thread.id] = thread.user_time + thread.system_time
                    run.wait(1)
                run.poll()
        if run.returncode:
            raise SystemExit("The run failed.")
        seconds = time.perf_counter() - start
    # In a long run, a worker's busiest thread is the one that computes replicates.
    computing = sum(sorted(cpu_of_thread.values())[-workers:])
    return Timing(seconds, computing / (workers * seconds), peak / 1e6)


def compute_half(overrides: list[str], half: int) -> None:
    plan = PackedPlan.of(prepare(STUDY, overrides)).unpack()
    for index, cell in enumerate(plan.cells):
        for replicate in range(half, plan.config.replicates, 2):
            run_replicate(plan, Task(index, replicate, range(len(cell.jobs))))


def without_dask(overrides: list[str]) -> float:
    start = time.perf_counter()
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.starmap(compute_half, [(overrides, 0), (overrides, 1)], chunksize=1)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("overrides", nargs="*")
    args = parser.parse_args()
    overrides = [*args.overrides, f"replicates={args.replicates}"]
    compute_half([*overrides, "replicates=1"], 0)  # fills the kernels' cache
    one, two = whole_command(overrides, 1), whole_command(overrides, 2)
    plain = without_dask(overrides)
    speed_up, overhead = one.seconds / two.seconds, 1 - plain / two.seconds
    print(f"one worker: {one.seconds:.1f} s; two: {two.seconds:.1f} s; speed-up {speed_up:.2f}")
    print(f"two plain processes: {plain:.1f} s; Dask and the store take {overhead:.0%}")
    print(
        f"time on replicates: one worker {one.computing_share:.0%}; two {two.computing_share:.0%}"
    )
    print(f"largest worker: {two.largest_worker_mb:.0f} MB")


if __name__ == "__main__":
    main()
