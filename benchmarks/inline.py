"""The wait for a small study of your own functions, without a cluster and on a local one.

    python -m benchmarks.inline [--repeats 5]

It is 4 cells by 100 replicates of the study in `cheap_study`, timed as whole commands, by turns.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict

from benchmarks.cheap import STUDY
from benchmarks.start import ROOT, run_command

SMALL = [f"study={STUDY}", "replicates=100", "grid.size=10,50", "grid.shift=0.0,0.5"]
WAYS = [f"cluster={kind} report={x}" for kind in ("inline", "local") for x in ("false", "true")]


def timed_table(way: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        command = run_command(ROOT, *SMALL, *way.split(), f"out={folder}/cube.zarr")
        start = time.perf_counter()
        ended = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder)
        return time.perf_counter() - start, ended.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    times, tables = defaultdict(list), set()
    for way in WAYS * parser.parse_args().repeats:
        seconds, table = timed_table(way)
        times[way].append(seconds)
        tables.add(table)
    for way, found in times.items():
        print(f"{way}: {statistics.median(found):.1f} s, at most {max(found):.1f}")
    if len(tables) > 1:
        raise SystemExit("The tables differ.")


if __name__ == "__main__":
    main()
