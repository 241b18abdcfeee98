"""What the commands that read a cube share."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sievelab.analysis.tables.render import DATA_FORMATS, FORMATS, Table, render
from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.core.runtime.garbage import collection_paused, libraries_spared

if TYPE_CHECKING:
    from sievelab.analysis.stats.summary import Results

logger = logging.getLogger(__name__)


def add_cube(parser: argparse.ArgumentParser) -> None:
    """Add the cube, and `--where` to slice it."""
    parser.add_argument("cube", metavar="CUBE", help="a cube's path, such as results/NAME.zarr")
    add_words(parser, "--where", "FACTOR=LEVEL", "keep these levels: design=ind,block n=250")


def add_words(parser: argparse.ArgumentParser, flag: str, metavar: str, help: str) -> None:
    """Add an option that takes several words and may be repeated."""
    parser.add_argument(flag, nargs="+", action="extend", default=[], metavar=metavar, help=help)


def add_query(parser: argparse.ArgumentParser) -> None:
    """Add the options of `summary` and `compare`."""
    add_table(parser, "the metrics to show, or seconds (default: all)")
    parser.add_argument(
        "--level", type=float, help="select again from the stored p-values, at this nominal rate"
    )
    parser.add_argument("--correction", help="likewise, with bh, by, holm, bonferroni or none")


def add_table(parser: argparse.ArgumentParser, metrics_help: str) -> None:
    """Add the options that choose a table's numbers and lay them out."""
    add_cube(parser)
    add_words(parser, "--metrics", "METRIC", metrics_help)
    add_words(parser, "--rows", "FACTOR", "factors down the table: axes, method or metric")
    add_words(parser, "--columns", "FACTOR", "factors across the table")
    add_words(parser, "--pool", "AXIS", "axes to average over, or all")
    parser.add_argument(
        "--without-warned",
        nargs="*",
        action="extend",
        metavar="TEXT",
        help="leave out the fits that warned, or those whose warning contains such a text",
    )
    parser.add_argument("--percent", action="store_true", help="show rates in percent")
    parser.add_argument("--digits", type=int, help="decimal places")
    parser.add_argument("--format", choices=FORMATS, default="table")


def names(words: Sequence[str]) -> list[str]:
    """Names that were separated by spaces or commas."""
    return [name.removeprefix("grid.") for word in words for name in word.split(",") if name]


def print_query(args: argparse.Namespace, baseline: str | None = None) -> None:
    """Print the means that `add_query`'s options ask for, or their differences from a baseline."""
    with collection_paused():
        from sievelab.analysis.stats.summary import query

    with libraries_spared():
        options = table_options(args) | {"level": args.level, "correction": args.correction}
        print_results(query(args.cube, baseline=baseline, **options), args)


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """What the options of `add_table` ask of a query, as its keyword arguments."""
    from sievelab.cube.where import parse_where

    shaped = args.rows or args.columns or args.percent or args.digits is not None
    if shaped and args.format in DATA_FORMATS:
        raise InputError(
            f"--format {args.format} is always tidy and unrounded. Leave out --rows, --columns, "
            "--percent and --digits, or choose table, markdown or latex."
        )
    return {
        "metrics": names(args.metrics),
        "where": parse_where(args.where),
        "pool": names(args.pool),
        "without_warned": args.without_warned or args.without_warned is not None,
    }


def print_results(results: Results, args: argparse.Namespace) -> None:
    """Print results in the chosen format; notes go to standard error if it has no room for them."""
    from sievelab.analysis.spec import TableSpec
    from sievelab.analysis.tables.pivot import pivot

    if args.format in DATA_FORMATS:
        table = Table.from_frame(results.frame())
        for note in results.notes():
            logger.warning(note)
    else:
        percent = results.rates if args.percent else []
        rows, columns = names(args.rows), names(args.columns)
        if args.digits is not None:
            check_count("--digits", args.digits, 0, 17)
        spec = TableSpec(rows=rows, columns=columns, percent=percent, digits=args.digits)
        table = pivot(results, spec)
    sys.stdout.write(render(table, args.format))
