"""What a rename, a drop and a new axis cost on a sweep whose methods cost nothing.

    python -m benchmarks.revision [--cells 2000] [--replicates 100]

Each is a whole command, on a copy of the cube. The new axis has one level, so nothing is fitted.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.start import ROOT, run_command
from benchmarks.store_size import MANY_P, run, write_study

EDITS = ("--rename mask=marks", "--rename fdp=fdr", "--drop method=mask")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=2000)
    parser.add_argument("--replicates", type=int, default=100)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as args.scratch:
        args.tested = 200
        study = write_study(args, MANY_P, args.cells, args.replicates)
        cube, copy = Path(args.scratch, "cube.zarr"), Path(args.scratch, "copy.zarr")
        print(f"the run: {run(ROOT, study, cube).seconds:.0f} s")
        *program, _ = run_command(ROOT)
        for words in EDITS:
            shutil.copytree(cube, copy)
            start = time.perf_counter()
            edit = [*program, "edit", str(copy), *words.split(), "--yes"]
            subprocess.run(edit, check=True, capture_output=True)
            print(f"{words}: {time.perf_counter() - start:.0f} s")
            shutil.rmtree(copy)
        cost = run(ROOT, study, cube, "grid.tested=200")
        print(f"a new axis: {cost.seconds:.0f} s, and {cost.driver_mb:.0f} MB")


if __name__ == "__main__":
    main()
