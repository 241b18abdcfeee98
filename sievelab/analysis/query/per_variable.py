"""A row's per-variable outputs, a few replicates at a time and without their padding.

Every row is as wide as the widest design of its cube, which may be a thousand times its own width.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sievelab.analysis.query.blocks import chunk_extents, runs
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.texts import text_blocks
from sievelab.core.arrays import Floats, Indices
from sievelab.core.entry import LENGTHS, read_lengths

_PIECE_VALUES = 1_000_000
# Up to this width the padding costs less than finding out where it starts.
_NARROW = 512


def own_widths(entries: Entries) -> Indices:
    """For each row, a number of variables past which no done fit has a value."""
    cube, full = entries.cube, entries.cube.sizes.get("variable", 0)
    if full <= _NARROW or LENGTHS not in cube or "variable" not in cube.indexes:
        return np.full(len(entries.planned), full)
    numbers = cube.indexes["variable"].to_numpy()
    if numbers.dtype.kind != "i" or not np.array_equal(numbers, np.arange(full)):
        return np.full(len(entries.planned), full)
    names = [str(name) for name, stored in cube.variables.items() if "variable" in stored.dims]
    widths = np.ones(len(entries.planned), int)
    for rows, replicates, texts in text_blocks(entries, LENGTHS):
        for row, own in zip(rows, texts, strict=True):
            for text in set(own[entries.done[row, replicates]].tolist()):
                lengths = read_lengths(text)
                # An early release listed no lengths.
                width = max(lengths.get(name, 0) for name in names) if text else full
                widths[row] = max(widths[row], width)
    return np.minimum(widths, full)


def row_pieces(
    entries: Entries, names: Sequence[str], row: int, width: int
) -> Iterator[tuple[Indices, list[Floats]]]:
    """The places of some done replicates, and each output there, of shape (places, width).

    An output that the cube lacks is NaN.
    """
    held = [name for name in names if entries.has_rows(name)]
    extents = [chunk_extents(entries.cube.variables[name]).get("replicate", 1) for name in held]
    most = _PIECE_VALUES // max(width, 1)
    for run in runs(len(entries.replicates), most, max(extents, default=1)):
        done = np.flatnonzero(entries.done[row, run])
        if not done.size:
            continue
        stored = {name: entries.read_window(name, row, run, slice(width)) for name in held}
        # A chunk of a wide row is still too much to compute on at once.
        for piece in runs(len(done), most):
            places = done[piece]
            blank = np.broadcast_to(np.nan, (len(places), width))
            outputs = [stored[x][places].astype(float) if x in stored else blank for x in names]
            yield run.start + places, outputs
        del stored
