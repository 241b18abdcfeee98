"""Write one CSV row for each replicate and method."""

import argparse
import sys
from pathlib import Path

from sievelab.cli.querying import add_cube, add_words, names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    add_words(parser, "--metrics", "METRIC", "the metrics to write (default: all, and seconds)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.query.export import export_csv
    from sievelab.analysis.query.slicing import as_cube
    from sievelab.analysis.query.texts import with_written_texts
    from sievelab.cube.where import parse_where
    from sievelab.pages.report.write import writing_to

    cube = as_cube(with_written_texts(args.cube), parse_where(args.where))
    pieces = export_csv(cube, names(args.metrics))
    if args.out is None:
        sys.stdout.writelines(pieces)
        return
    # Bad input shows in the first piece, before the file is touched.
    first = next(pieces)
    with writing_to(args.out), args.out.open("w", encoding="utf-8") as file:
        file.write(first)
        file.writelines(pieces)
