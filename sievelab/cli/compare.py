"""Print each method's or level's difference from a baseline, with intervals."""

import argparse

from sievelab.cli.querying import add_query, print_query


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--baseline",
        required=True,
        metavar="METHOD",
        help="what to subtract: a method, or AXIS=LEVEL",
    )
    add_query(parser)


def execute(args: argparse.Namespace) -> None:
    print_query(args, args.baseline)
