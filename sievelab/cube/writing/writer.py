"""The one writer of a cube. A run and a merge both feed it a schema, and then entries."""

import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from sievelab.core.entry import Entry
from sievelab.cube.arrays import CubeArrays, read_edit, read_layout
from sievelab.cube.chunking import Chunking, count_blocks
from sievelab.cube.code import GROUP, store_code
from sievelab.cube.entries import EntryReader, count_planned, needs_saving
from sievelab.cube.journal.batch import Batch
from sievelab.cube.journal.edit import ATTRIBUTE, Edit
from sievelab.cube.journal.files import Journal
from sievelab.cube.journal.packing import packed
from sievelab.cube.layout import BOOKKEEPING, FORMAT_VERSION, NAMES, Index, Layout
from sievelab.cube.limits import check_grid_size
from sievelab.cube.location import Location
from sievelab.cube.reader import open_entries
from sievelab.cube.schema import Schema
from sievelab.cube.writing import store
from sievelab.cube.writing.copying import transferred, transfers_between_copies
from sievelab.cube.writing.editing import apply_edit, edit_afresh, edit_keeping
from sievelab.cube.writing.fold import Step, fold_stages

logger = logging.getLogger(__name__)
Part = tuple[str, str]  # a design, method or metric, as (group, name)
Check = Callable[[], None]  # raises, to cut off work that the next writer can take up
BYTES_A_SAVE, ENTRIES_A_SAVE = 32 * 2**20, 16_000
# A fold holds its saves in memory. A larger one would write fewer files twice.
_BYTES_A_FOLD, _ENTRIES_A_FOLD, _SAVES_A_FOLD = 256 * 2**20, 30_000, 100
_SECONDS_UNFOLDED = 300.0
# A cube is cut afresh once it would need this many times the files, and this many more.
_WASTE, _FILES_SPARED = 4, 16


def carry_on() -> None:
    """The check that never cuts off."""


class _Save(NamedTuple):
    name: str
    entries: int
    nbytes: int
    time: float


