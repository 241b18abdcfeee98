"""The content of one save, by column, and how it lies over a part of an array."""

import io
import itertools
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sievelab.core.arrays import Indices, Mask
from sievelab.core.entry import Entry, Status, Unchanged
from sievelab.cube.journal.packing import PIECE, PackedRow
from sievelab.cube.layout import NAMES, ArraySpec, Index, Layout, Picks

_UNCHANGED = -1


@dataclass(frozen=True)
class Batch:
    """Entries that replace those at their indices, the later over the earlier.

    Attributes
    ----------
    index : for each entry, its position and then its replicate
    scalars : by array, a value for each entry. One that is left out is blank for all
    lengths : by array with an extra dimension, each entry's length; -1 leaves its row as it is
    rows : for those arrays, each entry's `PackedRow` or None
    stops : positions, each with the replicate from which those pending are no longer planned
    names : by the index of a design, the names of its variables
    """

    index: Indices
    scalars: dict[str, np.ndarray]
    lengths: dict[str, Indices]
    rows: dict[str, np.ndarray]
    stops: Indices
    names: dict[int, list[str]]

    @classmethod
    def of(
        cls,
        layout: Layout,
        entries: Sequence[tuple[Index, Entry]],
        stops: Sequence[Index] = (),
        names: Mapping[int, Sequence[str]] | None = None,
    ) -> "Batch":
        """Entries by their indices in a cube of this layout."""
        columns = Columns(layout)
        for _, entry in entries:
            columns.add(entry)
        width = len(layout.levels) + 1
        index = np.array([index for index, _ in entries], np.intp).reshape(-1, width)
        named = {design: list(labels) for design, labels in (names or {}).items()}
        ends = np.array(stops, int).reshape(-1, width)
        return replace(columns.batch(index), stops=ends, names=named)

    @classmethod
    def joined(cls, batches: Sequence["Batch"], layout: Layout) -> "Batch":
        """One batch that does what these do in turn. No entry may follow its own stop."""
        scalars, lengths, rows = {}, {}, {}
        for name in {name for batch in batches for name in batch.scalars}:
            spec = layout.spec_of(name)
            scalars[name] = np.concatenate([batch.scalar_column(name, spec) for batch in batches])
        for name in {name for batch in batches for name in batch.lengths}:
            lengths[name] = np.concatenate([batch.row_lengths(name) for batch in batches])
            rows[name] = np.concatenate([batch.row_column(name) for batch in batches])
        index = np.concatenate([batch.index for batch in batches])
        stops = np.concatenate([batch.stops for batch in batches])
        names = {design: labels for batch in batches for design, labels in batch.names.items()}
        return cls(index, scalars, lengths, rows, stops, names)

    def taken(self, numbers: Indices) -> "Batch":
        """The batch with these of its entries, in this order."""
        scalars, lengths, rows = (
            {name: column[numbers] for name, column in columns.items()}
            for columns in (self.scalars, self.lengths, self.rows)
        )
        return Batch(self.index[numbers], scalars, lengths, rows, self.stops, self.names)

    def with_outputs(self, index: Indices, outputs: Mapping[str, np.ndarray]) -> "Batch":
        """Its entries at other indices, with other values, which must have the same lengths.

        That spares making an `Entry` of each, where many differ only in their numbers.
        """
        scalars, rows = dict(self.scalars), dict(self.rows)
        for name, values in outputs.items():
            if name in rows:
                dtype, rows[name] = values.dtype.name, np.full(len(index), None)
                for number, row in enumerate(values):
                    rows[name][number] = PackedRow.of(row, dtype)
            else:
                scalars[name] = values
        return replace(self, index=index, scalars=scalars, rows=rows)

    @property
    def nbytes(self) -> int:
        """How much its rows hold."""
        return sum(row.nbytes for rows in self.rows.values() for row in rows if row)

    def scalar_column(self, name: str, spec: ArraySpec) -> np.ndarray:
        """Each entry's value in an array without an extra dimension."""
        return self.scalars[name] if name in self.scalars else spec.blank((len(self.index),))

    def row_lengths(self, name: str) -> Indices:
        """Each entry's length in an array with an extra dimension."""
        return self.lengths[name] if name in self.lengths else np.zeros(len(self.index), int)

    def row_column(self, name: str) -> np.ndarray:
        """Each entry's row in such an array."""
        return self.rows[name] if name in self.lengths else np.full(len(self.index), None)

    def replaces_rows(self, name: str) -> Mask:
        """Which entries set their row in such an array, if only to blank."""
        return self.row_lengths(name) != _UNCHANGED

    def without_rows(self) -> "Batch":
        """The batch less what is large in it."""
        return replace(self, rows={})

    def has_rows_within(self, name: str, picks: Picks) -> bool:
        """Whether `lay_over` needs the rows for this part of an array."""
        return name in self.lengths and bool(_within(self.index, picks)[0].size)

    def widths(self, layout: Layout) -> dict[str, int]:
        """How long each extra dimension must be to hold the batch."""
        widths = defaultdict(int, variable=max(map(len, self.names.values()), default=0))
        for name, lengths in self.lengths.items():
            dim = str(layout.outputs[name].along)
            widths[dim] = max(widths[dim], int(lengths.max()))
        return widths

    def lay_over(self, name: str, spec: ArraySpec, picks: Picks, values: np.ndarray) -> None:
        """Bring `values`, which are this part of an array, up to date."""
        if name == NAMES:
            for offset, design in enumerate(picks[0].tolist()):
                if (labels := self.names.get(design)) is not None:
                    values[offset] = [labels[j] if j < len(labels) else "" for j in picks[1]]
        elif spec.along:
            self._lay_rows_over(name, spec, picks, values)
        elif spec.is_scalar:
            numbers, offsets = _within(self.index, picks)
            values[*offsets] = self.scalar_column(name, spec)[numbers]
        if name == "status":
            numbers, offsets = _within(self.stops[:, :-1], picks)
            for count, *place in zip(self.stops[numbers, -1], *offsets, strict=True):
                row = values[*place]
                row[(row == Status.PENDING) & (picks[-1] >= count)] = Status.NOT_PLANNED

    def _lay_rows_over(self, name: str, spec: ArraySpec, picks: Picks, values: np.ndarray) -> None:
        numbers, offsets = _within(self.index, picks)
        lengths = self.row_lengths(name)[numbers]
        for number, length, *place in zip(numbers, lengths, *offsets, strict=True):
            if length != _UNCHANGED:
                values[*place] = spec.fill
            for start in range(0, length, PIECE):
                first, last = np.searchsorted(picks[-1], [start, min(start + PIECE, length)])
                if first < last:
                    piece = self.rows[name][number].piece(start // PIECE)
                    values[*place, first:last] = piece[picks[-1][first:last] - start]

    def to_bytes(self) -> bytes:
        """As a NumPy .npz file, which holds no pickle."""
        members: dict[str, Any] = {"index": self.index, "stops": self.stops}
        members["names"] = _json_bytes(list(self.names.items()))
        for name, values in self.scalars.items():
            if values.dtype == object:
                members[f"texts/{name}"] = _json_bytes(values.tolist())
            else:
                members[f"numbers/{name}"] = values
        for name, lengths in self.lengths.items():
            pieces = [piece for row in self.rows[name][lengths > 0] for piece in row.pieces]
            members[f"lengths/{name}"] = lengths
            members[f"sizes/{name}"] = np.array([*map(len, pieces)], np.int32)
            members[f"pieces/{name}"] = np.frombuffer(b"".join(pieces), np.uint8)
        np.savez(file := io.BytesIO(), **members)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, layout: Layout) -> "Batch":
        """The batch that `to_bytes` wrote."""
        scalars, lengths, rows = {}, {}, {}
        with np.load(io.BytesIO(content), allow_pickle=False) as members:
            for member in members:
                kind, _, name = member.partition("/")
                if kind == "numbers":
                    scalars[name] = members[member]
                elif kind == "texts":
                    scalars[name] = np.array(json.loads(members[member].tobytes()), object)
                elif kind == "lengths":
                    lengths[name] = members[member]
                    pieces = _cut(members[f"pieces/{name}"], members[f"sizes/{name}"])
                    rows[name] = _rows_of(pieces, lengths[name], layout.outputs[name].dtype)
            names = dict(json.loads(members["names"].tobytes()))
            return cls(members["index"], scalars, lengths, rows, members["stops"], names)


