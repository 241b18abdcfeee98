"""A cube's Zarr arrays, read with a check for damage."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import zarr

from sievelab.cube.layout import FILL, Layout, Status
from sievelab.cube.location import Location
from sievelab.study.execute.notes import DETAILS, LENGTHS, read_lengths

Region = tuple[slice, ...]
KEY_ENCODING: Any = {"name": "default", "separator": "."}


def read_layout(location: Location, attrs: dict[str, Any]) -> Layout:
    """The layout in a cube's attributes."""
    try:
        layout = Layout.from_attrs(attrs)
        layout.arrays()
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise location.damaged("its attributes are incomplete") from error
    return layout


def region_of(number: Sequence[int], extents: Sequence[int]) -> Region:
    """The slices of the chunk with this number along each dimension."""
    return tuple(slice(i * n, (i + 1) * n) for i, n in zip(number, extents, strict=True))


def is_blank(values: np.ndarray, dtype: str) -> np.ndarray:
    """Where an array of this type in the cube has no value."""
    return np.asarray(np.isnan(values) if values.dtype.kind == "f" else values == FILL[dtype])


class CubeArrays:
    """The arrays by name. Each may be larger than the layout, if an extension is under way."""

    def __init__(self, location: Location, layout: Layout, writable: bool) -> None:
        self.location, self.layout, self.specs = location, layout, layout.arrays()
        store, self._arrays = location.store(read_only=not writable), {}
        for name, spec in self.specs.items():
            # A chunk that was written stays, blank or not, so that its loss shows.
            with (
                location.reading(f"its array '{name}'"),
                zarr.config.set({"array.write_empty_chunks": True}),
            ):
                array = zarr.open_array(
                    store, path=name, zarr_format=3, mode="r+" if writable else "r"
                )
            if array.ndim != len(spec.dims) or np.less(array.shape, layout.shape(spec)).any():
                raise location.damaged(f"its array '{name}' has the wrong shape")
            self._arrays[name] = array

    def __getitem__(self, name: str) -> zarr.Array:
        return self._arrays[name]

    def read(self, name: str, *key: Any) -> np.ndarray:
        """Part of an array, given an index, slice or list of indices for its first dimensions."""
        values = self._decode(name, key)
        may_be_lost = name != "variable_name" and is_blank(values, self.specs[name].dtype).any()
        if may_be_lost and any(self._is_lost(name, r) for r in self.chunk_regions(name, key)):
            raise self.location.damaged(f"a chunk of '{name}' is missing")
        return values

    def chunk_regions(self, name: str, key: tuple[Any, ...] = ()) -> Iterator[Region]:
        """The chunks that a key touches."""
        array = self[name]
        picks: Any = itertools.zip_longest(array.shape, array.chunks, key, fillvalue=slice(None))
        numbers = [np.unique(np.arange(size)[pick] // n).tolist() for size, n, pick in picks]
        return (region_of(number, array.chunks) for number in itertools.product(*numbers))

    def stored_regions(self, name: str, key: tuple[Any, ...] = ()) -> Iterator[Region]:
        """Those of them that are stored."""
        return (each for each in self.chunk_regions(name, key) if self.has_chunk(name, each))

    def has_chunk(self, name: str, region: Region) -> bool:
        """Whether the first chunk of a region is stored."""
        starts = itertools.zip_longest(
            (each.start for each in region), self[name].chunks, fillvalue=0
        )
        key = self[name].metadata.encode_chunk_key(tuple(start // n for start, n in starts))
        return self.location.exists(f"{name}/{key}")

    def _is_lost(self, name: str, region: Region) -> bool:
        """Zarr reads a missing chunk as blank, so another array must vouch that none is due.

        The second look keeps a chunk that a running writer has just added from counting as lost.
        """
        if self.has_chunk(name, region):
            return False
        entries = region[: self["status"].ndim]
        if name == "status":
            is_due = self.has_chunk("seconds", region)
        elif "replicate" in self.specs[name].dims and not self.has_chunk("status", entries):
            is_due = False  # spares a sparse grid many reads
        elif not self.specs[name].always_stored:
            is_due = self._is_listed(name, entries, region[-1].start * (region != entries))
        else:
            is_due = bool((self._decode("status", region) == Status.DONE).any())
        return is_due and not self.has_chunk(name, region)

    def _is_listed(self, name: str, entries: Region, first: int) -> bool:
        """Whether a finished entry says that it has values from position `first` on."""
        witness = DETAILS if name == LENGTHS else LENGTHS
        # A failed entry may be half way to being done, so only its error is sure.
        among = self._decode("status", entries) == (
            Status.FAILED if name == "error" else Status.DONE
        )
        if not among.any():
            return False
        texts = (
            set(self._decode(witness, entries)[among].tolist()) if witness in self.specs else {""}
        )
        if name == LENGTHS:
            return texts != {""}
        # Entries of a release that kept no list are sure to have these two.
        is_sure = "" in texts and first == 0 and name in ("selected", "error")
        return is_sure or any(read_lengths(text).get(name, 0) > first for text in texts)

    def _decode(self, name: str, key: tuple[Any, ...]) -> np.ndarray:
        with self.location.reading(f"a chunk of '{name}'"):
            return np.asarray(self[name].oindex[key or ...])
