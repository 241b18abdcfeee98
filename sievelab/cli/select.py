"""Select variables in your own table or genotype file."""

import argparse
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from sievelab.analysis.tables.render import DATA_FORMATS, FORMATS, render
from sievelab.cli import file_form
from sievelab.core.errors import InputError
from sievelab.data.names import quoted, some
from sievelab.data.options import MISSING_POLICIES, TRANSFORMS, ReadOptions
from sievelab.selection import DEFAULT_METHOD, FAMILY_METHOD

logger = logging.getLogger(__name__)

_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}


class _Single(argparse.Action):
    """Stores the last value, as argparse does, and keeps them all so that a repeat can be told."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, option_string: Any = None
    ) -> None:
        setattr(namespace, self.dest, value)
        namespace.given = [*namespace.given, (self.option_strings[0], value)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options, in groups."""
    parser.add_argument(
        "file", metavar="FILE", help="a table, PLINK or VCF genotypes, or an expression file"
    )
    parser.set_defaults(given=[])
    for title, add_options in (
        ("model", _add_model),
        ("output", _add_output),
        ("columns and missing values", _add_columns),
        (file_form.TITLE, _add_form),
    ):
        add_options(partial(parser.add_argument_group(title).add_argument, action=_Single))


def _add_model(add: Callable[..., Any]) -> None:
    add("--response", required=True, metavar="NAME", help="the column to explain")
    add("--family", metavar="NAME", help=f"binomial, poisson or cox; {FAMILY_METHOD} by default")
    add("--event", metavar="NAME", help="the column of events, if the response is a survival time")
    add("--positive", metavar="LABEL", help="the label that is 1, in the response or the events")
    add(
        "--phenotypes",
        action="append",
        metavar="FILE",
        help="a table with the response or covariates, joined by sample id; may be repeated",
    )
    add("--covariates", **_NAMES, help="columns kept in the model, untested; also PC1,PC2 or 'PC*'")
    add("--interactions", **_NAMES, help="add the pairwise products of these columns; * matches")
    add("--method", **_NAMES, help=f"from `sievelab list` (default: {DEFAULT_METHOD}, with sets)")
    add(
        "--groups",
        metavar="FILE",
        help="columns variable and group, for a method that tests groups",
    )
    add("--level", type=float, help="the nominal error rate (default: 0.05)")
    add("--seed", type=int, default=0, help="for the splits and permutations (default: 0)")
    add("--set", **_NAMES | {"metavar": "KEY=VALUE"}, help="other parameters of the methods")


def _add_output(add: Callable[..., Any]) -> None:
    add("--format", choices=FORMATS, default="table", help="csv and json list every variable")
    add("--details", action="store_true", help="add frequency, position and more to the CSV")
    add("--report", type=Path, metavar="FILE.html", help="also write a report with a figure")


def _add_columns(add: Callable[..., Any]) -> None:
    add("--id", metavar="NAME", help="the column of sample ids")
    add("--ignore", **_NAMES, help="columns to leave out")
    add("--keep", **_NAMES, help="columns to use although they look like ids")
    add("--categorical", **_NAMES, help="columns whose numbers are labels")
    add("--numeric", **_NAMES, help="columns whose numbers are no categories or case/control codes")
    add("--transform", choices=TRANSFORMS, help="take raw counts to log2 counts per million")
    add("--transpose", action="store_true", help="FILE has a row for each variable")
    add("--missing", choices=MISSING_POLICIES, help="for missing predictors (default: refuse)")
    add("--na", **_NAMES | {"metavar": "VALUE"}, help="further codes for a missing value")


def _add_form(add: Callable[..., Any]) -> None:
    file_form.add_form(add)
    add("--phenotype-sheet", action="append", metavar="NAME", help="the sheet for --phenotypes")


def execute(args: argparse.Namespace) -> None:
    """Select, print, and write the report."""
    from sievelab.selection.output import sets, tables, wording
    from sievelab.selection.run import select

    if args.report:
        from sievelab.selection.output.report import check_destination

        check_destination(args.report)
    settings = [_setting(word) for word in args.set]
    _warn_of_repeats([*args.given, *((f"--set {key}", value) for key, value in settings)])
    methods = [name for word in args.method for name in word.split(",") if name]
    with _progress() as progress:
        selection = select(
            args.file,
            args.response,
            method=methods or DEFAULT_METHOD,
            family=args.family,
            event=args.event,
            level=args.level,
            seed=args.seed,
            phenotypes=args.phenotypes,
            covariates=args.covariates,
            interactions=args.interactions,
            groups=args.groups,
            settings=dict(settings),
            progress=progress,
            **{field.name: getattr(args, field.name) for field in fields(ReadOptions)},
        )
    set_tables = [sets.set_table(selection, name) for name in selection.found_sets]
    if args.format in DATA_FORMATS:
        shown = [tables.every_variable(selection, details=args.details or args.format == "json")]
        on_sets = [line for each in set_tables for line in each.notes]
        for line in (wording.headline(selection), *wording.findings(selection), *on_sets):
            logger.info(line)
    else:
        table = tables.selected_variables(selection)
        on_none = [line for each in set_tables if not each.rows for line in each.notes]
        shown = [replace(table, notes=[*table.notes, *on_none])]
        shown += [each for each in set_tables if each.rows]
    sys.stdout.write("\n".join(render(each, args.format) for each in shown))
    if args.report:
        selection.write_report(args.report)
        logger.info("Wrote %s", args.report)


def _warn_of_repeats(given: list[tuple[str, Any]]) -> None:
    """The last value wins, since scripts override their own defaults that way. Say so."""
    values_of: dict[str, list[str]] = {}
    for option, value in given:
        values_of.setdefault(option, []).append(str(value))
    for option, values in values_of.items():
        if len(set(values)) > 1:
            logger.warning(
                f"{option} takes one value, and was given {some(values)}. Only the last, "
                f"{quoted(values[-1])}, is used."
            )


def _setting(word: str) -> tuple[str, Any]:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        override = OverridesParser.create().parse_override(word)
    except HydraException:
        override = None
    if override is None or override.is_sweep_override() or override.is_delete():
        raise InputError(f"--set takes KEY=VALUE, as in correction=holm, not {word!r}.")
    return override.key_or_group, override.value()


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """A live line with the elapsed time on a terminal; elsewhere one line for each fit."""
    if not sys.stderr.isatty():
        yield lambda step: logger.info(step) if step.startswith("Fitting") else None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("Starting", total=None)
        yield lambda step: display.update(task, description=step)
