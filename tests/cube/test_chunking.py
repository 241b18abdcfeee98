import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sievelab.cube.chunking import Chunking, count_blocks
from sievelab.cube.layout import Layout


def layout_of(shape, replicates, width=10):
    levels = {f"axis{i}": [*range(size)] for i, size in enumerate(shape)}
    return Layout(levels, replicates, {"variable": width}, {})


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(1, 12), min_size=2, max_size=4), st.integers(1, 30_000))
def test_files_are_bounded_in_size_and_not_mostly_empty(shape, replicates):
    positions = list(np.ndindex(*shape))
    chunking = Chunking.fitting(layout_of(shape, replicates), positions)
    assert chunking == Chunking.fitting(layout_of(shape, replicates, 100_000), positions)
    assert not np.mod(chunking.shard, chunking.inner).any()
    entries = len(positions) * math.ceil(replicates / 100) * 100
    for extents, most in ((chunking.scalar, 20_000), (chunking.shard, 4000)):
        assert math.prod(extents) <= most
        assert count_blocks(extents, positions, replicates) <= math.ceil(4 * entries / most)


def test_listed_cells_that_share_no_chunk_keep_their_replicates_together():
    positions = [(i, i, i, method) for i in range(37) for method in range(4)]
    chunking = Chunking.fitting(layout_of((37, 37, 37, 4), 500), positions)
    assert chunking.scalar == chunking.shard == (1, 1, 1, 4, 500)
