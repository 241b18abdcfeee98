"""Make a cube of a table of results that other software has computed."""

import argparse
import logging
from typing import Any

from sievelab.cli import file_form
from sievelab.core.text import plain_text
from sievelab.data.names import Caution, counted
from sievelab.data.options import FILE_FORM, as_names

logger = logging.getLogger(__name__)

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
_ESTIMATION = {
    "estimate": "the estimate",
    "se": "its standard error",
    "truth": "its true value: a column, a number, or numbers by estimand as in a=1,b=2",
    "df": "its degrees of freedom, given as --truth is",
    "lower": "the lower end of its interval",
    "upper": "the upper end",
    "p_value": "its p-value",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a row for each fit, or each fit and estimand")
    parser.add_argument("--out", required=True, metavar="CUBE", help="the new cube")
    add = parser.add_argument_group("columns that say what a row is about").add_argument
    add("--factors", **_SEVERAL, metavar="COL", help="those whose levels make a cell")
    add("--method", metavar="COL", help="the method (default: there is one)")
    add("--replicate", metavar="COL", help="the data set (default: rows are paired by their order)")
    add("--estimand", metavar="COL", help="what is estimated (default: one thing)")
    add = parser.add_argument_group("columns of results").add_argument
    for role, meaning in _ESTIMATION.items():
        metavar = "NUMBER_OR_COL" if role in ("truth", "df") else "COL"
        add("--" + role.replace("_", "-"), metavar=metavar, help=meaning)
    add("--metrics", **_SEVERAL, metavar="COL", help="numbers, or true and false, to average")
    add("--na", **_SEVERAL, metavar="VALUE", help="further codes for a missing value")
    file_form.add_form(parser.add_argument_group(file_form.TITLE).add_argument)


def execute(args: argparse.Namespace) -> None:
    from sievelab.analysis.query.entries import Entries
    from sievelab.importing.roles import Roles
    from sievelab.importing.run import import_table

    given = vars(args)
    estimation = {role: given[role] for role in _ESTIMATION if given[role] is not None}
    factors, metrics = as_names(args.factors), as_names(args.metrics)
    roles = Roles(factors, args.method, args.replicate, args.estimand, estimation, metrics)
    form = {name: given[name] for name in ("na", *FILE_FORM)}
    for note in import_table(args.file, args.out, roles, form):
        logger.log(logging.WARNING if isinstance(note, Caution) else logging.INFO, plain_text(note))
    entries = Entries(args.out)
    counts, n_cells = entries.counts(), len(entries.groups(entries.factors[:-1]))
    missing = f" Missing: {counted(counts['failed'], 'fit')}." * bool(counts["failed"])
    print(
        f"Imported into {args.out}: {counted(counts['done'], 'fit')} of "
        f"{counted(entries.shape[-1], 'method')} in {counted(n_cells, 'cell')}.{missing}"
    )
