"""What a whole run on two workers takes beyond its replicates' own compute.

    python -m benchmarks.scaling [--replicates 500] [key=value ...]

A shared host changes pace between runs, so both come from one run: the command's wall time, and
the CPU time of the threads that compute replicates.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

STUDY = "two_stage_inference"
HELPERS = 2  # the fork server and Python's resource tracker


class Timing(NamedTuple):
    seconds: float
    computing: float
    largest_worker_mb: float


def whole_command(overrides: list[str], workers: int) -> Timing:
    cpu_of_thread: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        settings = [f"out={folder}/cube.zarr", f"cluster.workers={workers}"]
        command = [sys.executable, "-m", "sievelab", "run", f"study={STUDY}", *overrides, *settings]
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            children: list[psutil.Process] = []
            while run.poll() is None:
                with suppress(psutil.Error, subprocess.TimeoutExpired):
                    if len(children) < workers + HELPERS:  # The search costs more than the rest.
                        children = psutil.Process(run.pid).children(recursive=True)
                    peak = max([peak, *(each.memory_info().rss for each in children)])
                    for thread in (thread for each in children for thread in each.threads()):
                        cpu_of_thread[thread.id] = thread.user_time + thread.system_time
                    run.wait(0.3)
        if run.returncode:
            raise SystemExit("The run failed.")
        seconds = time.perf_counter() - start
    # In a long run, a worker's busiest thread is the one that computes replicates.
    computing = sum(sorted(cpu_of_thread.values())[-workers:])
    return Timing(seconds, computing / workers, peak / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("overrides", nargs="*")
    args = parser.parse_args()
    whole_command([*args.overrides, "replicates=1", "report=false"], 2)  # fills the kernels' cache
    for report in ("report=false", "report=true"):
        found = whole_command([*args.overrides, f"replicates={args.replicates}", report], 2)
        print(
            f"{report}: {found.seconds:.1f} s, of which replicates take {found.computing:.1f}; "
            f"ratio {found.seconds / found.computing:.2f}; "
            f"largest worker {found.largest_worker_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
