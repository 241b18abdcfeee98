"""Print each estimand's bias, precision and coverage, with Monte Carlo standard errors."""

import argparse

from sievelab.cli.querying import add_table, add_words, print_results, table_options
from sievelab.core.runtime.garbage import collection_paused, libraries_spared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_table(parser, "the measures to show, such as bias coverage (default: all)")
    add_words(parser, "--estimands", "NAME", "the estimands to show (default: all)")
    parser.add_argument(
        "--baseline", metavar="METHOD", help="for relative_precision (default: the first method)"
    )
    parser.add_argument(
        "--confidence",
        type=float,
        default=0.95,
        help="of intervals made from standard errors, and of tests (default: 0.95)",
    )


def execute(args: argparse.Namespace) -> None:
    with collection_paused():
        from sievelab.analysis.stats.performance import query_performance, usual_layout

    with libraries_spared():
        results = query_performance(
            args.cube,
            baseline=args.baseline,
            estimands=args.estimands,
            confidence=args.confidence,
            **table_options(args),
        )
        if not (args.rows or args.columns):
            layout = usual_layout(results)
            args.rows, args.columns = layout.rows, layout.columns
        print_results(results, args)
