"""Print each metric's mean and Monte Carlo standard error."""

import argparse

from sievelab.cli.querying import add_query, print_query


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_query(parser)


def execute(args: argparse.Namespace) -> None:
    print_query(args)
