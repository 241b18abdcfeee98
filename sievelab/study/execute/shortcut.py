"""Replicates of a batch, without guards that would take longer than a cheap replicate itself.

Most parts change nothing, and on them the guards of `calls` have no effect. So the parts are called
in the same order and with the same seeds, and checked afterwards. A replicate that is in any way
unusual is undone and left to `run_replicate`, which remains the definition of a result.
"""

import contextvars
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar

from sievelab.core.entry import Entry, Status
from sievelab.core.records import with_fields
from sievelab.core.runtime.clock import working_seconds
from sievelab.core.sample import Sample
from sievelab.core.seeding import seed_global_generators
from sievelab.study.components.adapters import Design, Method, Metric
from sievelab.study.components.packing import CACHED_FUNCTION
from sievelab.study.execute import seeds
from sievelab.study.execute.measuring import Measured, OnError
from sievelab.study.execute.outputs import per_variable_values, reported_values
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import DRAW, Result, Task, checksums_of, failure_of
from sievelab.study.execute.stored_fit import details_ending, details_opening
from sievelab.study.execute.surroundings import one_thread_recording_warnings
from sievelab.study.isolation import arrays
from sievelab.study.isolation.checkpoint import Checkpoint
from sievelab.study.isolation.fresh import PlainData, flat_copy, functions_of
from sievelab.study.isolation.signs import Signs
from sievelab.study.isolation.turns import Turn

T = TypeVar("T")
Begin = Callable[[Task, int], None]  # is told of each step: `DRAW`, or a job
Outcome = tuple[Measured, str] | Entry  # with its `details_ending`; or a failure


class Draft(NamedTuple):
    """A result, less the work that calls none of the user's code. `sample` is a copy."""

    task: Task
    design: Design
    sample: Sample
    outcomes: dict[int, Outcome]

    def completed(self) -> Result:
        """The result that `run_replicate` would have given."""
        opening, entries = details_opening(*checksums_of(self.design, self.sample)), {}
        for job, outcome in self.outcomes.items():
            if isinstance(outcome, Entry):
                entries[job] = outcome
            else:
                measured, ending = outcome
                entries[job] = Entry(
                    Status.DONE, measured.values, notes=measured.notes, details=opening + ending
                )
        return Result(self.task, entries)


class _UnusualError(BaseException):
    """No `except Exception` on the way out may store this as a failure."""


class Shortcut:
    """For the replicates of one batch. After an unusual one it takes no more."""

    def __init__(self, plan: Plan, begin: Begin, on_error: OnError | None = None) -> None:
        self._plan, self._begin, self._on_error = plan, begin, on_error
        self._previous: Task | None = None
        self._parts: _WatchedParts | None = None
        self._is_closed = False

    def run(self, task: Task) -> Draft | None:
        """None if the task must be computed in full. Either way, nothing is left changed."""
        previous, self._previous = self._previous, task
        # The first may import modules, or be the only one. Replicate 0 names the cube's columns.
        if not previous or (task.cell, task.jobs) != (previous.cell, previous.jobs):
            self._parts = None
        if not previous or self._is_closed or task.stored or task.replicate == 0:
            return None
        with Turn(), one_thread_recording_warnings() as warned:
            try:
                self._parts = self._parts or _WatchedParts(self._plan, task)
                attempt = _Attempt(self._plan, task, self._parts, warned, self._on_error)
                return attempt.draft(self._begin)
            except _UnusualError:
                self._is_closed = True
                return None


class _WatchedParts:
    """The user's parts among a task's, with the means to see a change to them and to undo it."""

    def __init__(self, plan: Plan, task: Task) -> None:
        cell = plan.cells[task.cell]
        methods = [cell.jobs[job].method for job in task.jobs]
        # Built-in methods share stages, and take much longer than any guard.
        if any(method.builtin or method.self_contained for method in methods) or arrays.frozen:
            raise _UnusualError
        metrics = [metric.function for metric in plan.metrics.values() if not metric.self_contained]
        design = [] if cell.design.self_contained else [cell.design.function]
        self.has_metrics = bool(metrics)
        self.signs: dict[int, Signs] = {}  # by the part's id
        self._checkpoints: list[Checkpoint] = []
        for part in (*design, *(method.prototype for method in methods), *metrics):
            with Checkpoint(part) as checkpoint:
                self.signs[id(part)] = checkpoint.signs() or _refuse()
            self._checkpoints.append(checkpoint)

    def rewind(self) -> None:
        for checkpoint in self._checkpoints:
            checkpoint.rewind()


