"""Making edits: each is recorded before it is made, and whoever writes next finishes it."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any

from sievelab.core.errors import RunError
from sievelab.cube.arrays import read_edit, read_layout
from sievelab.cube.chunking import Chunking
from sievelab.cube.code import store_code
from sievelab.cube.entries import EntryReader, count_planned, needs_saving
from sievelab.cube.journal.edit import ATTRIBUTE, Edit
from sievelab.cube.layout import BOOKKEEPING, FORMAT_VERSION, NAMES
from sievelab.cube.reader import open_entries
from sievelab.cube.revising.revision import Revision
from sievelab.cube.schema import Schema
from sievelab.cube.variable_names import read_names
from sievelab.cube.writing import store
from sievelab.cube.writing.copying import transferred
from sievelab.cube.writing.editing import apply_edit, edit_afresh, edit_keeping
from sievelab.cube.writing.saves import JournalWriter

logger = logging.getLogger(__name__)


class CubeEditor(JournalWriter):
    """Changes the shape of a cube whose lock the caller holds. Call `recover` first."""

    def recover(self) -> None:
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

    def stored(self) -> Schema:
        """The cube as it is."""
        return Schema(self.layout, open_entries(self.location).places(), self._attrs)

    def revise(self, revision: Revision, chunking: Chunking | None = None) -> None:
        """Make a revision. Until one write decides it, the cube is as it was."""
        stored, schema = self.stored(), revision.schema
        chunking = chunking or Chunking.fitting(schema.layout, schema.places)
        store_code(self.location, schema.code)
        if self._is_current and revision.only_relabels(stored):
            self._edit(schema.attrs, self._keeping_all(schema, chunking))
        else:
            logger.info(f"Moving the results in {self.location.name} to their new places.")
            self._rewrite(stored, revision, chunking)

    @property
    def _is_current(self) -> bool:
        return bool(self._attrs["format_version"] == FORMAT_VERSION)

    def _chunking(self, otherwise: Chunking) -> Chunking:
        """The arrays' own, since `status` vouches for the others chunk by chunk."""
        arrays, scalar = self._arrays, self._arrays.extents("status")
        for name, spec in arrays.specs.items():
            if spec.along:
                return Chunking(scalar, arrays.extents(name)[:-1], arrays[name].chunks[:-1])
        return otherwise._replace(scalar=scalar)

    def _keeping_all(self, schema: Schema, fitting: Chunking) -> Edit:
        return edit_keeping(schema, self._chunking(fitting), self.layout, self.layout, {})

    def _rewrite(self, stored: Schema, revision: Revision, chunking: Chunking) -> None:
        """Save every entry, then record that only those saves count, then fold them."""
        if self._is_current:
            self._arrays.refuse_if_chunks_are_lost()
            # This edit changes nothing, but while it is recorded no save counts.
            waiting = {ATTRIBUTE: self._keeping_all(stored, chunking).record()}
            store.commit(self.location, stored.attrs | waiting, stored.layout)
        layout = revision.schema.layout
        self.layout = replace(layout, outputs=BOOKKEEPING | layout.outputs)
        schema = self._save_revised(open_entries(self.location), revision)
        saves = [save.name for save in self._unfolded]
        if not all(self._journal.read(name, self.layout) for name in saves):
            raise RunError(
                f"A file that was just written to {self.location.name} reads back differently. "
                "The cube is as it was. Check the disk, then run the same command."
            )
        before, after = stored.layout, self.layout
        removed = {*before.arrays(), *before.sizes} - {*after.arrays(), *after.sizes}
        self._edit(schema.attrs, edit_afresh(schema, chunking, sorted(removed), saves))
        self.finish(self._check)

    def _save_revised(self, reader: EntryReader, revision: Revision) -> Schema:
        """Gives the revision's schema, with the counts of planned replicates."""
        targets = defaultdict(list)
        for target, source in revision.sources.items():
            targets[source].append(target)
        positions, places, transfers = list(targets), dict(revision.schema.places), {}
        for number, status in reader.rows("status", positions):
            source, planned = positions[number], count_planned(status)
            transfers[source] = dict.fromkeys(targets[source], needs_saving(status, planned))
            places |= {at: places[at]._replace(planned=planned) for at in targets[source]}
        moved = transferred(reader, transfers)
        self._save_many(((at, revision.revised(entry)) for at, entry in moved), folding=False)
        if NAMES in reader.cube.variables:
            rows = map(reader.layout.levels["design"].index, self.layout.levels["design"])
            self._append([], names=dict(enumerate(read_names(reader.cube, row) for row in rows)))
        return replace(revision.schema, layout=self.layout, places=places)

    def _edit(self, attrs: dict[str, Any], edit: Edit) -> None:
        store.commit(self.location, attrs | {ATTRIBUTE: edit.record()}, edit.layout)
        self._finish_edit(attrs, edit)

    def _finish_edit(self, attrs: dict[str, Any], edit: Edit) -> None:
        self._journal.remove([name for name in self._journal.names() if name not in edit.journal])
        apply_edit(self.location, edit)
        self.layout = edit.layout
        self.set_attrs(attrs | {"format_version": FORMAT_VERSION})
        self._open()
