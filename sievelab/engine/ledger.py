"""A plan's results in its cube, by job: what is there, what is missing, and saving what is new."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.entry import NOTES, WARNING, MetricState, Note, Status, read_notes
from sievelab.core.metric import is_reported_key, reported_key
from sievelab.cube.layout import NAMES, Index
from sievelab.cube.location import Location
from sievelab.cube.reader import open_entries
from sievelab.cube.revising.reported import PREFIX
from sievelab.cube.variable_names import common_names, read_names
from sievelab.cube.writing.saves import Check, carry_on
from sievelab.engine.records import Encoding, Records, Rows
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.stored_fit import StoredFit
from sievelab.study.storing.outdated import writer_for

Wanted = dict[int, dict[int, tuple[str, ...]]]  # metrics by replicate and job


class Ledger:
    """A cube made ready for a plan: created or extended, with the missing entries pending.

    `status` is by row and replicate. `saved_at` is the monotonic time of this run's last save.
    """

    def __init__(self, location: Location, plan: Plan, check: Check = carry_on) -> None:
        self.plan, self.writer, self.rows = plan, writer_for(location, plan, check), Rows(plan)
        left_out = [
            name for name in self.writer.schema.attrs["metrics"] if name not in plan.metrics
        ]
        pending = dict.fromkeys(left_out, Note(MetricState.PENDING))
        # A reported number may hold the name of one of the plan's arrays, until that is needed.
        layout = self.writer.layout
        outputs = plan.outputs | layout.without(layout.reported.values()).outputs
        self.encoding = Encoding(replace(layout, outputs=outputs), self.rows.first, pending)
        self._copies = [self.writer.copies[job.cell_id] for job in self.rows.jobs]
        self._copy_counts = np.array([len(copies) for copies in self._copies])
        self._all_copies = np.array([position for copies in self._copies for position in copies])
        self._reader = open_entries(location)
        self.status = self._table("status")
        self.saved_at: float | None = None
        self._names: dict[str, list[tuple[str, ...]]] = {}

    def count_failures(self) -> int:
        """How many of the plan's entries have failed, or have a metric that has."""
        lacking = self.lacking_metrics(failed_too=True)
        failed = np.count_nonzero(self.status == Status.FAILED)
        return int(failed) + sum(len(jobs) for wanted in lacking for jobs in wanted.values())

    def count_warned(self) -> int:
        """How many of the plan's entries are done and have warned."""
        is_done = self.status == Status.DONE
        rows, count = np.flatnonzero(is_done.any(axis=1)), 0
        for found, texts in self._reader.rows(WARNING, [self._copies[row][0] for row in rows]):
            count += int((is_done[rows[found]] & (texts[: is_done.shape[1]] != "")).sum())
        return count

    def key_of(self, metric: str) -> str:
        """What records call a metric. One that the plan lacks is a reported number."""
        if metric in self.plan.metrics:
            return metric
        keys = {name: key for key, name in self.writer.layout.reported.items()}
        return keys.get(metric, reported_key(metric.removeprefix(PREFIX)))

    def values_of(self, key: str) -> Floats:
        """One scalar output by row and replicate, as it was before anything is written."""
        name = self._reader.layout.reported.get(key, key)
        if (self.status == Status.DONE).any() and not is_reported_key(name):
            return self._table(name)
        return np.broadcast_to(np.nan, self.status.shape)

    def lacking_metrics(self, failed_too: bool) -> list[Wanted]:
        """For each cell, the plan's metrics that its done entries are still without."""
        states = [MetricState.PENDING, *[MetricState.FAILED] * failed_too]
        owners, positions = [], []
        for row in np.flatnonzero((self.status == Status.DONE).any(axis=1)).tolist():
            positions += self._copies[row]
            owners += [row] * len(self._copies[row])
        lacking: list[Wanted] = [defaultdict(dict) for _ in self.plan.cells]
        for found, texts in self._reader.rows(NOTES, positions):
            number = int(self.rows.cell[owners[found]])
            j = owners[found] - self.rows.first[number]
            is_done = self.status[owners[found]] == Status.DONE
            texts = texts[: len(is_done)]
            for text in set(texts.tolist()):
                names = {name for name, note in read_notes(text).items() if note.state in states}
                if names.isdisjoint(self.plan.metrics):
                    continue
                for replicate in np.flatnonzero(is_done & (texts == text)).tolist():
                    by_job = lacking[number][replicate]
                    wanted = names.union(by_job.get(j, ()))  # as another copy may lack others
                    by_job[j] = tuple(name for name in self.plan.metrics if name in wanted)
        return [dict(sorted(wanted.items())) for wanted in lacking]

    def stored_fits(self, cell: int, wanted: Wanted) -> Iterator[tuple[int, dict[int, StoredFit]]]:
        """For each replicate in `wanted`, what is stored of its fits."""
        if not wanted:
            return
        positions = [copies[0] for copies in self._copies[self.rows.of(cell)]]
        reader = self._reader
        keys = {name: key for key, name in reader.layout.reported.items()}
        for replicate, stored in reader.entries(positions, list(wanted)):
            entries = [entry.renamed(keys) for entry in stored]
            by_job = sorted(wanted[replicate].items())
            yield replicate, {job: StoredFit(entries[job], metrics) for job, metrics in by_job}

    def write(self, parts: Sequence[Records], stops: Sequence[tuple[int, int]] = ()) -> None:
        """Save records, and withdraw each stopped row's pending replicates past its count."""
        records = self.encoding.joined(parts)
        if not (len(records) or records.names or stops):
            return
        numbers, index = self._in_cube(records.batch.index)
        _, ends = self._in_cube(np.array(stops, np.intp).reshape(-1, 2))
        batch, names = records.batch.taken(numbers), self._names_to_save(records)
        batch = replace(batch, index=index, stops=ends, names=names)
        self.writer.save_new(batch, self.encoding.layout)
        if self.writer.layout.reported != self._reader.layout.reported:
            self._reader = open_entries(self.writer.location)
        self.status[records.rows, records.replicates] = records.status
        for row, count in stops:
            later = self.status[row, count:]
            later[later == Status.PENDING] = Status.NOT_PLANNED
        self.saved_at = time.monotonic()

    def _in_cube(self, index: Indices) -> tuple[Indices, Indices]:
        """Each (row, replicate) at every copy of its row: which it is, and its index there."""
        rows, replicates = index.T
        counts = self._copy_counts[rows]
        numbers = np.repeat(np.arange(len(index)), counts)
        # Both the table of copies and the result list a row's copies in a run. Match their ends.
        shift = np.cumsum(self._copy_counts)[rows] - np.cumsum(counts)
        positions = self._all_copies[np.arange(len(numbers)) + shift[numbers]]
        return numbers, np.column_stack([positions, replicates[numbers]])

    def _table(self, name: str) -> np.ndarray:
        positions = [copies[0] for copies in self._copies]
        return self._reader.table(name, positions)[:, : self.plan.config.replicates]

    def _names_to_save(self, records: Records) -> dict[int, list[str]]:
        """By the index of a design, the names that all its cells have in common."""
        given = defaultdict(list)
        if NAMES in self.writer.layout.arrays():
            for cell, names in records.names.items():
                given[self.plan.cells[cell].name].append(names)
        for design, found in given.items():
            known = self._names[design] if design in self._names else self._stored_names(design)
            self._names[design] = [common_names([*known, *found])]
        designs = self.writer.layout.levels["design"]
        return {designs.index(design): list(self._names[design][0]) for design in given}

    def _stored_names(self, design: str) -> list[tuple[str, ...]]:
        """The design's names so far, if any of its cells has given some or could have."""
        reader, row = (
            open_entries(self.writer.location),
            self.writer.layout.levels["design"].index(design),
        )
        positions: list[Index] = [index for index in self.writer.schema.places if index[0] == row]
        if any(status[0] == Status.DONE for _, status in reader.rows("status", positions)):
            return [read_names(reader.cube, row)]
        return []
