"""Write a small study with a method, a design and a metric of its own to ./studies."""

import argparse

from sievelab.study.config.scaffold import write_starter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the study's name")
    parser.add_argument(
        "--r", action="store_true", help="start from R functions in SimDesign's form"
    )


def execute(args: argparse.Namespace) -> None:
    for path in write_starter(args.name, r=args.r):
        print(f"Wrote {path}")
    print(f"Run it with: sievelab run study={args.name}")