class _Attempt:
    """One replicate. It raises `_UnusualError` as soon as a call has left a trace."""

    def __init__(
        self,
        plan: Plan,
        task: Task,
        parts: _WatchedParts,
        warned: list[str],
        on_error: OnError | None,
    ) -> None:
        self._plan, self._task, self._cell = plan, task, plan.cells[task.cell]
        self._parts, self._warned, self._on_error = parts, warned, on_error
        self._position = plan.config.seed, self._cell.seed_id, task.replicate
        self._filters, self._show = [*warnings.filters], warnings.showwarning
        self._context = contextvars.copy_context()  # which holds NumPy's treatment of errors
        self._built_in: dict[int, Any] = {}
        self._has_refitted = False

    def draft(self, begin: Begin) -> Draft:
        try:
            return self._context.copy().run(self._draw_and_fit, begin)
        except BaseException:
            self._parts.rewind()
            warnings.resetwarnings()
            warnings.filters[:], warnings.showwarning = self._filters, self._show  # type: ignore[index]
            raise

    def _draw_and_fit(self, begin: Begin) -> Draft:
        task, design = self._task, self._cell.design
        begin(task, DRAW)
        try:
            if design.self_contained:
                sample = self._cell.draw(self._plan.config.seed, task.replicate)
                self._built_in = functions_of(sample)
            else:
                seed_global_generators(seeds.legacy_data_seed(*self._position))
                sample = self._cell.draw(self._plan.config.seed, task.replicate)
                self._check(design.function)
        except (Exception, SystemExit):
            _refuse()
        copy = flat_copy(sample, self._built_in) or _refuse()
        outcomes: dict[int, Outcome] = {}
        for job in task.jobs:
            begin(task, job)
            try:
                outcomes[job] = self._fit_and_measure(self._cell.jobs[job].method, sample)
            except (Exception, SystemExit) as error:
                outcomes[job] = failure_of(error, "", self._on_error)
        if self._warned:
            _refuse()
        return Draft(task, design, copy, outcomes)

    def _fit_and_measure(self, method: Method, sample: Sample) -> Outcome:
        seed_global_generators(seed := seeds.method_seed(*self._position))
        try:
            unfitted, start = method.unfitted(), working_seconds()
            fit = method.fit(sample, seed, unfitted)
            measured = Measured({"seconds": working_seconds() - start})
        finally:
            self._check(method.prototype)
        measured.values |= (reported := reported_values(fit))
        metrics = self._plan.metrics_for(fit, bool(reported))
        if per_variable := self._plan.config.per_variable:
            measured.values |= per_variable_values(sample, fit, self._plan.outputs)
        details = details_ending(fit, per_variable)
        guarded = (fit, sample) if self._parts.has_metrics else ()
        of_fit = PlainData.of(guarded, self._built_in) or _refuse()
        fit, call = with_fields(fit, refit=self._refit), partial(self._measure, of_fit)
        measured.add(metrics, sample, fit, call, self._on_error)
        return measured, details

    def _measure(self, of_fit: PlainData, metric: Metric, step: Callable[[], T]) -> T:
        if metric.self_contained:
            return step()
        seed_global_generators(seeds.metric_seed(*self._position))
        try:
            return step()
        finally:
            of_fit.rewind()
            self._check(metric.function)

    def _refit(self, attempt: int) -> NoReturn:
        self._has_refitted = True  # A bare `except` in the metric would hide the refusal.
        _refuse()

    def _check(self, part: Any) -> None:
        if not (
            self._parts.signs[id(part)].hold()
            and not self._has_refitted
            and warnings.filters == self._filters
            and warnings.showwarning is self._show
            and contextvars.copy_context() == self._context
        ):
            _refuse()
        for function in self._built_in.values():
            if type(function) is CACHED_FUNCTION and function.cache_info().currsize:
                _refuse()  # All parts share what it has handed out.


def _refuse() -> NoReturn:
    raise _UnusualError
