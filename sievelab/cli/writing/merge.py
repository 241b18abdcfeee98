"""Join runs of one study, made on different machines or days, into one cube."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cubes", nargs="+", metavar="CUBE", help="the runs, which are only read")
    parser.add_argument("--out", required=True, metavar="CUBE", help="the new cube")
    parser.epilog = "Entries held twice must agree. A different seed or changed code is refused."


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.query.entries import Entries
    from sievelab.cube.merge import merge

    counts = Entries(merge(args.cubes, args.out)).counts()
    listed = ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if n)
    print(f"Merged into {args.out}: {listed or 'no'} fits.")
