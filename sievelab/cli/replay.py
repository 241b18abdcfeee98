"""Run one replicate again in this process, and compare it with the cube."""

import argparse
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from sievelab.cli.querying import add_words
from sievelab.core.errors import InputError

if TYPE_CHECKING:
    from sievelab.core.sample import Sample
    from sievelab.engine.replay import Replayed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE")
    add_words(parser, "--where", "AXIS=LEVEL", "the cell and replicate=R; by default every method")
    parser.add_argument("--save-data", type=Path, metavar="FILE", help="write an .npz or .csv file")
    parser.add_argument(
        "--debug",
        action="store_true",
        help="enter the debugger at an exception, or else at the start",
    )
    parser.add_argument("--plugins", metavar="FOLDER", help="the study's folder, if it has moved")
    parser.add_argument(
        "--study",
        help="try the present code of this YAML study or Python script; exit with 1 if it fails",
    )
    add_words(parser, "--set", "KEY=VALUE", "overrides for that study, as in a run")
    parser.epilog = "This runs the code that the cube names, so replay only cubes that you trust."


def execute(args: argparse.Namespace) -> int:
    import pdb

    from sievelab.cube.where import parse_where
    from sievelab.engine.replay import Replay

    replay = Replay(args.cube, parse_where(args.where), args.plugins, args.study, args.set)
    for change in replay.changes:
        print(f"Changed since the run: {change}.", file=sys.stderr)
    if args.study and not replay.changes:
        print("The study has not changed since the run.", file=sys.stderr)
    if args.save_data:
        _save(replay.sample(), args.save_data)
        print(f"Saved the data to {args.save_data}", file=sys.stderr)
    errors: list[BaseException] = []
    replayed = replay.run(errors.append)
    for error in errors:
        traceback.print_exception(error)
    print(replay.label, *(_describe(fit, bool(args.study)) for fit in replayed), sep="\n")
    if args.debug and errors:
        pdb.post_mortem(errors[0].__traceback__)
    elif args.debug:
        pdb.runcall(replay.run)
    if args.study:
        return 1 if any(fit.fails for fit in replayed) else 0
    return 1 if any(each.differences for each in replayed) else 0


def _describe(replayed: "Replayed", is_revised: bool) -> str:
    values, stored = replayed.entry.values, replayed.stored.name.lower().replace("_", " ")
    if replayed.matches:
        verdict = "matches the cube"
    elif replayed.differences:
        verdict = f"DIFFERS from the cube ({stored} there) in {', '.join(replayed.differences)}"
    else:
        verdict = f"is {stored} in the cube"
    numbers = [f"{k}={v:.6g}" for k, v in values.items() if isinstance(v, float) and k != "seconds"]
    details = [" ".join(numbers), *map(values.get, ("error", "metric_notes", "warning"))]
    if is_revised and replayed.had_failed:
        details.append("It still fails." if replayed.fails else "The failure is gone.")
    return "\n    ".join([f"  {replayed.method}: {verdict}", *filter(None, details)])


def _save(sample: "Sample", path: Path) -> None:
    import numpy as np
    import pandas as pd

    if path.suffix not in (".npz", ".csv"):
        raise InputError(f"--save-data writes .npz (X, y and beta) or .csv (y and X), not {path}.")
    given = {"X": sample.X, "y": sample.y, "beta": sample.beta, **sample.extras}
    given |= dict(zip(("validation_X", "validation_y"), sample.validation or (), strict=False))
    arrays = {k: x for k, x in given.items() if isinstance(x, np.ndarray | int | float)}
    if path.suffix == ".csv" and not {"X", "y"} & set(arrays):
        raise InputError("This design has neither X nor y for a table. Save its data as .npz.")
    try:
        with path.open("xb") as file:
            if path.suffix == ".npz":
                np.savez_compressed(file, **arrays)  # type: ignore[arg-type]
            else:
                names = ["time", "event"] if sample.family == "cox" else ["y"]
                response = pd.DataFrame(sample.y, columns=None if sample.y is None else names)
                columns = pd.DataFrame(sample.X).add_prefix("x")
                pd.concat([response, columns], axis=1).to_csv(file, index=False)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from error
