"""Count a cube's done, failed and pending fits, and list the failures."""

import argparse
import json
from typing import Any

from sievelab.analysis.render import Table, plain_text, render
from sievelab.cli.querying import add_cube


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--all", action="store_true", help="list every failure")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.failures import LISTED_FAILURES, status
    from sievelab.analysis.slicing import parse_where

    limit = None if args.all else LISTED_FAILURES
    state = status(args.cube, where=parse_where(args.where), max_failures=limit)
    print(json.dumps(state, indent=2) if args.format == "json" else _as_text(state))


def _as_text(state: dict[str, Any]) -> str:
    from sievelab.analysis.entries import COUNTED

    rows = [[name, *counts.values()] for name, counts in state["methods"].items()]
    rows.append(["all", *(state[name] for name in COUNTED)])
    title = f"{state['study']}: {'partial' if state['pending'] else 'finished'}"
    lines = [render(Table(["method", *COUNTED], rows, title))]
    for failure in state["failures"]:
        lines += [plain_text(failure["error"]), f"  {plain_text(failure['replay'])}"]
    if unlisted := state["failed"] - len(state["failures"]):
        lines.append(f"{unlisted:,} more failed; --all lists them.")
    return "\n".join(lines).rstrip()
