"""One replicate as a pure function: draw the data once, then fit each method to it."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sievelab.core.entry import Entry, MetricState, Note, Status
from sievelab.core.errors import NotApplicableError, SievelabWarning
from sievelab.core.fit import Fit
from sievelab.core.metric import is_reported_key
from sievelab.core.records import with_fields
from sievelab.core.sample import LazyExtras, Sample
from sievelab.core.stages import SharedStages, sharing_stages
from sievelab.cube.journal.packing import packed
from sievelab.study.components.adapters import Design, Metric, own_copy
from sievelab.study.components.samples import DrawnNames, read_sample
from sievelab.study.execute.calls import Calls, Scope
from sievelab.study.execute.checksum import data_checksum
from sievelab.study.execute.measuring import Measured, OnError
from sievelab.study.execute.outputs import per_variable_values, reported_values
from sievelab.study.execute.plan import Cell, Plan
from sievelab.study.execute.stored_fit import StoredFit, fit_details
from sievelab.study.execute.surroundings import one_thread_recording_warnings
from sievelab.study.execute.whole_data import WholeData, whole_data

DRAW = -1  # in place of a job: the step that draws the data
_LONGEST_MESSAGE = 2000
_NO_DATA = np.empty(0)
_OTHER_DATA = "The design drew other data than the stored fit had. It must draw from rng alone."
_OTHER_FIT = "A second fit, made for a later metric, differed from the stored one."


@dataclass(slots=True)
class Task:
    """One replicate of one cell, for some of its jobs; all by their index in the plan.

    With `stored`, the jobs are done already, and the task adds the metrics that they lack.
    """

    cell: int
    replicate: int
    jobs: Sequence[int]
    stored: Mapping[int, StoredFit] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    """A task's entries by job, and the columns' names if the design has any."""

    task: Task
    entries: dict[int, Entry]
    names: tuple[str, ...] | None = None

    def packed(self) -> "Result":
        """The result with its arrays compressed, as the cube's journal keeps them."""
        return replace(self, entries={job: packed(entry) for job, entry in self.entries.items()})

    def settled(self) -> "Result":
        """The result to store. It does not take the stored fits back to the driver."""
        if not (stored := self.task.stored):
            return self
        entries = {job: stored[job].with_metrics(entry) for job, entry in self.entries.items()}
        wanted = {job: StoredFit(Entry(Status.DONE), fit.wanted) for job, fit in stored.items()}
        return Result(replace(self.task, stored=wanted), entries)


def run_replicate(plan: Plan, task: Task, on_error: OnError | None = None) -> Result:
    """Compute a task. An exception of a design or method becomes a failed entry."""
    names, *entries = replicate_steps(plan, task, on_error)
    return Result(task, dict(zip(task.jobs, entries, strict=True)), names).settled()


def replicate_steps(plan: Plan, task: Task, on_error: OnError | None = None) -> Iterator[Any]:
    """Yield the columns' names once the data is drawn, then each job's entry in turn."""
    cell = plan.cells[task.cell]
    with one_thread_recording_warnings() as warned, Scope() as scope:
        seed, metrics = plan.config.seed, plan.metrics.values()
        calls = Calls(scope, seed, cell, task.replicate, task.jobs, metrics)
        try:
            sample = calls.draw()
        except (Exception, SystemExit) as error:
            failure = failure_of(error, "The design raised ", on_error)
            yield from [None, *(failure for _ in task.jobs)]
            return
        from_design = [f"In the design: {message}" for message in warned] if warned else []
        labels_cube = task.replicate == 0 and not isinstance(sample.names, DrawnNames)
        yield sample.names if labels_cube else None
        X = _NO_DATA if sample.X is None else sample.X
        y = _NO_DATA if sample.y is None else sample.y
        with sharing_stages(X, y) as stages:
            work = _Work(
                plan, task, calls, sample, *checksums_of(cell.design, sample), stages, on_error
            )
            for job in task.jobs:
                warned[:] = from_design
                stages.asked.clear()
                try:
                    entry = work.add_metrics(job) if task.stored else work.fit_and_measure(job)
                except (Exception, SystemExit) as error:
                    entry = failure_of(error, "", on_error)
                if task.stored:
                    warned[:0] = task.stored[job].entry.warnings
                if warned:
                    lines = _storable("\n".join(dict.fromkeys(warned))).split("\n")
                    caution = cell.jobs[job].method.caution(sample)
                    entry = replace(entry, warnings=tuple(lines), caution=caution)
                if stages.asked:
                    entry = replace(entry, stages=frozenset(map(hash, stages.asked)))
                yield entry


