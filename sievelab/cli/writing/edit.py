"""Rename a cube's methods or metrics, or drop levels, methods or metrics. Nothing is refitted."""

import argparse
import sys
from contextlib import suppress

from sievelab.cli.querying import add_words
from sievelab.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE", help="a cube's path, such as results/NAME.zarr")
    add_words(parser, "--rename", "OLD=NEW", "give a method or a metric another name")
    add_words(parser, "--drop", "AXIS=LEVEL", "remove these: n=50,100 method=top metric=fdp")
    parser.add_argument("--yes", action="store_true", help="drop without asking")
    parser.epilog = "Make the same change in the study, or its next run brings back what was there."


def execute(args: argparse.Namespace) -> None:
    from sievelab.cube.provenance import IMPORTED
    from sievelab.cube.where import parse_where
    from sievelab.study.storing.edit import edit

    def agrees(loss: object) -> bool:
        print(loss, flush=True)
        return args.yes or _asked()

    is_attended = args.yes or (sys.stdin is not None and sys.stdin.isatty())
    drop = parse_where(args.drop, "--drop")
    cube = edit(args.cube, _new_names(args.rename), drop, yes=is_attended and agrees)
    advice = " Make the same change in the study before you run it again."
    print(f"Edited {args.cube}.{advice * (IMPORTED not in cube.attrs)}")


def _new_names(words: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for word in words:
        old, equals, new = word.partition("=")
        if not (old and equals and new):
            raise InputError(f"Write --rename as OLD=NEW, not '{word}'.")
        if names.setdefault(old, new) != new:
            raise InputError(f"'{old}' is given two new names. Choose one.")
    return names


def _asked() -> bool:
    with suppress(EOFError):
        return input("That cannot be undone. Go on? [y/N] ").strip().lower() in ("y", "yes")
    return False
