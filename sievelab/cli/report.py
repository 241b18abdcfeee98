"""Write a cube's HTML report, figures and tables."""

import argparse

from sievelab.cli.querying import add_cube


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--out", metavar="FOLDER", help="default: NAME_report beside NAME.zarr")


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.report import write_report
    from sievelab.analysis.slicing import as_cube, parse_where

    print(write_report(as_cube(args.cube, parse_where(args.where)), args.out))
