"""Cubes in memory that hold only their planned rows, yet have the shape of the whole grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from sievelab.analysis.query.blocks import is_text, load
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import CubeLike
from sievelab.core.entry import Status

_SNAPSHOT_BYTES = 100e6


def snapshot(cube: CubeLike) -> xr.Dataset:
    """The cube with `status`, and its scalar metrics if they are small, read once."""
    entries = Entries(cube)
    stored, copy = entries.cube.variables, entries.cube.copy()
    dims = stored["status"].dims
    scalars = [
        str(name)
        for name in copy.data_vars
        if name != "status" and stored[name].dims == dims and not is_text(stored[name])
    ]
    size = entries.status.size * sum(stored[name].dtype.itemsize for name in scalars)
    held = {name: entries.read(name) for name in scalars if size < _SNAPSHOT_BYTES}
    fixed = {dim: 0 for dim in [*entries.factors, "replicate"] if dim not in dims}
    copy.update({name: lazy.isel(fixed) for name, lazy in on_grid(entries, held).items()})
    for name in {"cell_id", "data_id"}.intersection(stored):
        copy.variables[name].data = load(entries.cube, name).data
    return copy


def on_grid(entries: Entries, arrays: Mapping[str, NDArray[Any]]) -> dict[str, xr.Variable]:
    """`status` and these arrays of shape (rows, replicates), lazily along every factor."""
    row_at = np.full(entries.shape, -1, np.int32)
    row_at[tuple(entries.codes.T)] = entries.planned
    stored, dims = entries.cube.variables, [*entries.factors, "replicate"]
    variables = {}
    for name, values in {"status": entries.status, **arrays}.items():
        fill = np.nan if values.dtype.kind == "f" else Status.NOT_PLANNED
        data = indexing.LazilyIndexedArray(_RowsOnGrid(values, row_at, fill))
        like = stored.get(name, stored["status"])
        variables[name] = xr.Variable(dims, data, like.attrs, like.encoding)
    return variables


class _RowsOnGrid(BackendArray):
    def __init__(self, values: NDArray[Any], row_at: NDArray[np.int32], fill: float) -> None:
        self.values, self.row_at, self.fill = values, row_at, fill
        self.shape, self.dtype = (*row_at.shape, values.shape[1]), values.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        rows, values = np.asarray(self.row_at[key[:-1]]), self.values[:, key[-1]]
        found = np.full((*rows.shape, *values.shape[1:]), self.fill, self.dtype)
        found[rows >= 0] = values[rows[rows >= 0]]
        return found
