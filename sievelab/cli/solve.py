"""Find where a metric crosses a target along an axis, such as the n for a power of 0.8."""

from __future__ import annotations

import argparse
import logging
import math
import sys
from typing import TYPE_CHECKING

from sievelab.analysis.tables.render import DATA_FORMATS, FORMATS, Table, render
from sievelab.cli.querying import add_cube, add_words, names
from sievelab.core.levels import level_text, name_of
from sievelab.stats.rounding import to_error

if TYPE_CHECKING:
    from sievelab.analysis.stats.solve import Solution, Solutions

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--metric", required=True, help="a scalar metric, such as sensitivity")
    parser.add_argument("--target", required=True, type=float, help="its value, such as 0.8")
    parser.add_argument("--along", required=True, metavar="AXIS", help="an axis of numbers")
    add_words(parser, "--pool", "AXIS", "other axes to average over, or all")
    parser.add_argument("--format", choices=FORMATS, default="table")


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.stats.solve import find_solutions
    from sievelab.cube.where import parse_where

    where, pool = parse_where(args.where), names(args.pool)
    solutions = find_solutions(args.cube, args.metric, args.target, args.along, where, pool)
    if args.format in DATA_FORMATS:
        table = Table.from_frame(solutions.frame())
        for note in solutions.remarks() + solutions.notes:
            logger.warning(note)
    else:
        table = _for_reading(solutions)
    sys.stdout.write(render(table, args.format))


def _for_reading(solutions: Solutions) -> Table:
    items, along = solutions.items, solutions.along
    shown = [x for x in solutions.factors if x == "method" or len({y.labels[x] for y in items}) > 1]
    rows = []
    for item in items:
        labels = [level_text(item.labels[name]) for name in shown]
        advice = [",".join(map(name_of, item.next_levels)), item.next_replicates]
        rows.append([*labels, *_rounded(item), *advice])
    columns = [*shown, "estimate", "low", "high", "next levels", "next replicates"]
    title = f"The {along} at which {solutions.metric} is {solutions.target:g}"
    legend = (
        f"The interval from low to high has 95% confidence. To narrow it, add the next levels to "
        f"grid.{along}, and run the next number of replicates, which about halves it."
    )
    return Table(columns, rows, title, [legend, *solutions.remarks(), *solutions.notes])


def _rounded(item: Solution) -> list[str]:
    if math.isnan(item.estimate):
        return ["–"] * 3
    error = min(item.estimate - item.low, item.high - item.estimate) / 2
    return [to_error(value, item.estimate, error) for value in (item.estimate, item.low, item.high)]
