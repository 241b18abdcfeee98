"""Opening a cube. Reads arrays and attributes only, and runs no code that the cube names."""

import os
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sievelab.cube.layout import COORDINATES
from sievelab.cube.location import Location
from sievelab.cube.snapshot import Snapshot
from sievelab.errors import InputError


def open_cube(path: str | os.PathLike[str], chunks: Any = None) -> xr.Dataset:
    """Open a cube lazily, also while a run is writing it.

    Values are read in this process when they are used, so that a Dask client whose workers
    cannot see the cube plays no part. Pass `chunks={}` for Dask arrays instead.
    """
    location = Location.of(path)
    cube = xr.open_dataset(location.name, engine=_Backend, chunks=chunks, cache=False)
    cube.encoding["source"] = location.path if location.is_local else location.name
    return cube


class _LazyArray(BackendArray):
    def __init__(self, cube: Snapshot, name: str) -> None:
        self.cube, self.name = cube, name
        self.shape = cube.layout.shape(spec := cube.arrays.specs[name])
        self.dtype = np.dtype(object if spec.dtype == "str" else spec.dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        within = tuple(
            slice(*each.indices(size)) if isinstance(each, slice) else each
            for each, size in zip(key, self.shape, strict=True)
        )
        return self.cube.read(self.name, *within).astype(self.dtype, copy=False)


class _Backend(BackendEntrypoint):
    """Cuts every array to the recorded layout, which an extension updates last."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        location = Location.of(filename_or_obj)
        stamp = location.stamp()
        attrs = location.read_attrs()
        if attrs is None:
            raise InputError(f"There is no cube at {location.name}. Check the path.")
        if attrs.get("creating"):
            raise InputError(
                f"The cube {location.name} is still being created and holds no results. "
                "Try again in a moment, or run its study again if that run has ended."
            )
        cube = Snapshot(location, attrs, stamp)
        variables = {name: _variable(cube, name) for name in cube.arrays.specs}
        coordinates = {name: variables.pop(name) for name in COORDINATES if name in variables}
        labels = {dim: cube.layout.labels(dim) for dim in cube.layout.sizes}
        attrs.pop("coordinates", None)
        return xr.Dataset(variables, labels | coordinates, attrs)


def _variable(cube: Snapshot, name: str) -> xr.Variable:
    spec = cube.arrays.specs[name]
    data = indexing.LazilyIndexedArray(_LazyArray(cube, name))
    encoding = {"preferred_chunks": dict(zip(spec.dims, cube.arrays[name].chunks, strict=True))}
    return xr.Variable(spec.dims, data, spec.attrs, encoding)
