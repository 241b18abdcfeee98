"""Run one replicate again in this process, and compare it with the cube."""

import argparse
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from sievelab.errors import InputError

if TYPE_CHECKING:
    from sievelab.designs.sample import Sample
    from sievelab.engine.replay import Replayed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE")
    parser.add_argument(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="AXIS=LEVEL",
        help="the cell and replicate=R; without method=, every method runs",
    )
    parser.add_argument("--save-data", type=Path, metavar="FILE", help="write an .npz or .csv file")
    parser.add_argument(
        "--debug",
        action="store_true",
        help="enter the debugger at an exception, or else at the start",
    )
    parser.add_argument("--plugins", metavar="FOLDER", help="the study's folder, if it has moved")
    parser.epilog = "This runs the code that the cube names, so replay only cubes that you trust."


def execute(args: argparse.Namespace) -> int:
    import pdb

    from sievelab.engine.replay import Replay

    for text in args.where:
        if "=" not in text:
            raise InputError(f"--where takes AXIS=LEVEL, such as replicate=3, not '{text}'.")
    replay = Replay(args.cube, dict(text.split("=", 1) for text in args.where), args.plugins)
    for change in replay.changes:
        print(f"Changed since the run: {change}.", file=sys.stderr)
    if args.save_data:
        _save(replay.sample(), args.save_data)
        print(f"Saved the data to {args.save_data}", file=sys.stderr)
    errors: list[BaseException] = []
    replayed = replay.run(errors.append)
    for error in errors:
        traceback.print_exception(error)
    print(replay.label, *map(_describe, replayed), sep="\n")
    if args.debug and errors:
        pdb.post_mortem(errors[0].__traceback__)
    elif args.debug:
        pdb.runcall(replay.run)
    return 1 if any(each.differences for each in replayed) else 0


def _describe(replayed: "Replayed") -> str:
    values, stored = replayed.entry.values, replayed.stored.name.lower().replace("_", " ")
    if replayed.matches:
        verdict = "matches the cube"
    elif replayed.differences:
        verdict = f"DIFFERS from the cube ({stored} there) in {', '.join(replayed.differences)}"
    else:
        verdict = f"is {stored} in the cube"
    numbers = [f"{k}={v:.6g}" for k, v in values.items() if isinstance(v, float) and k != "seconds"]
    details = [" ".join(numbers), values.get("error"), values.get("warning")]
    return "\n    ".join([f"  {replayed.method}: {verdict}", *filter(None, details)])


def _save(sample: "Sample", path: Path) -> None:
    import numpy as np
    import pandas as pd

    if path.suffix not in (".npz", ".csv"):
        raise InputError(f"--save-data writes .npz (X, y and beta) or .csv (y and X), not {path}.")
    try:
        with path.open("xb") as file:
            if path.suffix == ".npz":
                truth = {} if sample.beta is None else {"beta": sample.beta}
                np.savez_compressed(file, X=sample.X, y=sample.y, **truth)  # type: ignore[arg-type]
            else:
                names = ["y", *(f"x{j}" for j in range(sample.X.shape[1]))]
                table = pd.DataFrame(np.column_stack([sample.y, sample.X]), columns=names)
                table.to_csv(file, index=False)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from error
