"""Write a cube's HTML report, figures and tables."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sievelab.cli.querying import add_cube, add_words
from sievelab.core.errors import InputError

# Hydra's grammar would read the commas, brackets and backslashes of a label as its own.
_TEXT_KEYS = ("title", "x_label", "y_label")
_TEXT_BY_NAME = ("labels", "colours", "markers", "dashes")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--out", metavar="FOLDER", help="default: NAME_report beside NAME.zarr")
    parser.add_argument(
        "--baseline", metavar="METHOD", help="default: the first method that holds its nominal rate"
    )
    add_words(
        parser,
        "--figure-style",
        "KEY=VALUE",
        "restyle all figures: width=85mm font_size=8 greyscale=true formats=pdf,svg "
        "colours.lasso=navy markers.lasso=s style=journal.mplstyle math=true labels.n=TEXT",
    )
    parser.add_argument(
        "--figure",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "KEY=VALUE"),
        help="change any key of one figure: power width=170mm y_label=Power",
    )
    parser.add_argument(
        "--figure-file", metavar="FILE", help="YAML with figure_style: and figures:, as in a study"
    )


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.look import overlaid
    from sievelab.analysis.query.slicing import as_cube
    from sievelab.cube.where import parse_where
    from sievelab.pages.report.write import write_report

    figure_style, figures = _read_file(Path(args.figure_file)) if args.figure_file else ({}, {})
    figure_style = overlaid(figure_style, *map(_option, args.figure_style))
    for name, *words in args.figure:
        figures[name] = overlaid(figures.get(name, {}), *_options_of(name, words))
    cube = as_cube(args.cube, parse_where(args.where))
    print(write_report(cube, args.out, args.baseline, figure_style=figure_style, figures=figures))


def _read_file(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    from sievelab.analysis.spec import entries_of
    from sievelab.core.schema import conform
    from sievelab.study.config.style_files import with_style_files_found
    from sievelab.study.config.yaml_files import read_yaml

    written = read_yaml(path.expanduser())
    if not written.keys() & {"figure_style", "figures"}:
        raise InputError(f"{path} changes no figure. Put its options under 'figure_style:'.")
    written = with_style_files_found(written, path.expanduser().parent)
    figures = {
        name: conform(f"figures.{name}", entry, dict)
        for name, entry in entries_of(written, "figures").items()
    }
    return conform("figure_style", written["figure_style"] or {}, dict), figures


def _options_of(name: str, words: Sequence[str]) -> list[dict[str, Any]]:
    if "=" in name or not words:
        raise InputError("--figure takes a name and then keys, as in --figure power width=85mm.")
    return [_option(word) for word in words]


def _option(word: str) -> dict[str, Any]:
    """`key=value`, or `key.name=value`, where the name may hold dots, as a level such as 0.5."""
    from sievelab.study.config.overrides import parse_override

    path, equals, text = word.partition("=")
    key, dot, name = path.partition(".")
    is_text = key in (_TEXT_BY_NAME if dot else _TEXT_KEYS)
    if not (key and equals and (text or is_text)):
        raise InputError(f"'{word}' is not of the form key=value, such as width=85mm.")
    value = text if is_text else parse_override(f"{key}={text}").value
    return {key: {name: value} if dot else value}
