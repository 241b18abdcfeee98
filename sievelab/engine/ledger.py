"""A plan's results in its cube, by job: what is there, what is missing, and saving what is new."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sievelab.core.entry import NOTES, Entry, MetricState, Note, Status, read_notes
from sievelab.cube.layout import NAMES, Index
from sievelab.cube.location import Location
from sievelab.cube.reader import open_entries
from sievelab.cube.variable_names import common_names, read_names
from sievelab.cube.writing.saves import Check, carry_on
from sievelab.study.execute.plan import Cell, Job, Plan
from sievelab.study.execute.replicate import Result
from sievelab.study.execute.stored_fit import StoredFit
from sievelab.study.storing.outdated import writer_for

Wanted = dict[int, dict[int, tuple[str, ...]]]  # metrics by replicate and job


class Ledger:
    """A cube made ready for a plan: created or extended, with the missing entries pending."""

    def __init__(self, location: Location, plan: Plan, check: Check = carry_on) -> None:
        self.plan, self.writer = plan, writer_for(location, plan, check)
        left_out = (
            name for name in self.writer.schema.attrs["metrics"] if name not in plan.metrics
        )
        self._other_metrics = dict.fromkeys(left_out, Note(MetricState.PENDING))
        cell_ids = [job.cell_id for cell in plan.cells for job in cell.jobs]
        self._rows = {cell_id: row for row, cell_id in enumerate(cell_ids)}
        self._positions = [self.writer.copies[cell_id][0] for cell_id in cell_ids]
        self._reader = open_entries(location)
        self._status = self._table("status")
        self._tables: dict[str, np.ndarray] = {}
        self._names: dict[str, list[tuple[str, ...]]] = {}

    def status_of(self, job: Job) -> np.ndarray:
        """A job's status for each replicate of the plan."""
        return self._status[self._rows[job.cell_id]].copy()

    def count_failures(self) -> int:
        """How many of the plan's entries have failed, or have a metric that has."""
        lacking = self.lacking_metrics(failed_too=True)
        failed = np.count_nonzero(self._status == Status.FAILED)
        return int(failed) + sum(len(jobs) for wanted in lacking for jobs in wanted.values())

    def values_of(self, jobs: list[Job], name: str) -> np.ndarray:
        """One scalar output as (job, replicate), as it was before anything is written."""
        if not any((self.status_of(job) == Status.DONE).any() for job in jobs):
            return np.full((len(jobs), self.plan.config.replicates), np.nan)
        if name not in self._tables:
            self._tables[name] = self._table(name)
        return self._tables[name][[self._rows[job.cell_id] for job in jobs]]

    def lacking_metrics(self, failed_too: bool) -> list[Wanted]:
        """For each cell, the plan's metrics that its done entries are still without."""
        states = [MetricState.PENDING, *[MetricState.FAILED] * failed_too]
        owners, positions = [], []
        for number, cell in enumerate(self.plan.cells):
            for j, job in enumerate(cell.jobs):
                if (self.status_of(job) == Status.DONE).any():
                    positions += self.writer.copies[job.cell_id]
                    owners += [(number, j)] * len(self.writer.copies[job.cell_id])
        lacking: list[Wanted] = [defaultdict(dict) for _ in self.plan.cells]
        for found, texts in self._reader.rows(NOTES, positions):
            number, j = owners[found]
            is_done = self.status_of(self.plan.cells[number].jobs[j]) == Status.DONE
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

    def stored_fits(self, cell: Cell, wanted: Wanted) -> Iterator[tuple[int, dict[int, StoredFit]]]:
        """For each replicate in `wanted`, what is stored of its fits."""
        positions = [self._positions[self._rows[job.cell_id]] for job in cell.jobs]
        for replicate, entries in self._reader.entries(positions, list(wanted)):
            by_job = sorted(wanted[replicate].items())
            yield replicate, {job: StoredFit(entries[job], metrics) for job, metrics in by_job}

    def write(self, results: Iterable[Result], stops: Iterable[tuple[Job, int]] = ()) -> None:
        """Save results, and withdraw each stopped job's pending replicates past its count."""
        entries, names = [], defaultdict(list)
        for result in results:
            task, cell = result.task, self.plan.cells[result.task.cell]
            if result.names and NAMES in self.writer.layout.arrays():
                names[cell.name].append(result.names)
            for job, entry in result.entries.items():
                entry = entry if task.stored else self._with_other_metrics(entry)
                entries.append((cell.jobs[job].cell_id, task.replicate, entry))
        for design, found in names.items():
            known = self._names[design] if design in self._names else self._stored_names(design)
            self._names[design] = [common_names([*known, *found])]
        ends = [(job.cell_id, count) for job, count in stops]
        self.writer.save(entries, ends, {design: self._names[design][0] for design in names})
        self._tables.clear()
        for cell_id, replicate, entry in entries:
            self._status[self._rows[cell_id], replicate] = entry.status
        for cell_id, count in ends:
            later = self._status[self._rows[cell_id], count:]
            later[later == Status.PENDING] = Status.NOT_PLANNED

    def _table(self, name: str) -> np.ndarray:
        return self._reader.table(name, self._positions)[:, : self.plan.config.replicates]

    def _with_other_metrics(self, entry: Entry) -> Entry:
        """A new entry lacks the cube's metrics that this run does not have."""
        if self._other_metrics and entry.status == Status.DONE:
            return replace(entry, notes={**entry.notes, **self._other_metrics})
        return entry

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