def draw_sample(plan: Plan, cell: Cell, replicate: int) -> Sample:
    """One replicate's data."""
    with Scope() as scope:
        sample = Calls(scope, plan.config.seed, cell, replicate).draw()
        # Leaving the block puts back the design's own objects, which the sample may hold.
        copied = {name: own_copy(value) for name, value in vars(sample).items()}
        return read_sample(replace(sample, **copied))


def checksums_of(design: Design, sample: Sample) -> tuple[float, WholeData | None]:
    """What `fit_details` keeps of a design's sample."""
    if isinstance(sample.extras, LazyExtras):
        return data_checksum(sample), whole_data(sample, sample.extras.is_random)
    whole = None if design.self_contained else whole_data(sample, design.simulates)
    return data_checksum(sample), whole


def failed_entry(message: str, status: Status = Status.FAILED) -> Entry:
    """An entry that holds only the reason why it has no values."""
    return Entry(status, error=_storable(message))


@dataclass(slots=True)
class _Work:
    """What the jobs of one task share."""

    plan: Plan
    task: Task
    calls: Calls
    sample: Sample
    checksum: float
    whole: WholeData | None
    stages: SharedStages
    on_error: OnError | None

    def fit_and_measure(self, job: int) -> Entry:
        with Scope() as scope:
            fit, seconds = self.calls.fit(scope, job, clock=self.stages.clock)
            reported = reported_values(fit)
            values: dict[str, Any] = {"seconds": seconds, **reported}
            if self.plan.config.per_variable:
                values |= per_variable_values(self.sample, fit, self.plan.outputs)
            details = fit_details(fit, self.plan.config.per_variable, self.checksum, self.whole)
            measured = Measured(values)
            self._measure(measured, self.plan.metrics_for(fit, bool(reported)), job, fit)
        return Entry(Status.DONE, measured.values, notes=measured.notes, details=details)

    def add_metrics(self, job: int) -> Entry:
        """From the stored fit, and only where that is not enough from a second one."""
        stored, measured = self.task.stored[job], Measured()
        if not stored.is_of(self.sample):
            raise ValueError(_OTHER_DATA)
        known, unknown = stored.restored()
        fit, has_reported = Fit(**known), any(map(is_reported_key, stored.entry.outputs))
        due = (
            self.plan.metrics if "selected" in unknown else self.plan.metrics_for(fit, has_reported)
        )
        metrics = {name: due[name] for name in stored.wanted if name in due}
        if left := self._measure(measured, metrics, job, fit, unknown):
            with Scope() as scope:
                try:
                    fit, _ = self.calls.fit(scope, job)
                except (Exception, SystemExit) as error:
                    reason = f"{type(error).__name__} in a second fit: {error}"
                    measured.notes |= dict.fromkeys(left, Note(MetricState.FAILED, reason))
                else:
                    if not stored.agrees_with(fit):
                        warnings.warn(_OTHER_FIT, SievelabWarning, stacklevel=1)
                    self._measure(measured, left, job, fit)
        return Entry(Status.DONE, measured.values, notes=measured.notes)

    def _measure(
        self,
        measured: Measured,
        metrics: Mapping[str, Metric],
        job: int,
        fit: Fit,
        unknown: Collection[str] = (),
    ) -> dict[str, Metric]:
        with Scope() as scope:
            call = partial(self.calls.measure, self.calls.guard_fit(scope, fit, metrics.values()))
            fit = with_fields(fit, refit=partial(self.calls.refit, job))
            return measured.add(metrics, self.sample, fit, call, self.on_error, unknown)


def failure_of(error: BaseException, culprit: str, on_error: OnError | None) -> Entry:
    """The entry for an error of a design or method."""
    if isinstance(error, NotApplicableError):
        return failed_entry(str(error), Status.NOT_APPLICABLE)
    if on_error:
        on_error(error)
    return failed_entry(f"{culprit}{type(error).__name__}: {error}")


def _storable(text: str) -> str:
    return text[:_LONGEST_MESSAGE].encode(errors="replace").decode()
