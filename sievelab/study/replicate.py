"""One replicate as a pure function: draw the data once, then fit each method to it."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sievelab.designs.sample import Sample
from sievelab.errors import NotApplicableError
from sievelab.methods.outcome import Fit
from sievelab.methods.stages import SharedStages, sharing_stages
from sievelab.study import seeds
from sievelab.study.outputs import Entry, Status, metric_values, per_variable_values
from sievelab.study.plan import Cell, Job, Plan
from sievelab.study.surroundings import one_thread_recording_warnings

OnError = Callable[[BaseException], None]
_LONGEST_MESSAGE = 2000


@dataclass(frozen=True)
class Task:
    """One replicate of one cell, for some of its jobs; all by their index in the plan."""

    cell: int
    replicate: int
    jobs: Sequence[int]


@dataclass(frozen=True)
class Result:
    """A task's entries by job, and the columns' names if the design has any."""

    task: Task
    entries: dict[int, Entry]
    names: tuple[str, ...] | None = None


def run_replicate(plan: Plan, task: Task, on_error: OnError | None = None) -> Result:
    """Compute a task. An exception of a design, method or metric becomes a failed entry."""
    names, *entries = replicate_steps(plan, task, on_error)
    return Result(task, dict(zip(task.jobs, entries, strict=True)), names)


def replicate_steps(plan: Plan, task: Task, on_error: OnError | None = None) -> Iterator[Any]:
    """Yield the columns' names once the data is drawn, then each job's entry in turn."""
    cell = plan.cells[task.cell]
    with one_thread_recording_warnings() as warned:
        try:
            sample = draw_sample(plan, cell, task.replicate)
        except (Exception, SystemExit) as error:
            failure = _failure(error, "The design raised ", on_error)
            yield from [None, *(failure for _ in task.jobs)]
            return
        from_design = [f"In the design: {message}" for message in warned]
        yield sample.names if task.replicate == 0 else None
        with sharing_stages(sample.X, sample.y) as stages:
            for index in task.jobs:
                warned[:] = from_design
                entry = _run_job(
                    plan, cell, cell.jobs[index], task.replicate, sample, stages, on_error
                )
                if warned:
                    entry.values["warning"] = _storable("\n".join(dict.fromkeys(warned)))
                yield entry


def draw_sample(plan: Plan, cell: Cell, replicate: int) -> Sample:
    """One replicate's data."""
    position = (plan.config.seed, cell.data_id, replicate)
    if not cell.design.builtin:
        _seed_global_generators(seeds.legacy_data_seed(*position))
    return cell.design.draw(seeds.data_rng(*position))


def failed_entry(message: str, status: Status = Status.FAILED) -> Entry:
    """An entry that holds only the reason why it has no values."""
    return Entry(status, {"error": _storable(message)})


def _run_job(
    plan: Plan,
    cell: Cell,
    job: Job,
    replicate: int,
    sample: Sample,
    stages: SharedStages,
    on_error: OnError | None,
) -> Entry:
    def fit_with(attempt: int) -> Fit:
        seed = seeds.method_seed(plan.config.seed, cell.data_id, replicate, attempt)
        if not job.method.builtin:
            _seed_global_generators(seed)
        return job.method.fit(sample.X, sample.y, seed)

    culprit = ""
    try:
        start = stages.clock()
        fit = fit_with(0)
        values: dict[str, Any] = {"seconds": stages.clock() - start}
        if plan.config.per_variable:
            values |= per_variable_values(sample, fit)
        fit = replace(fit, refit=fit_with)
        for name, metric in plan.metrics.items():
            culprit = f"The metric '{name}' raised "
            values |= metric_values(name, metric.form, metric.function(sample, fit))
    except (Exception, SystemExit) as error:
        return _failure(error, culprit, on_error)
    return Entry(Status.DONE, values)


def _failure(error: BaseException, culprit: str, on_error: OnError | None) -> Entry:
    if isinstance(error, NotApplicableError):
        return failed_entry(str(error), Status.NOT_APPLICABLE)
    if on_error:
        on_error(error)
    return failed_entry(f"{culprit}{type(error).__name__}: {error}")


def _seed_global_generators(seed: int) -> None:
    """Plug-ins that draw from these are reproducible too, on workers with one thread."""
    np.random.seed(seed)
    random.seed(seed)


def _storable(text: str) -> str:
    return text[:_LONGEST_MESSAGE].encode(errors="replace").decode()
