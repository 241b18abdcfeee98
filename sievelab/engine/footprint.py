"""The files and bytes of a finished cube, from the entries of a few replicates."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numcodecs import VLenUTF8, Zstd

from sievelab.core.entry import Entry
from sievelab.cube.chunking import REPLICATE_BLOCK, Chunking, count_blocks
from sievelab.cube.journal.packing import PIECE, PackedRow
from sievelab.cube.layout import IDS, NAMES, ArraySpec, Index
from sievelab.cube.schema import Schema
from sievelab.cube.writing.shards import ZSTD_LEVEL

_ZSTD = Zstd(level=ZSTD_LEVEL, checksum=True)
_METADATA_BYTES, _INDEX_BYTES_A_CHUNK = 800, 16
_CHUNKS_TRIED = 6
_Values = dict[int, dict[str, Any]]  # of one replicate of one cell, by the index of a method


class Footprint(NamedTuple):
    files: int
    bytes: float


def footprint(
    schema: Schema, widths: Mapping[Index, int], trials: Sequence[tuple[Index, dict[int, Entry]]]
) -> Footprint:
    """Compress the trials as their chunks would be, and scale up.

    Parameters
    ----------
    widths : the number of variables in each cell of the grid, or 0 if only a draw shows it
    trials : each a cell, and by the index of a method its entry in one replicate, packed
    """
    layout, chunking = schema.layout, Chunking.fitting(schema.layout, schema.places)
    specs = layout.arrays()
    by_width: dict[int, list[tuple[int, _Values]]] = defaultdict(list)
    for cell, entries in trials:
        values = {method: entry.stored() for method, entry in entries.items()}
        by_width[widths[cell].bit_length()].append((widths[cell], values))
    files = 1 + len(specs) + 2 * len(layout.sizes) + len(IDS)
    total = float(len(json.dumps(schema.attrs)) + _METADATA_BYTES * files)
    total += sum(len(_ZSTD.encode(np.arange(width))) for width in layout.widths.values() if width)
    total += 16 * len(schema.places) + sum(map(len, schema.code.values()))
    for name, spec in specs.items():
        if name == NAMES:
            sizes = zip(layout.shape(spec), chunking.chunks(name, spec), strict=True)
            files += math.prod(math.ceil(size / extent) for size, extent in sizes)
        elif spec.is_scalar:
            files += count_blocks(chunking.scalar, schema.places, layout.replicates)
            every = [values for group in by_width.values() for _, values in group]
            total += len(widths) * layout.replicates * _scalar_bytes(name, spec, every)
        elif spec.along:
            shards = _shards(schema, chunking, name, widths, by_width)
            files, total = files + shards.files, total + shards.bytes
    return Footprint(files, total)


def _scalar_bytes(name: str, spec: ArraySpec, trials: list[_Values]) -> float:
    """Of one replicate of one cell."""
    by_method = sorted((method, i) for i, values in enumerate(trials) for method in values)
    column = spec.blank((len(by_method),))
    column[:] = [trials[i][method].get(name, spec.fill) for method, i in by_method]
    content = VLenUTF8().encode(column) if spec.dtype == "str" else column
    return len(_ZSTD.encode(content)) / len(trials)


def _shards(
    schema: Schema,
    chunking: Chunking,
    name: str,
    widths: Mapping[Index, int],
    by_width: dict[int, list[tuple[int, _Values]]],
) -> Footprint:
    """Each cell is taken to be like the trials whose number of variables is nearest."""
    spec, replicates = schema.layout.arrays()[name], schema.layout.replicates
    chunks = chunking.chunks(name, spec)
    costs = {key: _row_costs(name, spec, chunks, group) for key, group in by_width.items()}
    lengths, total = {}, 0.0
    for cell, width in widths.items():
        cost = costs[min(costs, key=lambda key: abs(key - width.bit_length()))]
        scale = width / cost.width if spec.along == "variable" and width and cost.width else 1
        lengths[cell] = width if scale != 1 and cost.length else cost.length
        total += scale * cost.a_replicate * replicates
        total += scale * cost.a_block * math.ceil(replicates / REPLICATE_BLOCK)
    methods = {m for group in by_width.values() for _, x in group for m in x if name in x[m]}
    files = 0
    for start in range(0, max(lengths.values()), PIECE):
        reaching = [x for x in schema.places if x[-1] in methods and lengths[x[:-1]] > start]
        files += count_blocks(chunking.shard, reaching, replicates)
    chunks_a_shard = math.prod(chunking.shards(spec) or ()) // math.prod(chunks)
    return Footprint(files, total + files * chunks_a_shard * _INDEX_BYTES_A_CHUNK)


class _RowCosts(NamedTuple):
    """For a cell of `width` variables: its longest row, and the bytes that its rows take."""

    width: float
    length: int
    a_replicate: float
    a_block: float


def _row_costs(
    name: str, spec: ArraySpec, chunks: Index, group: list[tuple[int, _Values]]
) -> _RowCosts:
    *_, n_methods, n_replicates, extent = chunks
    group = group[:n_replicates]
    rows: dict[tuple[int, int], PackedRow] = {
        (method, replicate): values[name]
        for replicate, (_, by_method) in enumerate(group)
        for method, values in by_method.items()
        if name in values
    }
    length, width = max(map(len, rows.values()), default=0), np.mean([x for x, _ in group])
    blank = len(_ZSTD.encode(spec.blank(chunks)))
    filled = stored = 0.0
    for first in {method - method % n_methods for method, _ in rows}:
        for number, weight in _chunks_to_try(math.ceil(length / extent)).items():
            chunk, start = spec.blank((n_methods, n_replicates, extent)), number * extent
            for (method, replicate), row in rows.items():
                if first <= method < first + n_methods:
                    part = row.piece(start // PIECE)[start % PIECE :][:extent]
                    chunk[method - first, replicate, : len(part)] = part
            filled += weight * (len(_ZSTD.encode(chunk)) - blank)
            stored += weight * blank
    return _RowCosts(float(width), length, filled / len(group), stored)


def _chunks_to_try(count: int) -> dict[int, float]:
    """Some chunks along a row, each with the number that it stands for. The ends are unlike the
    rest: signals often come first, and the last is partly blank."""
    middle = range(1, count - 1, max(count // _CHUNKS_TRIED, 1))
    ends = dict.fromkeys([0, count - 1], 1.0)
    return ends | {number: (count - 2) / len(middle) for number in middle}
