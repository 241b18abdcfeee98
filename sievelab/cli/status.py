"""Count a cube's done, failed and pending fits, and list the failures and warnings."""

import argparse
import json
from typing import Any

from sievelab.analysis.tables.render import Table, render
from sievelab.cli.querying import add_cube
from sievelab.core.levels import describe
from sievelab.core.text import plain_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--all", action="store_true", help="list every failure and warning")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.query.failures import LISTED_FAILURES, status
    from sievelab.cube.where import parse_where

    limit = None if args.all else LISTED_FAILURES
    state = status(args.cube, where=parse_where(args.where), max_failures=limit)
    print(json.dumps(state, indent=2) if args.format == "json" else _as_text(state, limit))


def _as_text(state: dict[str, Any], limit: int | None) -> str:
    from sievelab.analysis.query.entries import COUNTED

    columns = [*COUNTED, "warned"] if state["warned"] else COUNTED
    rows = []
    for name, counts in state["methods"].items():
        counts = counts | {"warned": state["warned_by_method"][name]}
        rows.append([name, *(counts[column] for column in columns)])
    rows.append(["all", *(state[column] for column in columns)])
    is_partial = state["pending"] or any(each["state"] == "pending" for each in state["metrics"])
    title = f"{state['study']}: {'partial' if is_partial else 'finished'}"
    lines = [render(Table(["method", *columns], rows, title))]
    lines += [plain_text(fault["message"]) for fault in state["data_faults"]]
    for failure in state["failures"]:
        place = failure["replay"] or describe(failure["where"])
        lines += [plain_text(failure["error"]), f"  {plain_text(place)}"]
    if unlisted := state["failed"] - len(state["failures"]):
        lines.append(f"{unlisted:,} more failed; --all lists them.")
    notes = sorted(state["metrics"], key=lambda each: each["state"])
    for each in notes[:limit]:
        line = "The metric {metric} has no value in {count:,} fits of {method}: {reason}"
        lines.append(plain_text(line.format(**each)))
        lines += [f"  {plain_text(each['replay'])}"] * (each["state"] == "failed")
    if unlisted := len(notes) - len(notes[:limit]):
        lines.append(f"{unlisted:,} more notes on metrics; --all lists them.")
    for warning in state["warnings"][:limit]:
        lines.append(plain_text("{count:,} fits of {method} warned: {message}".format(**warning)))
        lines.append(f"  {plain_text(warning['replay'])}")
    if unlisted := len(state["warnings"]) - len(state["warnings"][:limit]):
        lines.append(f"{unlisted:,} more warnings; --all lists them.")
    return "\n".join(lines).rstrip()
