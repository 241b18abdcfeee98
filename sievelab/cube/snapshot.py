"""Reading a cube under the labels that it had when it was opened, while it may be written.

What is read is the arrays, with an unfinished edit and then the journal laid over them.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sievelab.core.errors import InputError
from sievelab.cube.arrays import CubeArrays, read_edit, read_layout
from sievelab.cube.journal.batch import Batch
from sievelab.cube.journal.edit import ATTRIBUTE, Edit
from sievelab.cube.journal.files import Journal
from sievelab.cube.layout import Index, Layout, Picks
from sievelab.cube.location import Location
from sievelab.cube.provenance import continues

T = TypeVar("T")
_Saves = dict[str, Batch]


@dataclass(frozen=True)
class _Root:
    """A cube as one version of its root attributes has it."""

    stamp: str | None
    attrs: dict[str, Any]
    layout: Layout
    edit: Edit | None
    arrays: CubeArrays


class _FoldedError(Exception):
    """A save has moved into the arrays since the journal was listed."""


class Snapshot:
    """An open cube. The store may grow meanwhile, but must hold the same study."""

    def __init__(self, location: Location) -> None:
        self.location, self._journal = location, Journal(location)
        self._saves: dict[str, Batch | None] = {}
        self._root: _Root | None = None
        self._root, self.layout, self.chunks = self._consistently(_opened)
        self.specs = self.layout.arrays()
        stored = self._root.attrs | self.layout.to_attrs()
        self.attrs = copy.deepcopy({k: x for k, x in stored.items() if k != ATTRIBUTE})

    def read(self, name: str, *key: Any) -> np.ndarray:
        """Part of an array, given an index, slice or list of indices for its first dimensions."""
        shape = self.layout.shape(self.specs[name])
        key = (*key, *[slice(None)] * (len(shape) - len(key)))
        asked = [np.arange(size)[part] for size, part in zip(shape, key, strict=True)]
        picks = [np.unique(indices) for indices in asked]
        if not all(pick.size for pick in picks):
            values = self.specs[name].blank(tuple(map(len, picks)))
        else:
            values = self._consistently(lambda root, saves: self._read(root, saves, name, picks))
        for dim, (pick, indices) in reversed(list(enumerate(zip(picks, asked, strict=True)))):
            if not np.ndim(indices):
                values = values.squeeze(dim)
            elif not np.array_equal(pick, indices):
                values = values[*[slice(None)] * dim, pick.searchsorted(indices)]
        return values

    def _read(self, root: _Root, saves: _Saves, name: str, picks: Picks) -> np.ndarray:
        spec = self.specs[name]
        values = root.arrays.read_padded(name, spec, picks)
        if root.edit:
            root.edit.lay_over(name, picks, values, lambda: self._read(root, {}, "status", picks))
        for file, batch in saves.items():
            if batch.has_rows_within(name, picks):
                batch = self._load(file, root.layout) or batch
            batch.lay_over(name, spec, picks, values)
        return values

    def _consistently(self, action: Callable[[_Root, _Saves], T]) -> T:
        """The action, repeated until no commit has overlapped it.

        The journal is listed before any array is read, so a save is in one or the other.
        """
        root = self._root
        while True:
            stamp = root.stamp if root else self.location.stamp()
            try:
                is_new = root is None
                root = root or self._read_root(stamp)
                saves = self._read_saves(root)
                if is_new and self._root:
                    self._refuse_if_replaced(root, saves)
                result = action(root, saves)
            except _FoldedError:
                pass
            except (InputError, LookupError):  # the second from a save of a later layout
                if self.location.stamp() == stamp:
                    raise
            else:
                if self.location.stamp() == stamp:
                    self._root = root
                    return result
            root = None

    def _read_root(self, stamp: str | None) -> _Root:
        if self._root and self.location.read_attrs() is None:
            raise InputError(f"The cube {self.location.name} was moved or removed while open.")
        attrs = existing_attrs(self.location)
        layout, edit = read_layout(self.location, attrs), read_edit(self.location, attrs)
        arrays = CubeArrays(self.location, layout, attrs["format_version"], edit)
        return _Root(stamp, attrs, layout, edit, arrays)

    def _read_saves(self, root: _Root) -> _Saves:
        """The saves that count, less their rows, which are read again when they are needed."""
        if root.attrs["format_version"] == 1:
            return {}
        saves = {}
        for file in root.edit.journal if root.edit else self._journal.names():
            if file in (known := self._saves):
                saves[file] = known[file]
            else:
                batch = self._load(file, root.layout, is_listed=root.edit is None)
                saves[file] = batch and batch.without_rows()
        self._saves = saves
        return {file: batch for file, batch in saves.items() if batch}

    def _load(self, file: str, layout: Layout, is_listed: bool = True) -> Batch | None:
        try:
            return self._journal.read(file, layout)
        except FileNotFoundError:
            if file not in self._journal.names() and is_listed:
                raise _FoldedError from None
            raise self.location.damaged(f"the file {file} of its journal is missing") from None

    def _refuse_if_replaced(self, now: _Root, saves: _Saves) -> None:
        if not (_widened(now, saves).extends(self.layout) and continues(self.attrs, now.attrs)):
            raise InputError(
                f"{self.location.name}: this cube was replaced; open it again with "
                "sievelab.open_cube. A later run has discarded results that it held."
            )


def existing_attrs(location: Location) -> dict[str, Any]:
    """The root attributes of a cube that can be read."""
    attrs = location.read_attrs()
    if attrs is None:
        raise InputError(f"There is no cube at {location.name}. Check the path.")
    if attrs.get("creating"):  # as an earlier release marked it
        raise InputError(
            f"The cube {location.name} is still being created and holds no results. "
            "Try again in a moment, or run its study again if that run has ended."
        )
    return attrs


def _opened(root: _Root, saves: _Saves) -> tuple[_Root, Layout, dict[str, Index]]:
    """With the cube's layout, the extents of the parts in which each array is best read."""
    layout, arrays = _widened(root, saves), root.arrays
    arrays.refuse_if_incomplete()
    by_dims: dict[tuple[str, ...], Index] = {}  # arrays with the same dimensions are cut alike
    for name, spec in layout.arrays().items():
        if spec.dims in by_dims:
            continue
        if "replicate" not in spec.dims:
            by_dims[spec.dims] = tuple(max(size, 1) for size in layout.shape(spec))
        elif root.edit:
            by_dims[spec.dims] = root.edit.chunking.chunks(name, spec)
        else:
            by_dims[spec.dims] = (*arrays[name].chunks[:-1], arrays.extents(name)[-1])
    return root, layout, {name: by_dims[spec.dims] for name, spec in layout.arrays().items()}


def _widened(root: _Root, saves: _Saves) -> Layout:
    layout = root.layout
    for batch in saves.values():
        layout = layout.widened(batch.widths(layout))
    return layout
