"""Rewriting one shard, in the format of Zarr's `sharding_indexed` codec.

Zarr would hold the shard's values and several copies of its bytes. This holds one cell's part at
a time, and passes on the chunks that do not change without decoding them.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence

import google_crc32c
import numpy as np
import zarr
from numcodecs import Zstd

from sievelab.core.arrays import Indices
from sievelab.cube.arrays import file_key
from sievelab.cube.journal.packing import PackedRow, little_endian
from sievelab.cube.layout import ArraySpec, Index
from sievelab.cube.location import Location

ZSTD_LEVEL = 1
_ZSTD = Zstd(level=ZSTD_LEVEL, checksum=True)
_ABSENT = np.iinfo(np.uint64).max
_CHECKSUM_BYTES = 4
# Unpacking a row lets go of the GIL for microseconds. Threads that did so together would spend
# most of their time handing it over.
_UNPACKING = threading.Lock()
_Rows = list[tuple[Index, PackedRow | None]]


class Shard:
    """One file of a sharded array. A *band* is its chunks that hold the same entries."""

    def __init__(
        self, location: Location, array: zarr.Array, spec: ArraySpec, number: Index
    ) -> None:
        self.location, self.spec, self.number = location, spec, number
        self.name, self.key = array.path, file_key(array.path, number)
        self.extents, self.chunks = array.shards or array.chunks, array.chunks
        self.counts = tuple(np.floor_divide(self.extents, self.chunks).tolist())
        self.dtype = little_endian(spec.dtype)

    def put(self, index: Indices, rows: Sequence[PackedRow | None], is_stored: bool) -> None:
        """Replace the rows of the entries at `index`, in turn. None blanks a row."""
        bands, offsets = np.divmod(index % self.extents[:-1], self.chunks[:-1])
        changes: dict[Index, _Rows] = defaultdict(list)
        for band, offset, row in zip(bands.tolist(), offsets.tolist(), rows, strict=True):
            changes[tuple(band)].append((tuple(offset), row))
        stored = self._read_index() if is_stored else self._blank_index()
        self.location.write(self.key, self._content(stored, changes))

    def _content(self, stored: np.ndarray, changes: dict[Index, _Rows]) -> Iterator[bytes]:
        index, end = self._blank_index(), 0
        for band in np.ndindex(self.counts[:-1]):
            chunks = self._read_band(stored[band])
            if band in changes:
                chunks = self._changed(chunks, changes[band])
            for number, content in chunks.items():
                index[*band, number] = end, len(content)
                end += len(content)
                yield content
        yield _with_checksum(index.tobytes())

    def _changed(self, chunks: dict[int, bytes], rows: _Rows) -> dict[int, bytes]:
        *entries, width = self.chunks
        longest = max(len(row or ()) for _, row in rows) - self.number[-1] * self.extents[-1]
        count = max(math.ceil(longest / width), max(chunks, default=-1) + 1)
        count = min(count, self.counts[-1])
        if not count:
            return {}
        values = np.full((*entries, count * width), self.spec.fill, self.dtype)
        parts = np.split(values, count, axis=-1)
        for number, content in chunks.items():
            with self.location.reading(f"a chunk of '{self.name}'"):
                parts[number][...] = np.frombuffer(_ZSTD.decode(content), self.dtype).reshape(
                    self.chunks
                )
        with _UNPACKING:
            for offset, row in rows:
                piece = row.piece(self.number[-1]) if row else ()
                values[offset][: len(piece)] = piece
                if chunks or len(piece) < longest:
                    values[offset][len(piece) :] = self.spec.fill
        return {
            number: _ZSTD.encode(np.ascontiguousarray(part))
            for number, part in enumerate(parts)
            if not self.spec.is_blank(part).all()
        }

    def _read_band(self, index: np.ndarray) -> dict[int, bytes]:
        """The chunks of a band that are stored, by their number in it."""
        spans = {n: (at, at + size) for n, (at, size) in enumerate(index.tolist()) if at != _ABSENT}
        if not spans:
            return {}
        first, last = min(spans.values())[0], max(spans.values())[1]
        with self.location.reading(f"a chunk of '{self.name}'"):
            content = self.location.read(self.key, first, last)
        return {n: content[start - first : end - first] for n, (start, end) in spans.items()}

    def _read_index(self) -> np.ndarray:
        blank = self._blank_index()
        with self.location.reading(f"a chunk of '{self.name}'"):
            content = self.location.read(self.key, -blank.nbytes - _CHECKSUM_BYTES)
            if content != _with_checksum(content[:-_CHECKSUM_BYTES]):
                raise ValueError("the checksum of its index differs")
            return np.frombuffer(content[:-_CHECKSUM_BYTES], blank.dtype).reshape(blank.shape)

    def _blank_index(self) -> np.ndarray:
        """For each chunk, its offset in the file and its length."""
        return np.full((*self.counts, 2), _ABSENT, "<u8")


def _with_checksum(content: bytes) -> bytes:
    return content + int(google_crc32c.value(content)).to_bytes(_CHECKSUM_BYTES, "little")
