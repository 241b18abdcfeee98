import numpy as np
import pytest

from sievelab.importing.columns import Labels
from sievelab.importing.replicates import number_replicates


@pytest.mark.parametrize(
    ("cells", "skipped"),
    [
        ([[1, 2, 4, 5]], [[3]]),
        ([[1, 2, 3, 4, 5], [2, 3, 5], [1, 2]], [[], [1, 4], []]),
        ([[1, 2, 3], [5, 6, 8]], [[], [7]]),  # They run on across cells.
        ([[1, 2, 3], [4, 5, 6], [1, 2, 3], [4, 5, 6]], [[]] * 4),  # across one factor only
        ([[1, 3, 4, 7], [2, 5, 6, 8]], [[], []]),
        ([[101, 102, 103, 201, 202, 203]], [[]]),
        ([[10, 20, 30, 40], [10, 20, 40]], [[], [30]]),
        ([[17, 905, 4410], [905, 88, 2**70]], [[], []]),  # seeds
        ([["r10", "r2", "r1"], ["r1", "r10"]], [[], ["r2"]]),
    ],
)
def test_gaps_are_told_from_other_ways_of_numbering(cells, skipped):
    ids = [id_ for own in cells for id_ in own]
    levels = list(dict.fromkeys(ids)) if isinstance(ids[0], str) else sorted(set(ids))
    cell_of = np.repeat(range(len(cells)), [len(own) for own in cells])
    found = number_replicates(Labels("i", levels, np.array([*map(levels.index, ids)])), cell_of)
    assert [found.ids[cell][at] for cell, at in zip(cell_of, found.numbers, strict=True)] == ids
    for expected, own, gaps in zip(found.ids, cells, skipped, strict=True):
        assert [id_ for id_ in expected if id_ not in own] == gaps
