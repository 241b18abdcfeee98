"""Opening a cube. Reads arrays and attributes only, and runs no code that the cube names."""

import os
from typing import Any

import numpy as np
import xarray as xr
import zarr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sievelab.cube.layout import COORDINATES, ArraySpec, Layout
from sievelab.cube.location import Location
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


def open_arrays(location: Location, layout: Layout, writable: bool) -> dict[str, zarr.Array]:
    """A cube's arrays. Each may be larger than the layout, if an extension is under way."""
    store, arrays = location.store(read_only=not writable), {}
    for name, spec in layout.arrays().items():
        try:
            arrays[name] = zarr.open_array(
                store, path=name, zarr_format=3, mode="r+" if writable else "r"
            )
        except Exception as error:
            raise location.damaged(f"its array '{name}' is missing or unreadable") from error
        shape = arrays[name].shape
        if len(shape) != len(spec.dims) or np.less(shape, layout.shape(spec)).any():
            raise location.damaged(f"its array '{name}' has the wrong shape")
    return arrays


def read_layout(location: Location, attrs: dict[str, Any]) -> Layout:
    """The layout in a cube's attributes."""
    try:
        layout = Layout.from_attrs(attrs)
        layout.arrays()
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise location.damaged("its attributes are incomplete") from error
    return layout


def read_region(location: Location, array: zarr.Array, key: tuple[Any, ...]) -> np.ndarray:
    """Part of an array, with one index, slice or list of indices a dimension."""
    try:
        return np.asarray(array.oindex[key])
    except MemoryError:
        raise
    except Exception as error:  # each codec has its own kinds
        raise location.damaged(f"a chunk of '{array.basename}' is unreadable ({error})") from error


class _LazyArray(BackendArray):
    def __init__(self, location: Location, array: zarr.Array, shape: tuple[int, ...]) -> None:
        self.location, self.array, self.shape = location, array, shape
        self.dtype = np.dtype(object if array.dtype.kind in "OT" else array.dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        within = tuple(
            slice(*each.indices(size)) if isinstance(each, slice) else each
            for each, size in zip(key, self.shape, strict=True)
        )
        return read_region(self.location, self.array, within).astype(self.dtype, copy=False)


class _Backend(BackendEntrypoint):
    """Cuts every array to the recorded layout, which an extension updates last."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        location = Location.of(filename_or_obj)
        attrs = location.read_attrs()
        if attrs is None:
            raise InputError(f"There is no cube at {location.name}. Check the path.")
        if attrs.get("creating"):
            raise InputError(
                f"The cube {location.name} is still being created and holds no results. "
                "Try again in a moment, or run its study again if that run has ended."
            )
        layout = read_layout(location, attrs)
        arrays = open_arrays(location, layout, writable=False)
        variables = {
            name: _variable(location, layout, spec, arrays[name])
            for name, spec in layout.arrays().items()
        }
        coordinates = {name: variables.pop(name) for name in COORDINATES if name in variables}
        labels = {dim: layout.labels(dim) for dim in layout.sizes}
        attrs.pop("coordinates", None)
        return xr.Dataset(variables, labels | coordinates, attrs)


def _variable(
    location: Location, layout: Layout, spec: ArraySpec, array: zarr.Array
) -> xr.Variable:
    data = indexing.LazilyIndexedArray(_LazyArray(location, array, layout.shape(spec)))
    encoding = {"preferred_chunks": dict(zip(spec.dims, array.chunks, strict=True))}
    return xr.Variable(spec.dims, data, spec.attrs, encoding)
