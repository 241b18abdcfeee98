"""Which positions of a cube share their random numbers, as its designs' records tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sievelab.core.arrays import Indices
from sievelab.core.ids import seed_id
from sievelab.cube.provenance import PAIRED, axes_of


def paired_axes(cube: xr.Dataset) -> set[str]:
    """The axes that some design takes without their entering its seeds."""
    records = cube.attrs.get("designs", {}).values()
    return {axis for record in records for axis in record.get(PAIRED, ())}


def seed_ids(
    cube: xr.Dataset, levels: Mapping[str, list[Any]], codes: Indices, data_ids: Indices
) -> Indices:
    """A number for each position in `codes`, equal where random numbers are shared."""
    if not paired_axes(cube):
        return data_ids
    if "design" not in levels:  # A slice has dropped it. To take all as shared is never wrong.
        return np.ones_like(data_ids)
    _, firsts, source = np.unique(data_ids, return_index=True, return_inverse=True)
    found = []
    for position in codes[firsts].tolist():
        labels = {axis: levels[axis][code] for axis, code in zip(levels, position, strict=True)}
        record = cube.attrs["designs"].get(labels["design"])
        if record is None:  # relabelled by hand
            return np.ones_like(data_ids)
        factors = {axis: labels[axis] for axis in axes_of(record) if axis in labels}
        found.append(seed_id(labels["design"], factors, record.get(PAIRED, ())))
    return np.array(found, np.int64)[source]
