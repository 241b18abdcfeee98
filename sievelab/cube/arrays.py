"""A cube's Zarr arrays as they are stored, read with a check for lost and damaged files."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import zarr
from numcodecs import VLenUTF8, Zstd

from sievelab.core.entry import DETAILS, ERROR, FINISHED, LENGTHS, Status, read_lengths
from sievelab.core.errors import InputError
from sievelab.cube.journal.edit import ATTRIBUTE, Edit
from sievelab.cube.layout import IDS, NAMES, ArraySpec, Index, Layout, Picks
from sievelab.cube.location import Location

Region = tuple[slice, ...]
KEY_ENCODING: Any = {"name": "default", "separator": "."}
# A chunk that was written stays, blank or not, so that its loss shows.
KEEP_BLANK_CHUNKS: Any = {"write_empty_chunks": True}


def read_layout(location: Location, attrs: dict[str, Any]) -> Layout:
    """The layout in a cube's attributes."""
    try:
        layout = Layout.from_attrs(attrs)
        layout.arrays()
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise location.damaged("its attributes are incomplete") from error
    return layout


def read_edit(location: Location, attrs: dict[str, Any]) -> Edit | None:
    """The unfinished edit in a cube's attributes, if there is one."""
    if ATTRIBUTE not in attrs:
        return None
    try:
        return Edit.from_record(attrs[ATTRIBUTE], read_layout(location, attrs))
    except (KeyError, TypeError) as error:
        raise location.damaged("its attributes are incomplete") from error


def region_of(number: Sequence[int], extents: Sequence[int]) -> Region:
    """The slices of the chunk with this number along each dimension."""
    return tuple(slice(i * n, (i + 1) * n) for i, n in zip(number, extents, strict=True))


def file_key(name: str, number: Sequence[int]) -> str:
    """Where in a cube an array's chunk or shard with this number lies."""
    return f"{name}/c.{'.'.join(map(str, number))}"


