"""How busy hundreds of workers stay, with a method that sleeps and default settings.

    python -m benchmarks.busy [CASE ...] [--against 442ff87]

Each case has a new cube and a new cluster of processes on loopback. A short run warms the workers
first, since here they cannot all start at once. Busy time is the sleep that the stored fits asked
for. So a late wake-up counts as idle, and so does a fit that was run ahead and not wanted. It needs
Linux, and exits with 1 if a figure of this checkout misses its limit.
"""

import argparse
import math
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import sievelab
from benchmarks.start import ROOT, checked_out, run_command
from benchmarks.store_figures import Figure, print_table
from benchmarks.store_latency import cluster

# All the workers share this machine's cores, so the parts do as little as they can but sleep.
PARTS = """
import os, time

def coin(rng, cell):
    return {"heads": rng.random() < 0.5, "cell": cell}

def sleep(heads, cell, seconds, slow_cell, log):
    start = time.time()
    time.sleep(seconds * 100 if cell == slow_cell else seconds)
    file = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.write(file, f"{start} {time.time()}\\n".encode())
    os.close(file)
    return {"selected": [heads]}
"""
WARM_UP_FITS, SECONDS_OF_PATIENCE = 3, 900


@dataclass(frozen=True)
class Case:
    title: str
    least: float | None
    workers: int = 200
    cells: int = 200
    seconds: float = 0.1
    has_slow_cell: bool = False
    settings: dict[str, Any] = field(default_factory=dict)


def stopping(se: float, cap: int) -> dict[str, Any]:
    """One variable is selected half the time, so a cell needs about 0.25 / se² replicates."""
    return {"precision": {"metric": "n_selected", "se": se}, "replicates": cap}


CASES = {
    "even": Case("200 workers, 200 cells by 500 replicates", 90),
    "wide": Case("The same on 500 workers", None, workers=500),
    "wide_slower": Case("500 workers, 0.5 s a replicate", None, workers=500, seconds=0.5),
    "uneven": Case("200 workers, one cell 100 times slower", 70, has_slow_cell=True),
    "precision": Case(
        "200 workers, 200 cells that stop near 500", 70, settings=stopping(0.023, 5000)
    ),
    "one_cell": Case(
        "200 workers, one cell that stops near 60,000",
        70,
        cells=1,
        settings=stopping(0.00204, 200_000),
    ),
}


def write_study(folder: Path, case: Case) -> Path:
    method = {"_target_": "sleeper.sleep", "seconds": case.seconds, "log": str(folder / "fits.log")}
    study = {
        "report": False,
        "replicates": 500,
        "grid": {"design": "coin", "cell": list(range(case.cells)), "method": "sleep"},
        "designs": {"coin": {"_target_": "sleeper.coin"}},
        "methods": {"sleep": method | {"slow_cell": case.cells - case.has_slow_cell}},
        "metrics": ["n_selected"],
    }
    (folder / "fits.log").touch()
    (folder / "sleeper.py").write_text(PARTS)
    (folder / "study.yaml").write_text(yaml.safe_dump(study | case.settings))
    return folder / "study.yaml"


def run(source: Path, *settings: str) -> float:
    """The seconds of a whole command."""
    command, start = run_command(source, *settings), time.time()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=SECONDS_OF_PATIENCE)
    return time.time() - start


def measure(source: Path, case: Case) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        study = write_study(folder, case)
        with cluster(source, case.workers, folder) as address:
            settings = [f"study={study}", "cluster=existing", f"cluster.address={address}"]
            few = f"replicates={math.ceil(WARM_UP_FITS * case.workers / case.cells)}"
            run(source, *settings, few, "replicates_per_task=1", f"out={folder}/warm.zarr")
            (folder / "fits.log").write_text("")
            whole = run(source, *settings, f"out={folder}/cube.zarr")
        starts, ends = np.loadtxt(folder / "fits.log", unpack=True)
        fits = sievelab.open_cube(folder / "cube.zarr")["n_selected"].notnull()
        by_cell = fits.sum("replicate").to_numpy().ravel()
    stored = int(by_cell.sum())
    asleep = case.seconds * (stored + 99 * by_cell[-1] * case.has_slow_cell)
    busy = 100 * asleep / case.workers
    seconds = ends.max() - starts.min()
    yield Figure("Busy from the first fit to the last, %", busy / seconds, least=case.least)
    yield Figure("Busy over the whole command, %", busy / whole)
    yield Figure("Seconds from the first fit to the last", seconds)
    yield Figure("Fits stored", stored)
    yield Figure("Fits made and not stored", len(starts) - stored)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--against", metavar="COMMIT", help="also measure this commit")
    args = parser.parse_args()
    all_met = True
    for case in (CASES[name] for name in args.cases):
        all_met &= print_table(case.title, measure(ROOT, case))
        if args.against:
            with checked_out(args.against) as earlier:
                print_table(f"The same at {args.against}", measure(earlier, case))
    raise SystemExit(not all_met)


if __name__ == "__main__":
    main()
