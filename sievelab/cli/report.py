"""Write a cube's HTML report, figures and tables."""

import argparse

from sievelab.cli.querying import add_cube


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--out", metavar="FOLDER", help="default: NAME_report beside NAME.zarr")
    parser.add_argument(
        "--baseline", metavar="METHOD", help="default: the first method that holds its level"
    )


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.query.slicing import as_cube
    from sievelab.cube.where import parse_where
    from sievelab.pages.report.write import write_report

    print(write_report(as_cube(args.cube, parse_where(args.where)), args.out, args.baseline))
