"""Print the speed table in Markdown. Exits with 1 if a row falls short of its required ratio."""

import os

# One thread for both sides, set before any library reads it.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import importlib
import pkgutil
import sys
import warnings

from benchmarks.speed import rows
from benchmarks.speed.harness import MissingPeerError, Options, Row
from sievelab import SievelabWarning


def all_rows() -> dict[str, Row]:
    names = [f"{rows.__name__}.{module.name}" for module in pkgutil.iter_modules(rows.__path__)]
    found = [row for name in names for row in importlib.import_module(name).ROWS]
    return {row.name: row for row in sorted(found, key=lambda row: row.position)}


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_row(row: Row, options: Options) -> bool:
    """Measure and print a row; return whether it meets its required ratio or has no peer."""
    try:
        ours, peer = row.measure(options)
        measured = [duration(ours), duration(peer), f"{peer / ours:.1f}×"]
        met = peer / ours >= row.must
    except MissingPeerError as error:
        measured, met = ["", "", f"not measured: {error}"], True
    targets = [f"{row.must:g}×" + ("" if met else " (missed)"), f"{row.aim:g}×" if row.aim else ""]
    print("|", " | ".join([row.work, row.against, *measured, *targets]), "|", flush=True)
    return met


def main() -> int:
    known = all_rows()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=known,
        default=list(known),
        metavar="ROW",
        help=", ".join(known),
    )
    parser.add_argument("--repeats", type=int, default=5, help="timings behind each median")
    parser.add_argument("--replicates", type=int, default=500, help="for the whole-command row")
    arguments = parser.parse_args()
    options = Options(arguments.repeats, arguments.replicates)
    warnings.simplefilter("ignore", SievelabWarning)
    print("| work | against | sievelab | peer | ratio | required | aim |")
    print("|---|---|--:|--:|--:|--:|--:|")
    met = [print_row(known[name], options) for name in arguments.only]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