class Columns:
    """Gathers entries for a batch. It packs their arrays as they come, and keeps no dense one."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._specs, self._count = layout, layout.arrays(), 0
        self._given: dict[str, dict[int, Any]] = defaultdict(dict)

    def add(self, entry: Entry) -> int:
        """Append an entry, and give the bytes that its arrays now take."""
        nbytes = 0
        for name, value in entry.stored().items():
            if isinstance(value, np.ndarray | PackedRow | list) and self._specs[name].along:
                value = PackedRow.of(value, self._specs[name].dtype)
                nbytes += value.nbytes
            self._given[name][self._count] = value
        self._count += 1
        return nbytes

    def batch(self, index: Indices) -> Batch:
        """The entries so far, at these indices."""
        scalars, lengths, rows = {}, {}, {}
        for name, by_number in self._given.items():
            if (spec := self._layout.spec_of(name)).along:
                lengths[name], rows[name] = _row_column(by_number, self._count)
            else:
                scalars[name] = spec.blank((self._count,))
                scalars[name][list(by_number)] = list(by_number.values())
        return Batch(index, scalars, lengths, rows, index[:0], {})


def _within(index: Indices, picks: Picks) -> tuple[Indices, list[Indices]]:
    """The rows of `index` that lie in a part of an array, and their offsets along its axes."""
    numbers = np.arange(len(index))
    columns = list(zip(index.T, picks, strict=False))
    for column, pick in columns:
        own = column[numbers]
        numbers = numbers[pick.take(pick.searchsorted(own), mode="clip") == own]
        if not numbers.size:
            break
    return numbers, [pick.searchsorted(column[numbers]) for column, pick in columns]


def _row_column(by_number: dict[int, Any], count: int) -> tuple[Indices, np.ndarray]:
    lengths, rows = np.zeros(count, np.intp), np.full(count, None)
    for number, value in by_number.items():
        if isinstance(value, Unchanged):
            lengths[number] = _UNCHANGED
        elif len(value):
            lengths[number], rows[number] = len(value), value
    return lengths, rows


def _cut(content: np.ndarray, sizes: Indices) -> list[bytes]:
    joined, ends = content.tobytes(), [0, *np.cumsum(sizes, dtype=np.int64).tolist()]
    return [joined[start:end] for start, end in itertools.pairwise(ends)]


def _rows_of(pieces: list[bytes], lengths: Indices, dtype: str) -> np.ndarray:
    rows, first = np.full(len(lengths), None), 0
    for number, length in enumerate(lengths.tolist()):
        if length > 0:
            last = first + -(-length // PIECE)
            rows[number], first = PackedRow(dtype, length, tuple(pieces[first:last])), last
    return rows


def _json_bytes(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)
