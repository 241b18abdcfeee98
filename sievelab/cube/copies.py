"""Cubes that xarray has saved, perhaps sorted or cut first. Their labels are their coordinates.

Such a copy still has the `layout` attribute of its original, which no longer describes it.
"""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
import zarr

from sievelab.core.errors import InputError, RunError
from sievelab.core.levels import name_of
from sievelab.core.moved import with_current_targets
from sievelab.cube.arrays import read_layout
from sievelab.cube.attributes import from_netcdf
from sievelab.cube.journal.edit import ATTRIBUTE
from sievelab.cube.layout import Layout, check_format
from sievelab.cube.location import Location

_NETCDF_SIGNATURES = (b"CDF", b"\x89HD")


def is_netcdf(location: Location) -> bool:
    """Whether this is a NetCDF file on this machine."""
    with suppress(OSError):
        return (
            location.is_local and location.filesystem.head(location.path, 3) in _NETCDF_SIGNATURES
        )
    return False


def is_copy(location: Location, attrs: dict[str, Any]) -> bool:
    """Whether a Zarr store's arrays were written or relabelled by something other than a run."""
    layout = read_layout(location, attrs)
    for name in layout.arrays():
        with suppress(FileNotFoundError, ValueError, KeyError):  # left out of a copy, or damaged
            found = json.loads(location.read(f"{name}/zarr.json"))
            if found["chunk_key_encoding"].get("configuration", {}).get("separator") != ".":
                return True
            break
    if ATTRIBUTE in attrs:  # an edit is under way, so the labels are not yet those of the layout
        return False
    store = location.store(read_only=True)
    for axis, levels in layout.levels.items():
        # A run that is extending the cube may be writing longer labels, or have left them blank.
        with suppress(InputError), location.reading(f"its axis '{axis}'"):
            array = zarr.open_array(store, path=axis, mode="r", zarr_format=3)
            stored = [name_of(each) for each in np.asarray(array[: len(levels)]).tolist()]
            if stored != [*map(name_of, levels)] and array.nchunks_initialized:
                now = location.read_attrs() or attrs  # since an edit may have begun meanwhile
                return ATTRIBUTE not in now and read_layout(location, now).levels == layout.levels
    return False


def open_copy(location: Location, chunks: Any) -> xr.Dataset:
    """A copy, as plain xarray opens it."""
    try:
        with location.reaching():
            if is_netcdf(location):
                cube = xr.open_dataset(location.path, chunks=chunks)
                cube.attrs = from_netcdf(cube.attrs)
            else:
                store = location.store(read_only=True)
                cube = xr.open_zarr(store, consolidated=False, chunks=chunks)
    except RunError:
        raise
    except Exception as error:  # each format and codec has its own kinds
        raise InputError(f"xarray cannot open {location.name}: {error}") from error
    check_format(cube.attrs, location.name)
    cube.attrs = with_current_targets(cube.attrs)
    with location.reading("the id of a cell"):
        ids = {
            name: cube[name].fillna(0).variable.astype(np.int64)
            for name in ("cell_id", "data_id")
            if name in cube.coords
        }
    return cube.assign_coords(ids)


def with_layout(cube: xr.Dataset) -> tuple[xr.Dataset, Layout]:
    """A cube or a slice with every dimension in its place, and the layout that it has in fact."""
    recorded, source = Layout.from_attrs(cube.attrs), cube.encoding.get("source", "The cube")
    for name in ("status", "cell_id", "data_id", *recorded.levels, "replicate"):
        if name not in cube.variables:
            raise InputError(f"{source} lacks '{name}'. Use the cube that it was cut from.")
    sizes = {dim: cube.sizes.get(dim, 1) for dim in recorded.sizes}
    labels = {dim: np.atleast_1d(cube[dim]) for dim in sizes if dim in cube.coords}
    levels = {}
    for axis, known in recorded.levels.items():
        by_name = {name_of(level): level for level in known}
        names = [name_of(label) for label in labels[axis].tolist()]
        if unknown := [name for name in names if name not in by_name]:
            raise InputError(f"{source} has {axis}={unknown[0]}, a label that its study never had.")
        levels[axis] = [by_name[name] for name in names]
    specs = {name: x for name, x in recorded.arrays().items() if name in cube.variables}
    variables = {name: _in_order(cube.variables[name], x.dims) for name, x in specs.items()}
    outputs = {name: each for name, each in recorded.outputs.items() if name in specs}
    widths = {dim: sizes[dim] for dim in recorded.widths if dim in labels}
    replicates = int(labels["replicate"].max(initial=-1)) + 1
    layout = replace(recorded, levels=levels, replicates=replicates, widths=widths, outputs=outputs)
    return xr.Dataset(variables, labels, cube.attrs), layout


def _in_order(variable: xr.Variable, dims: tuple[str, ...]) -> xr.Variable:
    """Only a slice that has lost or moved a dimension is read into memory for this."""
    return variable if variable.dims == dims else variable.set_dims(dims)
