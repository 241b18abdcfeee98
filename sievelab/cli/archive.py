"""Write a journal supplement: the cube, the study's files, versions and report, as one zip file."""

import argparse

from sievelab.cli.querying import add_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE", help="a cube's path, such as results/NAME.zarr")
    parser.add_argument("--out", metavar="FILE.zip", required=True, help="the file to write")
    parser.add_argument("--without-data", action="store_true", help="leave the data files out")
    parser.add_argument(
        "--without-per-variable", action="store_true", help="leave the per-variable arrays out"
    )
    add_words(parser, "--include", "PATH", "further files or folders to put in")
    parser.add_argument("--plugins", metavar="FOLDER", help="the study's folder, if it has moved")
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    parser.epilog = "For a cube that does not list its files, this loads the code that it names."


def execute(args: argparse.Namespace) -> None:
    from sievelab.supplement.archive import archive

    written = archive(
        args.cube,
        args.out,
        data=not args.without_data,
        per_variable=not args.without_per_variable,
        include=args.include,
        plugins=args.plugins,
        overwrite=args.overwrite,
    )
    print(written)
