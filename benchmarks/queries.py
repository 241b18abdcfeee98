"""How many chunks `status`, `report` and one cell's `summary` open, and their peak memory.

    python -m benchmarks.queries

The cubes are those of `two_stage_grid`, at its own size and with ten times the cells, filled with
random metrics. Each command runs in a fresh process. Exits with 1 if a limit is passed.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import zarr

from sievelab.analysis.tables.render import Table, render
from sievelab.api import prepare
from sievelab.core.entry import TEXTS, Status
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger

LIMIT_MB = 500
SIZES = {"full grid": [], "ten times": [f"grid.snr={list(range(3, 33))}".replace(" ", "")]}
ONE_CELL = ["design=block", "n=250", "p=500", "s=25", "rho=0.5", "snr=4"]

MEASURED = """
import contextlib, io, json, re, resource, sys, time
from pathlib import Path

chunks = []
def note(event, arguments):
    if event == "open" and (found := re.search(r"\\.zarr/(\\w+/c\\..*)", str(arguments[0]))):
        chunks.append(found[1])
sys.addaudithook(note)

from sievelab.cli.main import main
with contextlib.redirect_stdout(io.StringIO()):
    code = main(sys.argv[1:])
# Linux's ru_maxrss starts from the parent's size, so ask /proc where there is one.
if (status := Path("/proc/self/status")).exists():
    megabytes = int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) / 1e3
else:
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(json.dumps([chunks, megabytes, time.process_time()]))
sys.exit(code)
"""


def make_cube(path: Path, overrides: list[str]) -> int:
    """Write a finished cube; give its number of cells."""
    plan = prepare("two_stage_grid", [*overrides, f"out={path}"])
    Ledger(Location.of(path), plan)
    group, rng = zarr.open_group(path, mode="r+"), np.random.default_rng(0)
    metrics = list(group.attrs["metrics"])
    shape = group["status"].shape
    for name in [*metrics, "seconds"]:
        group[name][...] = rng.integers(0, 26, shape) / 25
    for name in TEXTS:
        group[name].with_config({"write_empty_chunks": True})[...] = ""
    for design in range(shape[0]):
        checksums = rng.random((*shape[1:-2], 1, shape[-1])).round(9)
        details = np.frompyfunc(lambda x: json.dumps({"data": x, "intercept": x}), 1, 1)(checksums)
        group["fit_details"][design] = np.broadcast_to(details, shape[1:])
    group["status"][...] = Status.DONE
    return math.prod(shape[:-2])


def measure(words: list[str]) -> tuple[list[str], float, float]:
    """The chunks opened, peak megabytes and CPU seconds of one command."""
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, *words], stdout=subprocess.PIPE, text=True, check=True
    )
    chunks, megabytes, seconds = json.loads(done.stdout)
    return chunks, megabytes, seconds


def main() -> int:
    rows = []
    for size, overrides in SIZES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "cube.zarr")
            cells = make_cube(path, overrides)
            commands = {"status": [], "summary": ["--where", *ONE_CELL]}
            for command, words in (commands if overrides else commands | {"report": []}).items():
                opened, megabytes, seconds = measure([command, str(path), *words])
                figures = [len(opened), len(set(opened)), round(megabytes), f"{seconds:.1f}"]
                rows.append([size, cells, command, *figures, megabytes < LIMIT_MB])
    columns = ["cube", "cells", "command", "chunks read", "distinct", "peak MB", "CPU s", "met"]
    print(render(Table(columns, rows), "markdown"))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
