"""Reading some positions of a cube, in blocks of whole chunks.

A chunk may span many cells and nothing caches it, so a read for each cell would decode it again and
again. One read of everything would cost the whole grid, of which a study may list little.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError, RunError
from sievelab.cube.location import Location

_MOST_NUMBERS, _MOST_TEXTS = 1_000_000, 50_000


@dataclass(frozen=True)
class Block:
    """Some of the wanted positions, by their rising numbers, and a run of replicates.

    `codes` has the positions' places along each factor.
    """

    members: Indices
    codes: Indices
    replicates: slice

    def read(
        self, cube: xr.Dataset, name: str, factors: Sequence[str], **further: slice
    ) -> NDArray[Any]:
        """A variable, of shape (members, replicates) and then any `further` dimension's span."""
        first, last = self.codes.min(axis=0), self.codes.max(axis=0)
        box = dict(zip(factors, map(slice, first.tolist(), (last + 1).tolist()), strict=True))
        box |= {"replicate": self.replicates, **further}
        sizes = {dim: span.stop - span.start for dim, span in box.items()}
        values = load(cube, name, box).set_dims(sizes).values
        return np.asarray(values[tuple((self.codes - first).T)])


def blocks_of(
    cube: xr.Dataset, name: str, factors: Sequence[str], codes: Indices
) -> Iterator[Block]:
    """Blocks that hold each position of `codes`, of shape (positions, factors), and share no chunk.

    A slice may begin inside a chunk, and neighbouring blocks then share those at their edges.
    """
    if name not in cube.variables:
        raise InputError(f"This needs the variable '{name}', which the cube or slice lacks.")
    if not len(codes):
        return
    variable, n_replicates = cube.variables[name], cube.sizes.get("replicate", 1)
    extents = chunk_extents(variable)
    most = _MOST_TEXTS if is_text(variable) else _MOST_NUMBERS
    chunks = codes // np.array([extents.get(factor, 1) for factor in factors], np.intp)
    waiting = [np.arange(len(codes))]
    while waiting:
        members = waiting.pop()
        own, n_positions = chunks[members], _box_size(codes[members])
        is_sparse = bool(extents) and _is_mostly_unwanted(own)
        if _box_size(own) > 1 and (n_positions * n_replicates > most or is_sparse):
            along = own[:, np.argmax(np.ptp(own, axis=0) > 0)]
            is_low = along <= (along.min() + along.max()) // 2
            waiting += [members[~is_low], members[is_low]]
            continue
        for replicates in runs(n_replicates, most // n_positions, extents.get("replicate", 1)):
            yield Block(members, codes[members], replicates)


def read_positions(
    cube: xr.Dataset, name: str, factors: Sequence[str], codes: Indices
) -> NDArray[Any]:
    """A variable with one value an entry, of shape (positions, replicates)."""
    blocks, variable = list(blocks_of(cube, name, factors, codes)), cube.variables[name]
    shape = len(codes), cube.sizes.get("replicate", 1)
    values = np.empty(shape, object if is_text(variable) else variable.dtype)
    for block in blocks:
        values[block.members, block.replicates] = block.read(cube, name, factors)
    return values


def runs(length: int, most: int, extent: int = 1) -> list[slice]:
    """Cut a dimension into runs of whole chunks, no longer than `most` unless one chunk is."""
    step = max(most // extent, 1) * extent
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def chunk_extents(variable: xr.Variable) -> dict[str, int]:
    """A stored chunk's length along each dimension; empty for a variable made in memory."""
    preferred = variable.encoding.get("preferred_chunks", {})
    return {dim: max(int(np.max(extent)), 1) for dim, extent in preferred.items()}


def is_text(variable: xr.Variable) -> bool:
    """Whether a variable holds text."""
    return variable.dtype.kind not in "fiub"


def load(cube: xr.Dataset, name: str, place: dict[str, Any] | None = None) -> xr.Variable:
    """Read a variable in this process, since a cluster's workers may not see the store."""
    variable = cube.variables[name].isel(place or {}, missing_dims="ignore")
    try:
        return variable.compute(scheduler="synchronous")
    except (InputError, RunError, MemoryError):
        raise
    except Exception:  # xarray reads a copy by itself, so those errors have no meaning yet.
        with Location.of(cube.encoding.get("source", "in memory")).reading(f"'{name}'"):
            raise


def _box_size(places: Indices) -> int:
    return int(math.prod((np.ptp(places, axis=0) + 1).tolist()))


def _is_mostly_unwanted(chunks: Indices) -> bool:
    """Whether the box around these chunks holds more others, which cost a read too."""
    offsets = chunks - chunks.min(axis=0)
    numbers = np.ravel_multi_index(tuple(offsets.T), tuple(offsets.max(axis=0) + 1))
    return _box_size(chunks) > 2 * len(np.unique(numbers))
