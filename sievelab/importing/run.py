"""Importing a table of results."""

import logging
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import xarray as xr

from sievelab.core.errors import InputError, SievelabWarning, unknown_name
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.cube.reader import open_cube
from sievelab.cube.writing.writer import CubeWriter
from sievelab.data.names import Caution, some
from sievelab.data.options import FILE_FORM, as_names, read_options
from sievelab.data.readers.detect import Source, read_table
from sievelab.data.readers.rows import table_from_rows
from sievelab.data.table import UNNAMED
from sievelab.importing.columns import Columns
from sievelab.importing.contents import Contents
from sievelab.importing.gaps import look_alikes, missing_rows, missing_values
from sievelab.importing.roles import Given, Roles
from sievelab.importing.rows import place_rows
from sievelab.importing.values import read_estimation, read_metrics

logger = logging.getLogger(__name__)
_UNFINISHED = "unfinished_import"


def import_results(
    table: Source,
    out: str | os.PathLike[str],
    *,
    factors: str | Sequence[str] | None = None,
    method: str | None = None,
    replicate: str | None = None,
    estimate: str | None = None,
    se: str | None = None,
    truth: Given | None = None,
    estimand: str | None = None,
    df: Given | None = None,
    lower: str | None = None,
    upper: str | None = None,
    p_value: str | None = None,
    metrics: str | Sequence[str] | None = None,
    **form: Any,
) -> xr.Dataset:
    """Make a cube of simulation results from other software, so that sievelab can analyse them.

    The table has a row for each fit, or each fit and estimand. Cells count as independent, and the
    methods of one cell and replicate as paired. Warns of missing rows and values.

    Parameters
    ----------
    table : a DataFrame, or a file in any format that `select` reads
    out : the new cube. An existing one is never replaced
    factors : the columns whose levels make a cell
    method : the column that names the method. Without it, there is one method
    replicate : the column that names the data set. Without it, rows are paired by their order
    estimate, se, lower, upper, p_value : the columns of the estimate, its standard error, the ends
        of its interval and its p-value
    truth, df : the true value and the degrees of freedom: a column, a number, or a dict by estimand
    estimand : the column that names what is estimated, if there are several
    metrics : columns of numbers, or of true and false, to summarise by their means
    form : `na`, `encoding`, `separator`, `decimal`, `header_line`, `sheet`, `hidden` and
        `max_memory`, as for `select`

    Returns
    -------
    cube : the new cube, opened as by `open_cube`

    Examples
    --------
    >>> import pandas as pd
    >>> import sievelab
    >>> table = pd.DataFrame({"model": ["a", "a", "b", "b"], "run": [1, 2, 1, 2]})
    >>> table["b"] = [0.75, 1.25, 1.25, 1.75]
    >>> cube = sievelab.import_results(
    ...     table, "imported.zarr", method="model", replicate="run", estimate="b", truth=1
    ... )
    >>> sievelab.performance(cube, "bias")[["method", "mean"]].values.tolist()
    [['a', 0.0], ['b', 0.5]]
    """
    given = {"estimate": estimate, "se": se, "truth": truth, "df": df}
    given |= {"lower": lower, "upper": upper, "p_value": p_value}
    estimation = {role: value for role, value in given.items() if value is not None}
    names = [None if name is None else str(name) for name in (method, replicate, estimand)]
    roles = Roles(as_names(factors), names[0], names[1], names[2], estimation, as_names(metrics))
    cautions = []
    for note in import_table(table, out, roles, form):
        if isinstance(note, Caution):
            cautions.append(note)
        else:
            logger.info(note)
    if cautions:
        warnings.warn(" ".join(cautions), SievelabWarning, stacklevel=2)
    return open_cube(out)


def import_table(
    source: Source, out: str | os.PathLike[str], roles: Roles, form: dict[str, Any]
) -> list[str]:
    """Write the cube, and give the notes on what was read and what is missing."""
    for name in form.keys() - {"na", *FILE_FORM}:
        raise unknown_name("option", name, [*vars(roles), "na", *FILE_FORM])
    location = Location.of(out)
    _refuse_taken(location)
    table = read_table(source, read_options(form), table_from_rows)
    columns = Columns(table)
    rows = place_rows(columns, roles)
    estimation, metrics = read_estimation(columns, roles, rows), read_metrics(columns, roles, rows)
    contents = Contents(PurePath(location.path).stem, table.source, rows, estimation, metrics)
    notes = [*table.notes, *missing_rows(rows), *missing_values(rows, estimation, metrics)]
    notes += look_alikes(rows)
    for old, new in contents.renamed:
        notes.append(Caution(f"'{old}' is named '{new}' in the cube, which cannot take that name."))
    unused = [x for j, x in enumerate(table.names) if j not in columns.used and x != UNNAMED]
    if unused:
        notes.append(f"Columns that were not imported: {some(unused, 20)}.")
    with locked(location) as check_lock:
        _refuse_taken(location)
        _write(location, contents, check_lock)
    return notes


def _refuse_taken(location: Location) -> None:
    """What a killed import has left is no loss, so the same command starts over."""
    attrs = location.read_attrs()
    if attrs is not None and not attrs.get(_UNFINISHED):
        raise InputError(f"{location.name} is a cube already. Import into a new path.")


def _write(location: Location, contents: Contents, check_lock: Callable[[], None]) -> None:
    schema = contents.schema
    try:
        marked = replace(schema, attrs=schema.attrs | {_UNFINISHED: True})
        writer = CubeWriter(location, marked, None, check_lock)
        writer.save([], names=contents.estimand_names())
        for batch in contents.done_fits():
            check_lock()
            writer.save_batch(batch)
            if writer.is_fold_due:
                writer.fold(check_lock)
        writer.save_all(contents.missing_fits())
        writer.finish(check_lock)
        writer.set_attrs(schema.attrs)
    except BaseException:
        check_lock()  # Without the lock, what lies there may be another writer's.
        location.remove("")
        raise
