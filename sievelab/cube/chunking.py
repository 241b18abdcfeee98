"""How a cube's arrays are cut into files: few of them, and each filled within a short time."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.cube.layout import NAMES, ArraySpec, Index, Layout

# A run takes the cells in turn, for this many replicates each.
REPLICATE_BLOCK = 100
_BLOCKS_A_CHUNK, _BLOCKS_A_SHARD = 200, 40
_MOST_METHODS_A_CHUNK = 8
SHARD_WIDTH, _INNER_WIDTH = 16_384, 512
_NAMES_A_CHUNK = 8192


class Chunking(NamedTuple):
    """Extents along the axes, `method` and `replicate`. None depends on the number of variables.

    Attributes
    ----------
    scalar : of a chunk of an array with one value an entry
    shard, inner : of a shard of an array with an extra dimension, and of a chunk within it
    """

    scalar: Index
    shard: Index
    inner: Index

    @classmethod
    def fitting(cls, layout: Layout, positions: Collection[Index]) -> "Chunking":
        """The chunking for a cube in which these positions are planned."""
        *cells, methods = layout.grid_shape
        planned = np.array(list(positions), int).reshape(-1, len(layout.levels))
        inner = (*[1] * len(cells), _even_part(methods, _MOST_METHODS_A_CHUNK), REPLICATE_BLOCK)
        single = (*[1] * len(layout.levels), REPLICATE_BLOCK)
        return cls(
            _grown(single, layout, planned, _BLOCKS_A_CHUNK),
            _grown(inner, layout, planned, _BLOCKS_A_SHARD),
            inner,
        )

    def chunks(self, name: str, spec: ArraySpec) -> Index:
        """The chunk shape of an array other than the ids."""
        if name == NAMES:
            return (1, _NAMES_A_CHUNK)
        return (*self.inner, _INNER_WIDTH) if spec.along else self.scalar

    def shards(self, spec: ArraySpec) -> Index | None:
        """The shard shape of an array, if it has one."""
        return (*self.shard, SHARD_WIDTH) if spec.along else None


def count_blocks(extents: Index, positions: Collection[Index], replicates: int) -> int:
    """How many chunks or shards of these extents hold the positions' entries."""
    planned = np.array(list(positions), int).reshape(-1, len(extents) - 1)
    return _occupied(planned, extents[:-1]) * math.ceil(replicates / extents[-1])


def _grown(unit: Index, layout: Layout, planned: Indices, most_blocks: int) -> Index:
    """Whole multiples of `unit`, from the last axis to the first, and with what is left of
    `most_blocks` along `replicate`. An axis is spanned only if that brings positions together,
    which among listed cells it may not."""
    extents = list(unit[:-1])
    for axis, size in reversed(list(enumerate(layout.grid_shape))):
        room = max(most_blocks // math.prod(extents), 1)
        wider = extents.copy()
        wider[axis] *= _even_part(math.ceil(size / extents[axis]), room)
        if wider != extents and 4 * _occupied(planned, wider) <= 3 * _occupied(planned, extents):
            extents = wider
    room = max(most_blocks // math.prod(extents), 1)
    blocks = _even_part(math.ceil(layout.replicates / REPLICATE_BLOCK), room)
    return (*extents, blocks * REPLICATE_BLOCK)


def _even_part(size: int, most: int) -> int:
    """The length of the fewest equal parts of `size` that are no longer than `most`."""
    return math.ceil(size / math.ceil(size / most)) if size else 1


def _occupied(planned: Indices, extents: Collection[int]) -> int:
    numbers = planned // np.array(extents)
    return len(np.unique(np.ravel_multi_index(numbers.T, numbers.max(axis=0, initial=0) + 1)))
