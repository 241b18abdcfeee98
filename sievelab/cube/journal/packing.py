"""An entry's arrays, compressed where they are computed, so that the driver only passes them on."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numcodecs import Zstd

from sievelab.core.entry import Entry
from sievelab.cube.chunking import SHARD_WIDTH

PIECE = SHARD_WIDTH  # so that writing one shard unpacks no value of another
_FEWEST_BYTES_COMPRESSED = 1024
_ZSTD = Zstd(level=1)


@dataclass(frozen=True, slots=True)
class PackedRow:
    """A one-dimensional array, little-endian, in pieces of `PIECE` values."""

    dtype: str
    length: int
    pieces: tuple[bytes, ...]

    @classmethod
    def of(cls, values: Any, dtype: str) -> "PackedRow":
        """An array, packed or not, in this type."""
        if isinstance(values, PackedRow):
            if values.dtype == dtype:
                return values
            values = np.concatenate([[], *map(values.piece, range(len(values.pieces)))])
        stored = little_endian(dtype)
        if getattr(values, "dtype", None) != stored:
            with np.errstate(over="ignore"):  # a cube of the first release holds float32
                values = np.asarray(values, stored)
        pieces = []
        for start in range(0, len(values), PIECE):
            pieces.append(_compressed(values[start : start + PIECE].tobytes()))
        return cls(dtype, len(values), tuple(pieces))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return PackedRow, (self.dtype, self.length, self.pieces)  # a third of the default's time

    def __len__(self) -> int:
        return self.length

    @property
    def nbytes(self) -> int:
        return sum(map(len, self.pieces))

    def piece(self, number: int) -> np.ndarray:
        """The values from `number * PIECE` on, of which there may be none."""
        dtype = little_endian(self.dtype)
        if number >= len(self.pieces):
            return np.empty(0, dtype)
        content = self.pieces[number]
        if min(self.length - number * PIECE, PIECE) * dtype.itemsize >= _FEWEST_BYTES_COMPRESSED:
            content = _ZSTD.decode(content)
        return np.frombuffer(content, dtype)


def packed(entry: Entry) -> Entry:
    """The entry with its arrays packed."""
    rows = {
        name: PackedRow.of(value, value.dtype.name)
        for name, value in entry.outputs.items()
        if isinstance(value, np.ndarray)
    }
    return replace(entry, outputs={**entry.outputs, **rows}) if rows else entry


@cache
def little_endian(dtype: str) -> np.dtype[Any]:
    """The type in which values are stored, on any machine."""
    return np.dtype(dtype).newbyteorder("<")


def _compressed(content: bytes) -> bytes:
    return _ZSTD.encode(content) if len(content) >= _FEWEST_BYTES_COMPRESSED else content
