"""Run one replicate again in this process, and compare it with the cube."""

import argparse
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from sievelab.cli.querying import add_words

if TYPE_CHECKING:
    from sievelab.engine.replay import Replayed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE")
    add_words(parser, "--where", "AXIS=LEVEL", "the cell and replicate=R; by default every method")
    parser.add_argument(
        "--save-data", type=Path, metavar="FILE", help="write an .npz, .csv or .rds file"
    )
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
        from sievelab.study.sample_file import save_sample

        left_out = save_sample(replay.sample(), args.save_data)
        but = f", but for {', '.join(left_out)}" if left_out else ""
        print(f"Saved the data to {args.save_data}{but}", file=sys.stderr)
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
