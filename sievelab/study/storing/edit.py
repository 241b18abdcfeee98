"""Renaming and dropping in a stored cube, with no fit made again."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sievelab.core.entry import FINISHED
from sievelab.core.errors import InputError
from sievelab.cube import code
from sievelab.cube.copies import is_copy, is_netcdf
from sievelab.cube.entries import EntryReader
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.cube.reader import open_cube, open_entries
from sievelab.cube.schema import Schema
from sievelab.cube.snapshot import existing_attrs
from sievelab.cube.writing.editor import CubeEditor
from sievelab.study.storing.changes import Changes, read_changes

# From the write that decides an edit until its end, the cube holds what was asked for.
_UNFINISHED = "unfinished_request"


@dataclass(frozen=True)
class Loss:
    """What a drop takes: finished fits, and the values of metrics in the fits that stay."""

    fits: int
    of_fits: int
    values: Mapping[str, int]

    def __str__(self) -> str:
        parts = [f"{self.fits:,} of the {self.of_fits:,} finished fits"]
        parts += [f"{count:,} values of the metric '{x}'" for x, count in self.values.items()]
        return f"This drops {', and '.join(parts)}."


def edit(
    cube: str | os.PathLike[str],
    rename: Mapping[str, str] | None = None,
    drop: Mapping[str, Any] | None = None,
    *,
    yes: bool | Callable[[Loss], bool] = False,
) -> xr.Dataset:
    """Rename methods or metrics of a cube, or drop levels, methods or metrics.

    The cube is changed in place, and no fit is run again.

    Parameters
    ----------
    cube : the cube's path
    rename : new names by old ones, such as `{"lasso": "lasso_cv"}`. Drops come first
    drop : what is to go, such as `{"n": [50, 100], "method": "top", "metric": "fdp"}`
    yes : a drop cannot be undone, so it needs True, or a function that is told the loss and agrees

    Returns
    -------
    cube : the changed cube, opened as by `open_cube`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("revised", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> path = "results/revised.zarr"
    >>> cube = sievelab.edit(path, rename={"univariate": "t_tests"}, drop={"n": 50}, yes=True)
    >>> cube["method"].values.tolist(), cube["n"].values.tolist()
    (['t_tests'], [100])
    """
    for name, given in (("rename", rename), ("drop", drop)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} takes a dict, not {given!r}.")
    if not (rename or drop):
        raise InputError("Say what to change, with --rename OLD=NEW or --drop AXIS=LEVEL.")
    location, request = Location.of(cube), repr((dict(rename or {}), dict(drop or {})))
    _refuse_copy(location)
    with locked(location) as check:
        changes = None
        if existing_attrs(location).get(_UNFINISHED) != request:
            reader = open_entries(location)
            stored = Schema(reader.layout, reader.places(), reader.cube.attrs)
            changes = read_changes(stored, rename or {}, drop or {})
            if drop:
                _confirm(_loss(reader, stored, changes), yes)
        with location.writing():
            _carry_out(CubeEditor(location, check), changes, request)
    return open_cube(cube)


def _refuse_copy(location: Location) -> None:
    if is_netcdf(location) or is_copy(location, existing_attrs(location)):
        raise InputError(
            f"{location.name} is a copy that xarray saved, which cannot be edited. Make a cube of "
            f"it with `sievelab merge {location.name} --out NEW`."
        )


def _loss(reader: EntryReader, stored: Schema, changes: Changes) -> Loss:
    """Copies of a computation count once, and are no loss while one of them stays."""
    sources = changes.revision(stored).sources.values()
    staying = {stored.places[position].cell_id for position in sources}
    one_each = {cell_id: positions[0] for cell_id, positions in stored.copies().items()}
    cell_ids, fits, of_fits = list(one_each), 0, 0
    for number, status in reader.rows("status", list(one_each.values())):
        count = int(np.isin(status, FINISHED).sum())
        of_fits += count
        fits += 0 if cell_ids[number] in staying else count
    kept = [one_each[cell_id] for cell_id in staying]
    metrics = changes.dropped.get("metric", ())
    values = {name: sum(reader.count_values(name, kept)) for name in metrics}
    return Loss(fits, of_fits, values)


def _confirm(loss: Loss, yes: bool | Callable[[Loss], bool]) -> None:
    if not callable(yes) and not yes:
        raise InputError(f"{loss} Nothing was changed. To go on, add --yes, or in Python yes=True.")
    if callable(yes) and not yes(loss):
        raise InputError("Nothing was changed.")


def _carry_out(editor: CubeEditor, changes: Changes | None, request: str) -> None:
    editor.location.remove_unfinished_writes()
    editor.recover()
    if changes:
        revision = changes.revision(editor.stored())
        staying = list(revision.sources.values())
        if changes.dropped.keys() - {"metric"}:
            unreported = open_entries(editor.location).reported_nowhere_in(staying)
            revision = changes.without(unreported).revision(editor.stored())
        marked = replace(revision.schema, attrs=revision.schema.attrs | {_UNFINISHED: request})
        editor.revise(replace(revision, schema=marked))
    attrs = existing_attrs(editor.location)
    code.remove_unused(editor.location, attrs)
    editor.set_attrs({name: value for name, value in attrs.items() if name != _UNFINISHED})
