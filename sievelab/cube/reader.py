"""Opening a cube. Reads arrays and attributes only, and runs no code that the cube names."""

import copy
import os
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sievelab.core.runtime.xarray_alone import keep_xarray_from_importing_dask
from sievelab.cube.attributes import let_netcdf_save_cubes
from sievelab.cube.copies import is_copy, is_netcdf, open_copy
from sievelab.cube.entries import EntryReader
from sievelab.cube.layout import COORDINATES, Layout
from sievelab.cube.location import Location
from sievelab.cube.snapshot import Snapshot, existing_attrs

keep_xarray_from_importing_dask()


def open_cube(path: str | os.PathLike[str], chunks: Any = None) -> xr.Dataset:
    """Open the stored results of a study, also while a run is writing them.

    Values are read in this process when they are used, so that a Dask client whose workers
    cannot see the cube plays no part.

    Parameters
    ----------
    path : the cube's path or URL. A cube or a slice that xarray has saved, as Zarr or as NetCDF,
        opens too
    chunks : pass `{}` for Dask arrays instead

    Returns
    -------
    cube : a lazy xarray Dataset. Its dimensions are the grid's axes, `method` and `replicate`, and
        its variables include each metric and `status`. Select a method with a dict, as below:
        xarray takes `sel(method=...)` for an option of its own

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("stored", grid=grid, methods=["univariate"], replicates=10)
    >>> _ = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> cube = sievelab.open_cube("results/stored.zarr")
    >>> float(cube["sensitivity"].sel({"n": 100, "method": "univariate"}).mean())
    1.0
    """
    location = Location.of(path)
    if is_netcdf(location):
        cube = open_copy(location, chunks)
    else:
        is_foreign = is_copy(location, existing_attrs(location))
        cube = open_copy(location, chunks) if is_foreign else _open_store(location, chunks)
    cube.attrs = {name: "" if value is None else value for name, value in cube.attrs.items()}
    let_netcdf_save_cubes()
    cube.encoding["source"] = location.path if location.is_local else location.name
    return cube


def open_entries(location: Location) -> EntryReader:
    """A reader of the entries of a cube that sievelab has written."""
    cube = _open_store(location, None)
    return EntryReader(cube, Layout.from_attrs(cube.attrs))


def _open_store(location: Location, chunks: Any) -> xr.Dataset:
    snapshot = Snapshot(location)
    return xr.open_dataset(
        location.name, engine=_Backend, chunks=chunks, cache=False, snapshot=snapshot
    )


class _LazyArray(BackendArray):
    def __init__(self, cube: Snapshot, name: str) -> None:
        self.cube, self.name = cube, name
        self.shape = cube.layout.shape(spec := cube.specs[name])
        self.dtype = np.dtype(object if spec.dtype == "str" else spec.dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        return self.cube.read(self.name, *key).astype(self.dtype, copy=False)


class _Backend(BackendEntrypoint):
    """Cuts every array to the recorded layout, which an extension updates last."""

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: Any = None, snapshot: Any = None
    ) -> xr.Dataset:
        cube: Snapshot = snapshot
        variables = {name: _variable(cube, name) for name in cube.specs}
        coordinates = {name: variables.pop(name) for name in COORDINATES if name in variables}
        labels = {dim: cube.layout.labels(dim) for dim in cube.layout.sizes}
        attrs = {k: x for k, x in copy.deepcopy(cube.attrs).items() if k != "coordinates"}
        return xr.Dataset(variables, labels | coordinates, attrs)


def _variable(cube: Snapshot, name: str) -> xr.Variable:
    spec = cube.specs[name]
    data = indexing.LazilyIndexedArray(_LazyArray(cube, name))
    encoding: dict[str, Any] = {
        "preferred_chunks": dict(zip(spec.dims, cube.chunks[name], strict=True))
    }
    if spec.dtype == "int64":  # NetCDF 3 lacks it, and an id is exact as a float
        encoding["dtype"] = "float64"
    return xr.Variable(spec.dims, data, spec.attrs, encoding)
