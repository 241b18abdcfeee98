"""Print a study's aims, data-generating mechanisms, estimands, methods and performance measures."""

import argparse
import sys

from sievelab.cli.querying import add_cube
from sievelab.supplement.document import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--format", choices=FORMATS, default="markdown")


def execute(args: argparse.Namespace) -> None:
    from sievelab.cube.where import parse_where
    from sievelab.supplement.ademp import describe

    sys.stdout.write(describe(args.cube, where=parse_where(args.where), format=args.format))
