"""A cube's entries, read back by position. Each chunk of scalars is decoded about once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sievelab.core.arrays import Indices
from sievelab.core.entry import FINISHED, LENGTHS, Entry, Status, read_lengths
from sievelab.cube.arrays import region_of
from sievelab.cube.layout import Index, Layout
from sievelab.cube.schema import Place

# Whoever reads many positions takes them in turn, for this many replicates at a time.
SPAN = 1000
_ENTRIES_CACHED, _FEWEST_BLOCKS_CACHED = 500_000, 2
_BYTES_AT_ONCE = 128 * 2**20

_Stored = tuple[int, dict[str, Any]]  # an entry's status and its values


class _Row(NamedTuple):
    """A row that is to be read into the values of its entry."""

    method: int
    replicate: int
    length: int
    owner: dict[str, Any]


class EntryReader:
    """Reads a cube, or a copy whose dimensions lie as in `layout`. It remembers what it has read.

    Replicates go by their numbers. One that a copy was cut without is not planned.
    """

    def __init__(self, cube: xr.Dataset, layout: Layout) -> None:
        self.cube, self.layout, self._specs = cube, layout, layout.arrays()
        self._numbers = cube["replicate"].values
        self._scalars = [name for name, output in layout.outputs.items() if not output.along]
        chunks = cube.variables["status"].encoding.get("preferred_chunks", {})
        whole = {"method": cube.sizes["method"]}
        self._extents = tuple((whole | chunks).get(axis, 1) for axis in layout.levels)
        block = math.prod(self._extents) * max(min(layout.replicates, SPAN), 1)
        self._block = lru_cache(max(_ENTRIES_CACHED // block, _FEWEST_BLOCKS_CACHED))(
            self._scalars_in
        )

    def places(self) -> dict[Index, Place]:
        """The planned positions."""
        cell_ids, data_ids = self.cube["cell_id"].values, self.cube["data_id"].values
        return {
            tuple(index): Place(int(cell_ids[*index]), int(data_ids[*index[:-1]]))
            for index in np.argwhere(cell_ids).tolist()
        }

    def rows(self, name: str, positions: Sequence[Index]) -> Iterator[tuple[int, np.ndarray]]:
        """For each position in some order, its number and all its values of a scalar array."""
        by_block = defaultdict(list)
        for number, position in enumerate(positions):
            block, offset = self._locate(position)
            by_block[block].append((number, offset))
        for block, members in by_block.items():
            values = self._read(
                name, region_of(block, self._extents), range(self.layout.replicates)
            )
            for number, offset in members:
                yield number, values[offset]

    def table(self, name: str, positions: Sequence[Index]) -> np.ndarray:
        """A scalar array as (positions, replicates)."""
        table = self._specs[name].blank((len(positions), self.layout.replicates))
        for number, values in self.rows(name, positions):
            table[number] = values
        return table

    def count_values(self, metric: str, positions: Sequence[Index]) -> Iterator[int]:
        """For each position in some order, how many of its entries have a value of a metric."""
        if not self.layout.outputs[metric].along:
            return (int((~np.isnan(row)).sum()) for _, row in self.rows(metric, positions))
        curves = (self.cube.variables[metric][position].values for position in positions)
        return (int((~np.isnan(values)).any(axis=-1).sum()) for values in curves)

    def has_any_row(self, name: str) -> bool:
        """Whether some entry may have values in this array with an extra dimension."""
        if name not in self._specs or not self._specs[name].along:
            return False
        if LENGTHS not in self._specs:
            return True
        rows = self.rows(LENGTHS, list(self.places()))
        return any(name in read_lengths(text) for _, texts in rows for text in set(texts.tolist()))

    def reported_nowhere_in(self, positions: Sequence[Index]) -> list[str]:
        """The reported numbers of which no entry at these positions has a value."""
        names = self.layout.reported.values()
        return [name for name in names if not any(self.count_values(name, positions))]

    def entries(
        self, positions: Sequence[Index], replicates: Sequence[int]
    ) -> Iterator[tuple[int, list[Entry]]]:
        """For each of the ascending replicates, the entries at these positions."""
        held: list[tuple[int, list[_Stored]]] = []
        size = 0
        for replicate, found in self._scalar_values(positions, replicates):
            held.append((replicate, found))
            size += sum(self._bytes_of(*entry) for entry in found)
            if size >= _BYTES_AT_ONCE:
                yield from self._with_rows(positions, held)
                held, size = [], 0
        yield from self._with_rows(positions, held)

    def _scalar_values(
        self, positions: Sequence[Index], replicates: Sequence[int]
    ) -> Iterator[tuple[int, list[_Stored]]]:
        numbers = np.asarray(replicates, int)
        for start in np.unique(numbers // SPAN * SPAN).tolist():
            within = numbers[(numbers >= start) & (numbers < start + SPAN)]
            span = range(start, min(start + SPAN, max(self.layout.replicates, numbers[-1] + 1)))
            found = [self._scalars_at(position, span, within) for position in positions]
            yield from zip(within.tolist(), map(list, zip(*found, strict=True)), strict=True)

    def _scalars_at(self, position: Index, span: range, replicates: Indices) -> list[_Stored]:
        """Each replicate's status, and if it is finished its values that are not blank."""
        block, offset = self._locate(position)
        columns = {
            k: x[offset][replicates - span.start] for k, x in self._block(block, span).items()
        }
        status = columns.pop("status")
        found: list[_Stored] = [(code, {}) for code in status.tolist()]
        is_finished = np.isin(status, FINISHED)
        for name, values in columns.items():
            numbers = np.flatnonzero(is_finished & ~self._specs[name].is_blank(values))
            for number, value in zip(numbers.tolist(), values[numbers].tolist(), strict=True):
                found[number][1][name] = value
        return found

    def _scalars_in(self, block: Index, span: range) -> dict[str, np.ndarray]:
        """`status` is read first, so that a run which is still writing adds nothing half done."""
        region = region_of(block, self._extents)
        status = self._read("status", region, span)
        names = self._scalars if np.isin(status, FINISHED).any() else ()
        return {"status": status} | {name: self._read(name, region, span) for name in names}

    def _lengths(self, status: int, values: dict[str, Any]) -> dict[str, int]:
        """How far an entry's rows reach. One of the first release does not say."""
        outputs, widths = self.layout.outputs, self.layout.widths
        if status != Status.DONE:
            return {}
        if LENGTHS not in values:
            return {name: widths[x.along] for name, x in outputs.items() if x.along}
        listed = read_lengths(values[LENGTHS]).items()
        return {name: length for name, length in listed if name in outputs and outputs[name].along}

    def _bytes_of(self, status: int, values: dict[str, Any]) -> int:
        return 8 * sum(self._lengths(status, values).values())

    def _with_rows(
        self, positions: Sequence[Index], held: list[tuple[int, list[_Stored]]]
    ) -> Iterator[tuple[int, list[Entry]]]:
        # A chunk holds the methods of a cell, so they are read together.
        wanted = defaultdict(list)
        for replicate, found in held:
            for position, (status, values) in zip(positions, found, strict=True):
                for name, length in self._lengths(status, values).items():
                    wanted[name, position[:-1]].append(
                        _Row(position[-1], replicate, length, values)
                    )
        for (name, cell), rows in wanted.items():
            self._add_rows(name, cell, rows)
        for replicate, found in held:
            yield replicate, [Entry.of_stored(*entry) for entry in found]

    def _add_rows(self, name: str, cell: Index, rows: list[_Row]) -> None:
        first, last = min(row.method for row in rows), max(row.method for row in rows)
        offsets = {x: offset for offset, x in enumerate(sorted({row.replicate for row in rows}))}
        width = max(row.length for row in rows)
        block = self._read(name, (*cell, slice(first, last + 1)), list(offsets), width)
        for row in rows:
            values = block[row.method - first, offsets[row.replicate], : row.length]
            if LENGTHS not in row.owner:
                is_there = ~self._specs[name].is_blank(values)
                values = values[: np.flatnonzero(is_there).max(initial=-1) + 1]
            if values.size:
                row.owner[name] = values.copy()

    def _locate(self, position: Index) -> tuple[Index, Index]:
        """The number of a position's chunk, and its offset there."""
        block, offset = zip(*map(divmod, position, self._extents), strict=True)
        return block, offset

    def _read(
        self, name: str, key: tuple[Any, ...], replicates: Sequence[int], *width: int
    ) -> np.ndarray:
        spec = self._specs[name]
        rows = np.flatnonzero(np.isin(self._numbers, replicates))
        values = self.cube.variables[name][*key, rows, *map(slice, width)].values
        if spec.dtype != "str" and values.dtype == spec.dtype:
            is_typed = True
        else:  # `Dataset.where` leaves NaN in any type
            is_typed, values = False, np.where(values != values, spec.fill, values)
        if is_typed and np.array_equal(self._numbers[rows], replicates):
            return values
        axis = values.ndim - 1 - len(width)
        whole = spec.blank((*values.shape[:axis], len(replicates), *values.shape[axis + 1 :]))
        offsets = np.searchsorted(replicates, self._numbers[rows])
        np.moveaxis(whole, axis, 0)[offsets] = np.moveaxis(values, axis, 0)
        return whole


def count_planned(status: np.ndarray) -> int:
    """How many replicates reach to the last that is planned."""
    return int(np.flatnonzero(status != Status.NOT_PLANNED).max(initial=-1)) + 1


def needs_saving(status: np.ndarray, planned: int) -> Indices:
    """The replicates that are other than a new place with this many planned ones has them."""
    implied = np.where(np.arange(len(status)) < planned, Status.PENDING, Status.NOT_PLANNED)
    return np.flatnonzero(status != implied)