class CubeArrays:
    """The arrays by name, as far as they count. A stored one may be larger."""

    def __init__(
        self,
        location: Location,
        layout: Layout,
        format_version: int,
        edit: Edit | None = None,
        writable: bool = False,
    ) -> None:
        self.location, self._is_format_1 = location, format_version == 1
        self.specs = {k: x for k, x in layout.arrays().items() if not edit or k in edit.kept}
        self.sizes = edit.sizes if edit else layout.sizes
        self._store = location.store(read_only=not writable)
        self._arrays: dict[str, zarr.Array] = {}

    def __getitem__(self, name: str) -> zarr.Array:
        if name not in self._arrays:
            mode: Any = "r" if self._store.read_only else "r+"
            with self.location.reading(f"its array '{name}'"):
                array = zarr.open_array(self._store, path=name, zarr_format=3, mode=mode)
            if array.ndim != len(self.shape(name)) or np.less(array.shape, self.shape(name)).any():
                raise self.location.damaged(f"its array '{name}' has the wrong shape")
            self._arrays[name] = array if mode == "r" else array.with_config(KEEP_BLANK_CHUNKS)
        return self._arrays[name]

    def refuse_if_incomplete(self) -> None:
        """Raise if an array is missing. Each is opened only when it is first used."""
        # A web server may list nothing.
        for name in sorted(self.specs.keys() - set(self.location.list(""))):
            if not self.location.exists(f"{name}/zarr.json"):
                raise self.location.damaged(f"its array '{name}' is missing")

    def refuse_if_chunks_are_lost(self) -> None:
        """Raise for a lost chunk of scalars, which a fold would find only after hours of work."""
        vouching = self.stored_files("status")
        for name in (name for name, spec in self.specs.items() if spec.is_scalar):
            for number in sorted(vouching - self.stored_files(name)):
                self.refuse_if_lost(name, number)

    def shape(self, name: str) -> Index:
        """How much of an array counts."""
        return tuple(self.sizes[dim] for dim in self.specs[name].dims)

    def extents(self, name: str) -> Index:
        """The shape of what one of an array's files holds."""
        return self[name].shards or self[name].chunks

    def picks_of(self, name: str, number: Index) -> Picks:
        """The part of an array that one of its files holds."""
        parts = zip(self.shape(name), region_of(number, self.extents(name)), strict=True)
        return [np.arange(part.start, min(part.stop, size)) for size, part in parts]

    def stored_files(self, name: str) -> set[Index]:
        """The numbers of an array's files."""
        parts = (file.split(".") for file in self.location.list(name))
        return {
            tuple(map(int, numbers))
            for first, *numbers in parts
            if first == "c" and all(map(str.isdigit, numbers))
        }

    def read(self, name: str, picks: Picks) -> np.ndarray:
        """Part of an array."""
        values = self._decode(name, picks)
        if self.specs[name].is_blank(values).any():  # as Zarr reads a file that is missing
            for number in self._files_within(name, picks):
                self.refuse_if_lost(name, number)
        return values

    def read_padded(self, name: str, spec: ArraySpec, picks: Picks) -> np.ndarray:
        """Part of an array, which is blank as far as it is not stored."""
        shape = tuple(map(len, picks))
        if name not in self.specs:
            return spec.blank(shape)
        stored = [pick[pick < size] for pick, size in zip(picks, self.shape(name), strict=True)]
        if tuple(map(len, stored)) == shape:
            return self.read(name, picks)
        values = spec.blank(shape)
        if all(pick.size for pick in stored):
            values[*(slice(len(pick)) for pick in stored)] = self.read(name, stored)
        return values

    def write(self, name: str, picks: Picks, values: np.ndarray) -> None:
        """Write a part without gaps."""
        self[name][_key(picks)] = values

    def refuse_if_lost(self, name: str, number: Index) -> None:
        """Raise if a file is missing although another array shows that it is due.

        The second look keeps a file that a running writer has just added from counting as lost.
        """
        picks = self.picks_of(name, number)
        if "replicate" in self.specs[name].dims and not self._may_be_planned(picks):
            return
        key, exists = file_key(name, number), self.location.exists
        if not exists(key) and self._is_due(name, number, picks) and not exists(key):
            raise self.location.damaged(f"a chunk of '{name}' is missing")

    def _files_within(self, name: str, picks: Picks) -> Iterator[Index]:
        numbers = zip(picks, self.extents(name), strict=True)
        return itertools.product(*(np.unique(pick // extent).tolist() for pick, extent in numbers))

    def _may_be_planned(self, picks: Picks) -> bool:
        ids = self._cell_ids
        return ids is None or bool(ids[_key(picks[: ids.ndim])].any())

    @cached_property
    def _cell_ids(self) -> np.ndarray | None:
        """Where positions are planned; None during an edit, which may be rewriting that."""
        if "cell_id" not in self.specs:
            return None
        return self.read("cell_id", [*map(np.arange, self.shape("cell_id"))]) != 0

    def _is_due(self, name: str, number: Index, picks: Picks) -> bool:
        spec, entries = self.specs[name], picks[: self["status"].ndim]
        if name in IDS:
            return True
        if name == NAMES:
            return not self._is_format_1
        if name == "status":
            is_promised = not self._is_format_1 and self._cell_ids is not None
            return is_promised or self.location.exists(file_key("seconds", number))
        status = self._decode("status", entries)
        if not (self._is_format_1 or spec.along):
            return bool(np.isin(status, FINISHED).any())
        if spec.always_stored:
            return bool((status == Status.DONE).any())
        return self._is_listed(name, entries, status, int(picks[-1][0]) if spec.along else 0)

    def _is_listed(self, name: str, entries: Picks, status: np.ndarray, first: int) -> bool:
        """Whether a finished entry says that it has values from position `first` on."""
        witness = DETAILS if name == LENGTHS else LENGTHS
        # A failed entry may be half way to being done, so only its error is sure.
        among = status == (Status.FAILED if name == ERROR else Status.DONE)
        if not among.any():
            return False
        texts = {""}
        if witness in self.specs:
            read = self._decode if self._is_format_1 else self.read
            texts = set(read(witness, entries)[among].tolist())
        if name == LENGTHS:
            return texts != {""}
        # Entries of a release that kept no list are sure to have these two.
        if self._is_format_1 and "" in texts and first == 0 and name in ("selected", ERROR):
            return True
        return any(read_lengths(text).get(name, 0) > first for text in texts)

    def _decode(self, name: str, picks: Picks) -> np.ndarray:
        spec = self.specs[name]
        if self._is_format_1 or not (spec.along or spec.dtype == "str"):
            return self._through_zarr(name, picks)
        decode_file = self._decode_shard if spec.along else self._decode_texts
        values = spec.blank(tuple(map(len, picks)))
        for number in self._files_within(name, picks):
            region = zip(picks, region_of(number, self.extents(name)), strict=True)
            spans = [slice(*pick.searchsorted([part.start, part.stop])) for pick, part in region]
            own = [pick[span] for pick, span in zip(picks, spans, strict=True)]
            if (found := decode_file(name, number, own)) is not None:
                values[*spans] = found
        return values

    def _decode_texts(self, name: str, number: Index, picks: Picks) -> np.ndarray | None:
        """Most chunks of warnings are blank, and Zarr's conversions of them would take a third
        of a summary's time. None if there is no file."""
        extents = self.extents(name)
        with self.location.reading(f"a chunk of '{name}'"), suppress(FileNotFoundError):
            content = Zstd().decode(self.location.read(file_key(name, number)))
            texts = VLenUTF8().decode(content).reshape(extents)
            return np.asarray(texts[np.ix_(*map(np.mod, picks, extents))])
        return None

    def _decode_shard(self, name: str, number: Index, picks: Picks) -> np.ndarray | None:
        """Zarr reads a shard's index and then its chunks. If a fold replaced the file in between,
        it would give another cell's values, so the read is repeated. None if there is no file."""
        key = file_key(name, number)
        while (stamp := self.location.stamp(key)) is not None:
            try:
                values = self._through_zarr(name, picks)
            except InputError:
                if self.location.stamp(key) == stamp:
                    raise
            else:
                if self.location.stamp(key) == stamp:
                    return values
        return None

    def _through_zarr(self, name: str, picks: Picks) -> np.ndarray:
        with self.location.reading(f"a chunk of '{name}'"):
            return np.asarray(self[name].oindex[tuple(map(_slice_if_even, picks))])


def _key(picks: Picks) -> tuple[slice, ...]:
    """The slices of a part without gaps."""
    return tuple(slice(int(pick[0]), int(pick[-1]) + 1) for pick in picks)


def _slice_if_even(pick: np.ndarray) -> Any:
    """Zarr reads a slice much faster than a list of indices."""
    return slice(int(pick[0]), int(pick[-1]) + 1) if pick[-1] - pick[0] == len(pick) - 1 else pick
