"""Results by column, encoded where they are computed, so that the driver handles no single one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.entry import Entry, MetricState, Note, Status
from sievelab.cube.journal.batch import Batch, Columns
from sievelab.cube.layout import Layout
from sievelab.study.execute.plan import Job, Plan
from sievelab.study.execute.replicate import Result

_LONGEST_WARNING = 500


class Rows:
    """A plan's jobs, numbered through all its cells. A job's number is its *row*."""

    def __init__(self, plan: Plan) -> None:
        self.jobs: list[Job] = [job for cell in plan.cells for job in cell.jobs]
        sizes = [len(cell.jobs) for cell in plan.cells]
        self.first: list[int] = np.cumsum([0, *sizes]).tolist()  # by cell
        self.cell: Indices = np.repeat(np.arange(len(sizes)), sizes)  # by row

    def __len__(self) -> int:
        return len(self.jobs)

    def of(self, cell: int) -> slice:
        """A cell's rows."""
        return slice(self.first[cell], self.first[cell + 1])


class Remarks(NamedTuple):
    """What the run should know of an entry, beside what the cube keeps.

    Attributes
    ----------
    added : the metrics that it gained, if it was done before
    notices : faults that its user may want to stop the run for, by a key that tells them apart
    """

    added: tuple[str, ...]
    notices: dict[str, str]


@dataclass(frozen=True)
class Records:
    """Entries as the journal keeps them.

    Attributes
    ----------
    batch : indexed by row and replicate
    remarks : for each entry, its `Remarks` or None
    sizes : for each entry, the bytes of its packed arrays
    names : by cell, the names of its variables
    """

    batch: Batch
    remarks: np.ndarray
    sizes: Indices
    names: dict[int, tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def rows(self) -> Indices:
        return self.batch.index[:, 0]

    @property
    def replicates(self) -> Indices:
        return self.batch.index[:, 1]

    @property
    def status(self) -> np.ndarray:
        return self.batch.scalars.get("status", np.empty(0, np.uint8))

    @property
    def nbytes(self) -> int:
        return int(self.sizes.sum())

    def values(self, name: str) -> Floats:
        """One numeric output, with NaN where an entry has none."""
        return self.batch.scalars.get(name, np.full(len(self), np.nan))

    def remarked(self) -> Iterable[tuple[int, Remarks]]:
        """The entries that have remarks, by their numbers."""
        numbers = np.flatnonzero(self.remarks)
        return zip(numbers.tolist(), self.remarks[numbers], strict=True)

    def are_fits(self) -> Mask:
        """Which entries are new, as against those that only gained a metric."""
        is_fit = np.ones(len(self), bool)
        is_fit[[number for number, remarks in self.remarked() if remarks.added]] = False
        return is_fit

    def gave(self, metric: str) -> Mask:
        """For which entries this run has computed the metric."""
        is_new = np.ones(len(self), bool)
        for number, remarks in self.remarked():
            is_new[number] = not remarks.added or metric in remarks.added
        return is_new

    def taken(self, numbers: Indices) -> "Records":
        """These of the entries."""
        batch = self.batch.taken(numbers)
        return Records(batch, self.remarks[numbers], self.sizes[numbers], self.names)

    def without_names(self) -> "Records":
        """The entries alone."""
        return replace(self, names={})


@dataclass(frozen=True)
class Encoding:
    """How a run's results become records.

    Attributes
    ----------
    layout : the cube's, which gives each output's type
    first_rows : `Rows.first`
    other_metrics : a note for each of the cube's metrics that this run does not have
    """

    layout: Layout
    first_rows: list[int]
    other_metrics: Mapping[str, Note]

    def records_of(self, results: Iterable[Result]) -> Records:
        """All their entries."""
        encoder = Encoder(self)
        for result in results:
            encoder.add(result)
        return encoder.records()

    def joined(self, parts: Sequence[Records]) -> Records:
        """The entries of each part in turn."""
        if len(parts) <= 1:
            return parts[0] if parts else self.records_of([])
        return Records(
            Batch.joined([part.batch for part in parts], self.layout),
            np.concatenate([part.remarks for part in parts]),
            np.concatenate([part.sizes for part in parts]),
            {cell: names for part in parts for cell, names in part.names.items()},
        )


class Encoder:
    """Takes results one by one. `nbytes` is what their packed arrays take so far."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._columns = encoding, Columns(encoding.layout)
        self._index: list[int] = []
        self._remarks: dict[int, Remarks] = {}
        self._sizes: list[int] = []
        self._names: dict[int, tuple[str, ...]] = {}
        self.nbytes = 0

    def add(self, result: Result) -> None:
        """Append a result's entries."""
        task, lacking = result.task, self._encoding.other_metrics
        if result.names:
            self._names[task.cell] = result.names
        for job, entry in result.entries.items():
            added = task.stored[job].wanted if task.stored else ()
            if added or entry.notes or entry.caution:
                self._remarks[len(self._sizes)] = Remarks(added, _notices(entry, added))
            if lacking and not added and entry.status == Status.DONE:
                entry = replace(entry, notes={**entry.notes, **lacking})
            self._index += (self._encoding.first_rows[task.cell] + job, task.replicate)
            self._sizes.append(size := self._columns.add(entry))
            self.nbytes += size

    def records(self) -> Records:
        """All that was added."""
        batch = self._columns.batch(np.array(self._index, np.intp).reshape(-1, 2))
        remarks = np.full(len(self._sizes), None)
        for number, found in self._remarks.items():
            if any(found):
                remarks[number] = found
        return Records(batch, remarks, np.array(self._sizes, np.intp), self._names)


def _notices(entry: Entry, added: tuple[str, ...]) -> dict[str, str]:
    notices = {entry.caution: entry.caution} if entry.caution else {}
    for name, note in entry.notes.items():
        if note.state == MetricState.FAILED and (not added or name in added):
            notices[name] = f"The metric '{name}' {note}"[:_LONGEST_WARNING]
    return notices
