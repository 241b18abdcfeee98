"""The one writer of a cube. A run and a merge both feed it a schema, and then entries."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sievelab.core.entry import Entry
from sievelab.core.errors import RunError
from sievelab.cube.arrays import read_edit, read_layout
from sievelab.cube.chunking import Chunking, count_blocks
from sievelab.cube.code import GROUP, store_code
from sievelab.cube.entries import EntryReader, count_planned, needs_saving
from sievelab.cube.journal.edit import ATTRIBUTE, Edit
from sievelab.cube.journal.packing import packed
from sievelab.cube.layout import BOOKKEEPING, FORMAT_VERSION, NAMES, Index, Layout
from sievelab.cube.limits import check_grid_size
from sievelab.cube.location import Location
from sievelab.cube.reader import open_entries
from sievelab.cube.schema import Schema
from sievelab.cube.writing import store
from sievelab.cube.writing.copying import transferred, transfers_between_copies
from sievelab.cube.writing.editing import apply_edit, edit_afresh, edit_keeping
from sievelab.cube.writing.saves import Check, JournalWriter

logger = logging.getLogger(__name__)
Part = tuple[str, str]  # a design, method or metric, as (group, name)
# A cube is cut afresh once it would need this many times the files, and this many more.
_WASTE, _FILES_SPARED = 4, 16


class CubeWriter(JournalWriter):
    """Writes a cube whose lock the caller holds."""

    def __init__(
        self, location: Location, schema: Schema, outdated: Collection[Part] | None, check: Check
    ) -> None:
        """Have the cube hold the schema, and all that it held but the `outdated` parts.

        With None, all that it held is replaced. `check` is called between the steps of long work.
        """
        super().__init__(location, check)
        with location.writing():
            location.remove_unfinished_writes()
            if outdated is None:
                self.schema = self._start_afresh(schema)
            else:
                self._recover()
                self.schema = self._grow(schema, outdated)
        self.copies = self.schema.copies()
        if outdated is not None:
            self._arrays.refuse_if_chunks_are_lost()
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
        self._take_over_journal()

    def _grow(self, schema: Schema, outdated: Collection[Part]) -> Schema:
        reader = open_entries(self.location)
        stored = Schema(self.layout, reader.places(), self._attrs)
        kept = stored.layout.without([name for group, name in outdated if group == "metric"])
        cleared = _cleared_levels(kept, outdated)
        # A part that has changed may take other axes, and so give its positions other ids.
        places = {at: x for at, x in stored.places.items() if not _lies_in(at, kept, cleared)}
        grown = Schema(kept, places, stored.attrs).extended_by(schema)
        check_grid_size(grown.layout.levels, grown.layout.replicates, len(grown.places))
        fitting = Chunking.fitting(grown.layout, grown.places)
        if stored.attrs["format_version"] != FORMAT_VERSION:
            logger.info(f"Converting {self.location.name} to cube format {FORMAT_VERSION}.")
            self._cut_afresh(stored, reader, fitting)
        elif _is_wasteful(self._chunking(fitting), fitting, grown):
            logger.info(f"Cutting {self.location.name} into larger chunks for its new size.")
            self._cut_afresh(stored, reader, fitting)
        for group, name in outdated:
            logger.info(f"Discarding the results of the {group} '{name}'.")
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
        if not all(self._journal.read(name, self.layout) for name in saves):
            raise RunError(
                f"A file that was just written to {self.location.name} reads back differently. "
                "The cube is as it was. Check the disk, then run the same command."
            )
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

    def _indexed(self, entries: Iterable[tuple[int, int, Entry]]) -> Iterator[tuple[Index, Entry]]:
        for cell_id, replicate, entry in entries:
            entry = packed(entry)
            for position in self.copies[cell_id]:
                yield (*position, replicate), entry


def _cleared_levels(layout: Layout, outdated: Collection[Part]) -> dict[str, list[int]]:
    cleared: dict[str, list[int]] = {}
    for group, name in outdated:
        if group != "metric" and name in layout.levels[group]:
            cleared.setdefault(group, []).append(layout.levels[group].index(name))
    return cleared


def _lies_in(position: Index, layout: Layout, levels: dict[str, list[int]]) -> bool:
    return any(i in levels.get(axis, ()) for axis, i in zip(layout.levels, position, strict=True))


def _is_wasteful(chunking: Chunking, fitting: Chunking, schema: Schema) -> bool:
    count = partial(count_blocks, positions=schema.places, replicates=schema.layout.replicates)
    pairs = [(chunking.scalar, fitting.scalar), (chunking.shard, fitting.shard)]
    return any(count(now) > _WASTE * count(best) + _FILES_SPARED for now, best in pairs)