class CubeWriter:
    """Writes a cube whose lock the caller holds. One thread may save while another folds."""

    layout: Layout
    _attrs: dict[str, Any]
    _arrays: CubeArrays

    def __init__(
        self, location: Location, schema: Schema, outdated: Collection[Part] | None, check: Check
    ) -> None:
        """Have the cube hold the schema, and all that it held but the `outdated` parts.

        With None, all that it held is replaced. `check` is called between the steps of long work.
        """
        self.location, self._journal, self._check = location, Journal(location), check
        self._unfolded: deque[_Save] = deque()
        with location.writing():
            location.remove_unfinished_writes()
            if outdated is None:
                self.schema = self._start_afresh(schema)
            else:
                self._recover()
                self.schema = self._grow(schema, outdated)
        self.copies = self.schema.copies()
        if outdated is not None:
            reader = open_entries(self.location)
            transfers = transfers_between_copies(reader, list(self.copies.values()))
            self._save_many(transferred(reader, transfers), folding=True)
            self.finish(self._check)

    def save(
        self,
        entries: Iterable[tuple[int, int, Entry]],
        stops: Iterable[tuple[int, int]] = (),
        names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """Add one file to the journal.

        Parameters
        ----------
        entries : each with its `cell_id` and replicate. Every copy of the cell gets it
        stops : each a `cell_id`, and the replicate from which those pending are withdrawn
        names : by design, the names of its variables
        """
        ends = [(*at, count) for cell_id, count in stops for at in self.copies[cell_id]]
        designs = self.layout.levels["design"]
        named = {designs.index(design): labels for design, labels in (names or {}).items()}
        self._append(list(self._indexed(entries)), ends, named)

    def save_all(self, entries: Iterable[tuple[int, int, Entry]]) -> None:
        """`save` for more entries than memory may hold, folding on the way."""
        self._save_many(self._indexed(entries), folding=True)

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

        def take(step: Step) -> None:
            check()
            step()

        waiting = self._unfolded.copy()
        with self.location.writing():
            while waiting:
                check()
                saves, batches = self._next_fold(waiting)
                if batches:
                    batch = Batch.joined(batches, self.layout)
                    self._widen(self.layout.widened(batch.widths(self.layout)))
                    for stage in fold_stages(self._arrays, batch):
                        store.in_parallel(partial(take, step) for step in stage)
                self._journal.remove([save.name for save in saves])
                for _ in saves:
                    self._unfolded.popleft()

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

    def _start_afresh(self, schema: Schema) -> Schema:
        folders = self.location.list("")
        removed = [name for name in folders if self.location.exists(f"{name}/zarr.json")]
        chunking = Chunking.fitting(schema.layout, schema.places)
        self._edit(schema.attrs, edit_afresh(schema, chunking, {*removed, GROUP}))
        store_code(self.location, schema.code)
        return schema

    def _recover(self) -> None:
        """Finish what an earlier writer left: an edit first, then its journal."""
        attrs = self.location.read_attrs() or {}
        self._attrs, self.layout = attrs, read_layout(self.location, attrs)
        if edit := read_edit(self.location, attrs):
            self._finish_edit({k: x for k, x in attrs.items() if k != ATTRIBUTE}, edit)
        elif attrs["format_version"] == FORMAT_VERSION:
            self._open()
        else:  # Saves beside format 1 are from a migration that was cut off before it counted.
            self._journal.remove(self._journal.names())
        self._unfolded.extend(_Save(name, 0, 0, 0.0) for name in self._journal.names())
        self.finish(self._check)

    def _grow(self, schema: Schema, outdated: Collection[Part]) -> Schema:
        reader = open_entries(self.location)
        stored = Schema(self.layout, reader.places(), self._attrs)
        kept = stored.layout.without([name for group, name in outdated if group == "metric"])
        grown = replace(stored, layout=kept).extended_by(schema)
        check_grid_size(grown.layout.levels, grown.layout.replicates, len(grown.places))
        fitting = Chunking.fitting(grown.layout, grown.places)
        if stored.attrs["format_version"] != FORMAT_VERSION:
            logger.info(f"Converting {self.location.name} to cube format {FORMAT_VERSION}.")
            self._cut_afresh(stored, reader, fitting)
        elif _is_wasteful(self._chunking(fitting), fitting, grown):
            logger.info(f"Cutting {self.location.name} into larger chunks for its new size.")
            self._cut_afresh(stored, reader, fitting)
        cleared: dict[str, list[int]] = {}
        for group, name in outdated:
            logger.info(f"Discarding the results of the {group} '{name}'.")
            if name in kept.levels.get(group, ()) and group != "metric":
                cleared.setdefault(group, []).append(kept.levels[group].index(name))
        kept = replace(kept, outputs=BOOKKEEPING | kept.outputs)
        store_code(self.location, schema.code)
        edit = edit_keeping(grown, self._chunking(fitting), self.layout, kept, cleared)
        self._edit(schema.attrs, edit)
        return grown

    def _chunking(self, otherwise: Chunking) -> Chunking:
        """The arrays' own, since `status` vouches for the others chunk by chunk."""
        arrays, scalar = self._arrays, self._arrays.extents("status")
        for name, spec in arrays.specs.items():
            if spec.along:
                return Chunking(scalar, arrays.extents(name)[:-1], arrays[name].chunks[:-1])
        return otherwise._replace(scalar=scalar)

    def _cut_afresh(self, stored: Schema, reader: EntryReader, chunking: Chunking) -> None:
        """Save every entry, then record that only the journal counts, then fold it."""
        self.layout = replace(stored.layout, outputs=BOOKKEEPING | stored.layout.outputs)
        positions, places, transfers = list(stored.places), {}, {}
        for number, status in reader.rows("status", positions):
            position, planned = positions[number], count_planned(status)
            places[position] = stored.places[position]._replace(planned=planned)
            transfers[position] = {position: needs_saving(status, planned)}
        self._save_many(transferred(reader, transfers), folding=False)
        if NAMES in reader.cube.variables:
            self._append([], names=dict(enumerate(reader.cube[NAMES].values.tolist())))
        schema = replace(stored, layout=self.layout, places=places)
        saves = [save.name for save in self._unfolded]
        self._edit(stored.attrs, edit_afresh(schema, chunking, (), saves))
        self.finish(self._check)

    def _edit(self, attrs: dict[str, Any], edit: Edit) -> None:
        store.commit(self.location, attrs | {ATTRIBUTE: edit.record()}, edit.layout)
        self._finish_edit(attrs, edit)

    def _finish_edit(self, attrs: dict[str, Any], edit: Edit) -> None:
        self._journal.remove([name for name in self._journal.names() if name not in edit.journal])
        apply_edit(self.location, edit)
        self.layout = edit.layout
        self.set_attrs(attrs | {"format_version": FORMAT_VERSION})
        self._open()

    def _open(self) -> None:
        self._arrays = CubeArrays(self.location, self.layout, FORMAT_VERSION, writable=True)

    def _widen(self, layout: Layout) -> None:
        """Give the extra dimensions the lengths that only the results have shown."""
        wider = [dim for dim, width in layout.widths.items() if width > self.layout.widths[dim]]
        if wider:
            steps = [partial(store.resize, self._arrays, layout, x) for x in self._arrays.specs]
            steps += [partial(store.write_labels, self.location, layout, dim) for dim in wider]
            store.in_parallel(steps)
            store.complete_names(self._arrays)
            self.layout = layout
            self.set_attrs(self._attrs)
            self._open()

    def _indexed(self, entries: Iterable[tuple[int, int, Entry]]) -> Iterator[tuple[Index, Entry]]:
        for cell_id, replicate, entry in entries:
            entry = packed(entry)
            for position in self.copies[cell_id]:
                yield (*position, replicate), entry

    def _save_many(self, entries: Iterable[tuple[Index, Entry]], folding: bool) -> None:
        held, nbytes = [], 0
        for index, entry in entries:
            held.append((index, entry := packed(entry)))
            nbytes += bytes_of(entry)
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
            content = Batch.of(self.layout, entries, stops, names).to_bytes()
            with self.location.writing():
                name = self._journal.append(content)
            self._unfolded.append(_Save(name, len(entries), len(content), time.monotonic()))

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


def bytes_of(entry: Entry) -> int:
    """How much an entry's arrays hold."""
    return sum(getattr(value, "nbytes", 0) for value in entry.outputs.values())


def _fill_a_fold(saves: Collection[_Save]) -> bool:
    return (
        len(saves) >= _SAVES_A_FOLD
        or sum(save.entries for save in saves) >= _ENTRIES_A_FOLD
        or sum(save.nbytes for save in saves) >= _BYTES_A_FOLD
    )


def _is_wasteful(chunking: Chunking, fitting: Chunking, schema: Schema) -> bool:
    count = partial(count_blocks, positions=schema.places, replicates=schema.layout.replicates)
    pairs = [(chunking.scalar, fitting.scalar), (chunking.shard, fitting.shard)]
    return any(count(now) > _WASTE * count(best) + _FILES_SPARED for now, best in pairs)
