"""Saving to a cube's journal, and folding that into its arrays when it has filled."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from sievelab.core.entry import Entry
from sievelab.core.runtime.allocator import release_freed_memory
from sievelab.cube.arrays import CubeArrays
from sievelab.cube.journal.batch import Batch
from sievelab.cube.journal.files import Journal
from sievelab.cube.journal.packing import packed
from sievelab.cube.layout import FORMAT_VERSION, Index, Layout
from sievelab.cube.location import Location
from sievelab.cube.writing import store
from sievelab.cube.writing.fold import Step, fold_stages

Check = Callable[[], None]  # raises, to cut off work that the next writer can take up
# The driver holds one save's entries as objects while the next one's arrive.
BYTES_A_SAVE, ENTRIES_A_SAVE = 32 * 2**20, 5_000
# A fold holds its saves in memory. A larger one would write fewer files twice.
_BYTES_A_FOLD, _ENTRIES_A_FOLD, _SAVES_A_FOLD = 128 * 2**20, 30_000, 100
_SECONDS_UNFOLDED = 300.0


def carry_on() -> None:
    """The check that never cuts off."""


class _Save(NamedTuple):
    name: str
    entries: int
    nbytes: int
    time: float


class JournalWriter:
    """Writes entries by their indices. One thread may save while another folds."""

    layout: Layout
    _attrs: dict[str, Any]
    _arrays: CubeArrays

    def __init__(self, location: Location, check: Check) -> None:
        self.location, self._journal, self._check = location, Journal(location), check
        self._unfolded: deque[_Save] = deque()
        self._changing_arrays = threading.RLock()

    @property
    def has_unfolded(self) -> bool:
        """Whether the journal holds any save."""
        return bool(self._unfolded)

    @property
    def is_fold_due(self) -> bool:
        """Whether the journal is worth a fold, or has kept results from plain xarray for long."""
        saves = self._unfolded.copy()
        is_old = bool(saves) and time.monotonic() - saves[0].time > _SECONDS_UNFOLDED
        return is_old or _fill_a_fold(saves)

    def fold(self, check: Check) -> None:
        """Move what is saved so far into the arrays."""
        with self._changing_arrays, self.location.writing():
            waiting = self._unfolded.copy()
            while waiting:
                check()
                self._fold_first(waiting, check)
                release_freed_memory()

    def finish(self, check: Check) -> None:
        """Fold all, and leave no journal. No other thread may be saving."""
        self.fold(check)
        with self.location.writing():
            self._journal.remove_if_empty()

    def set_attrs(self, attrs: dict[str, Any]) -> None:
        """Replace the root attributes, but for those that follow from the layout."""
        with self.location.writing():
            store.commit(self.location, attrs, self.layout)
        self._attrs = attrs

    def _take_over_journal(self) -> None:
        """Fold what an earlier writer has saved."""
        self._unfolded.extend(_Save(name, 0, 0, 0.0) for name in self._journal.names())
        self.finish(self._check)

    def _open(self) -> None:
        self._arrays = CubeArrays(self.location, self.layout, FORMAT_VERSION, writable=True)

    def _widen(self, layout: Layout) -> None:
        """Give the extra dimensions the lengths that only the results have shown."""
        wider = [dim for dim, width in layout.widths.items() if width > self.layout.widths[dim]]
        if wider:
            steps = [partial(store.resize, self._arrays, layout, x) for x in self._arrays.specs]
            steps += [partial(store.write_labels, self.location, layout, dim) for dim in wider]
            store.in_parallel(steps)
            store.complete_names(self._arrays, self.layout.sizes)
            self.layout = layout
            self.set_attrs(self._attrs)
            self._open()

    def _save_many(self, entries: Iterable[tuple[Index, Entry]], folding: bool) -> None:
        held, nbytes = [], 0
        for index, entry in entries:
            held.append((index, entry := packed(entry)))
            nbytes += _bytes_of(entry)
            if nbytes >= BYTES_A_SAVE or len(held) >= ENTRIES_A_SAVE:
                self._check()
                self._append(held)
                held, nbytes = [], 0
                if folding and self.is_fold_due:
                    self.fold(self._check)
        self._append(held)

    def _append(
        self,
        entries: list[tuple[Index, Entry]],
        stops: Sequence[Index] = (),
        names: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        if entries or stops or names:
            self.save_batch(Batch.of(self.layout, entries, stops, names))

    def save_batch(self, batch: Batch) -> None:
        """Add one file to the journal."""
        content = batch.to_bytes()
        with self.location.writing():
            name = self._journal.append(content)
        self._unfolded.append(_Save(name, len(batch.index), len(content), time.monotonic()))
        release_freed_memory()

    def _fold_first(self, waiting: deque[_Save], check: Check) -> None:
        def take(step: Step) -> None:
            check()
            step()

        saves, batches = self._next_fold(waiting)
        if batches:
            batch = Batch.joined(batches, self.layout)
            self._widen(self.layout.widened(batch.widths(self.layout)))
            for stage in fold_stages(self._arrays, batch):
                store.in_parallel(partial(take, step) for step in stage)
        self._journal.remove([save.name for save in saves])
        for _ in saves:
            self._unfolded.popleft()

    def _next_fold(self, waiting: deque[_Save]) -> tuple[list[_Save], list[Batch]]:
        """Take as many saves as one fold holds. Those of an earlier writer are of unknown size."""
        saves: list[_Save] = []
        batches = []
        while waiting and not _fill_a_fold(saves):
            save = waiting.popleft()
            if batch := self._journal.read(save.name, self.layout):
                save = save._replace(entries=len(batch.index), nbytes=batch.nbytes)
                batches.append(batch)
            saves.append(save)
        return saves, batches


def _bytes_of(entry: Entry) -> int:
    """How much an entry's arrays hold."""
    return sum(getattr(value, "nbytes", 0) for value in entry.outputs.values())


def _fill_a_fold(saves: Collection[_Save]) -> bool:
    return (
        len(saves) >= _SAVES_A_FOLD
        or sum(save.entries for save in saves) >= _ENTRIES_A_FOLD
        or sum(save.nbytes for save in saves) >= _BYTES_A_FOLD
    )
