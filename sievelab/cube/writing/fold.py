"""Moving saved entries into the arrays. It can be cut off anywhere, and repeated."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.entry import LENGTHS, NOTES
from sievelab.cube.arrays import CubeArrays, file_key
from sievelab.cube.journal.batch import Batch
from sievelab.cube.journal.packing import PIECE
from sievelab.cube.layout import NAMES, Index, Picks
from sievelab.cube.writing.shards import Shard

Step = Callable[[], None]
# These vouch for what comes before them: that a row is stored, a metric computed, an entry done.
_LAST = (LENGTHS, NOTES, "status")


def fold_stages(arrays: CubeArrays, batch: Batch) -> Iterator[list[Step]]:
    """The steps of a fold, each of which writes one file. A stage must end before the next."""
    wide = [name for name, spec in arrays.specs.items() if spec.along]
    yield [step for name in wide for step in _shard_steps(arrays, batch, name)]
    blocks = set(group_by_file(batch.index, arrays.extents("status")))
    scalars = [name for name, spec in arrays.specs.items() if spec.is_scalar and name not in _LAST]
    files = dict.fromkeys((*scalars, *_LAST), blocks)
    files["status"] = blocks | _stopped_blocks(arrays, batch)
    if batch.names:
        files[NAMES] = {number for number in arrays.stored_files(NAMES) if number[0] in batch.names}
    for names in ([name for name in files if name not in _LAST], *([name] for name in _LAST)):
        yield [
            partial(revise_chunk, arrays, name, number, partial(batch.lay_over, name, spec))
            for name, spec in arrays.specs.items()
            if name in names
            for number in sorted(files[name])
        ]


def revise_chunk(
    arrays: CubeArrays, name: str, number: Index, lay_over: Callable[[Picks, np.ndarray], None]
) -> None:
    """Have a chunk be stored, with a change laid over it."""
    picks = arrays.picks_of(name, number)
    if arrays.location.exists(file_key(name, number)):
        stored = arrays.read(name, picks)
        lay_over(picks, values := stored.copy())
        if np.array_equal(values, stored, equal_nan=stored.dtype.kind == "f"):
            return
    else:
        arrays.refuse_if_lost(name, number)  # since writing it would hide the loss
        lay_over(picks, values := arrays.specs[name].blank(tuple(map(len, picks))))
    arrays.write(name, picks, values)


def group_by_file(index: Indices, extents: Index) -> dict[Index, Indices]:
    """For each chunk or shard that holds some of the entries at `index`, which ones, in order."""
    if not len(index):
        return {}
    numbers = index // np.array(extents)
    flat = np.ravel_multi_index(numbers.T, numbers.max(axis=0) + 1)
    order = np.argsort(flat, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(flat[order])) + 1)
    return {tuple(numbers[members[0]].tolist()): members for members in groups}


def _shard_steps(arrays: CubeArrays, batch: Batch, name: str) -> Iterator[Step]:
    stored = defaultdict(set)
    for number in arrays.stored_files(name):
        stored[number[:-1]].add(number[-1])
    if not stored and name not in batch.lengths:
        return
    changing = batch.replaces_rows(name)
    index, lengths = batch.index[changing], batch.row_lengths(name)[changing]
    rows = batch.row_column(name)[changing]

    def put(number: Index, members: Indices, is_stored: bool) -> None:
        if not is_stored:
            arrays.refuse_if_lost(name, number)
        shard = Shard(arrays.location, arrays[name], arrays.specs[name], number)
        shard.put(index[members], rows[members].tolist(), is_stored)

    for block, members in group_by_file(index, arrays.extents(name)[:-1]).items():
        for strip in stored[block].union(range(-(-lengths[members].max() // PIECE))):
            yield partial(put, (*block, strip), members, strip in stored[block])


def _stopped_blocks(arrays: CubeArrays, batch: Batch) -> set[Index]:
    extents = arrays.extents("status")
    end = -(-arrays.sizes["replicate"] // extents[-1])
    firsts = group_by_file(batch.stops, extents)
    return {(*block, number) for *block, first in firsts for number in range(first, end)}
