"""The one writer of a cube. A run and a merge both feed it a schema, and then entries."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from sievelab.core.entry import Entry
from sievelab.core.metric import is_reported_key
from sievelab.cube.chunking import Chunking, count_blocks
from sievelab.cube.code import GROUP, store_code
from sievelab.cube.journal.batch import Batch
from sievelab.cube.journal.packing import packed
from sievelab.cube.layout import BOOKKEEPING, FORMAT_VERSION, Index, Layout
from sievelab.cube.limits import check_grid_size
from sievelab.cube.location import Location
from sievelab.cube.reader import open_entries
from sievelab.cube.revising.gained_axes import Part
from sievelab.cube.revising.new_axes import with_axes_of
from sievelab.cube.revising.reported import (
    YIELDING,
    new_names,
    output_for,
    reported_outputs,
    with_reported,
)
from sievelab.cube.revising.revision import Revision
from sievelab.cube.schema import Schema
from sievelab.cube.writing.copying import transferred, transfers_between_copies
from sievelab.cube.writing.editing import edit_afresh, edit_keeping
from sievelab.cube.writing.editor import CubeEditor
from sievelab.cube.writing.saves import Check

logger = logging.getLogger(__name__)
# A cube is cut afresh once it would need this many times the files, and this many more.
_WASTE, _FILES_SPARED = 4, 16


class CubeWriter(CubeEditor):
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
                self.recover()
                self._free_names_for(schema.layout)
                self.schema = self._grow(self._on_axes_of(schema, outdated), schema, outdated)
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

    def save_new(self, batch: Batch, declared: Layout) -> None:
        """`save_batch` for a run's results, which may need arrays that the cube lacks so far.

        The batch has the outputs that the run has `declared`, and reported numbers by their keys.
        """
        keys = [key for key in batch.scalars if is_reported_key(key) and key not in self._reported]
        rows = [name for name in batch.lengths if name in self._reported.values()]
        if keys or rows:
            with self._changing_arrays, self.location.writing():
                arrays = {name: declared.outputs[name] for name in rows}
                numbers = reported_outputs(self.layout) | {key: output_for(key) for key in keys}
                others = self.layout.without(self._reported.values())
                others = replace(others, outputs=others.outputs | arrays)
                self._take_on(with_reported(others, numbers, {*self._filled(), *batch.lengths}))
        scalars = {self._reported.get(key, key): column for key, column in batch.scalars.items()}
        self.save_batch(replace(batch, scalars=scalars))

    @property
    def _reported(self) -> dict[str, str]:
        return self.layout.reported

    def _filled(self) -> list[str]:
        """Those of the arrays that could yield their names which hold values, folded or not."""
        specs = self.layout.arrays()
        wide = [name for name in YIELDING if name in specs and specs[name].along]
        saves = (self._journal.read(save.name, self.layout) for save in self._unfolded)
        saved = {name for batch in saves if batch for name in batch.lengths}
        return [name for name in wide if name in saved or self._arrays.stored_files(name)]

    def _free_names_for(self, wanted: Layout) -> None:
        """A reported number gives way to a metric or an axis that the study has gained."""
        if numbers := reported_outputs(self.layout):
            taken = [*wanted.outputs, *wanted.sizes]
            self._take_on(with_reported(self.layout, numbers, self._filled(), taken))

    def _take_on(self, layout: Layout) -> None:
        """Have the outputs of a layout that differs from the cube's in its reported numbers."""
        if renamed := new_names(self.layout, layout):
            self.fold(self._check)
            stored = self.stored()
            schema = replace(stored, layout=layout.widened(stored.layout.widths))
            self.revise(replace(Revision.unchanged(stored), schema=schema, renamed=renamed))
        elif layout.outputs != self.layout.outputs:
            same = {k: x for k, x in self.layout.outputs.items() if layout.outputs.get(k) == x}
            schema, kept = replace(self.stored(), layout=layout), replace(layout, outputs=same)
            chunking = self._chunking(Chunking.fitting(layout, schema.places))
            edit = edit_keeping(schema, chunking, self.layout, kept, {})
            self._edit(schema.attrs, replace(edit, journal=[x.name for x in self._unfolded]))

    def _left_empty(self, stored: Schema, staying: Collection[Index]) -> list[str]:
        """The reported numbers that have no value in the positions that stay."""
        if not self._reported or len(staying) == len(stored.places):
            return []
        return open_entries(self.location).reported_nowhere_in(list(staying))

    def _start_afresh(self, schema: Schema) -> Schema:
        folders = self.location.list("")
        removed = [name for name in folders if self.location.exists(f"{name}/zarr.json")]
        chunking = Chunking.fitting(schema.layout, schema.places)
        self._edit(schema.attrs, edit_afresh(schema, chunking, {*removed, GROUP}))
        store_code(self.location, schema.code)
        return schema

    def _on_axes_of(self, schema: Schema, outdated: Collection[Part]) -> Schema:
        """The cube as it is stored, once its results lie on the schema's axes."""
        stored = self.stored()
        if not (revision := with_axes_of(schema, stored, but=outdated)):
            return stored
        grown = revision.schema.extended_by(schema)
        check_grid_size(grown.layout.levels, grown.layout.replicates, len(grown.places))
        self.revise(revision, Chunking.fitting(grown.layout, grown.places))
        return self.stored()

    def _grow(self, stored: Schema, schema: Schema, outdated: Collection[Part]) -> Schema:
        kept = stored.layout.without([name for group, name in outdated if group == "metric"])
        cleared = _cleared_levels(kept, outdated)
        # A part that has changed may take other axes, and so give its positions other ids.
        places = {at: x for at, x in stored.places.items() if not _lies_in(at, kept, cleared)}
        kept = kept.without(self._left_empty(stored, places))
        grown = Schema(kept, places, stored.attrs).extended_by(schema)
        check_grid_size(grown.layout.levels, grown.layout.replicates, len(grown.places))
        fitting = Chunking.fitting(grown.layout, grown.places)
        if not self._is_current:
            logger.info(f"Converting {self.location.name} to cube format {FORMAT_VERSION}.")
            self._rewrite(stored, Revision.unchanged(stored), fitting)
        elif _is_wasteful(self._chunking(fitting), fitting, grown):
            logger.info(f"Cutting {self.location.name} into larger chunks for its new size.")
            self._rewrite(stored, Revision.unchanged(stored), fitting)
        for group, name in outdated:
            logger.info(f"Discarding the results of the {group} '{name}'.")
        kept = replace(kept, outputs=BOOKKEEPING | kept.outputs)
        store_code(self.location, schema.code)
        edit = edit_keeping(grown, self._chunking(fitting), self.layout, kept, cleared)
        self._edit(schema.attrs, edit)
        return grown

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
