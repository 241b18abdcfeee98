"""One task's work, the same on a Dask worker and inline: what is ordered, and what comes back."""

import itertools
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from sievelab.core.runtime.clock import working_seconds
from sievelab.engine.records import Encoder, Encoding, Records
from sievelab.study.execute.measuring import OnError
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import DRAW, Result, Task, replicate_steps
from sievelab.study.execute.shortcut import Draft, Shortcut
from sievelab.study.execute.stored_fit import StoredFit
from sievelab.study.execute.surroundings import FOR_REPLICATES

Compute = Callable[[Task], Result | Draft]

BYTES_AN_ORDER = 8 * 2**20
# Drafts are completed and encoded many in a row. That takes half the time, since this code and
# the user's do not fit the processor's caches together.
_MOST_WAITING = 32
_FEWEST_FOR_SHORTCUT = 10  # It may waste the work of one replicate.


class Span(NamedTuple):
    """Some replicates of one cell, for some of its jobs. With `stored` it is one, as in `Task`."""

    cell: int
    jobs: Sequence[int]
    replicates: Sequence[int]
    stored: Mapping[int, StoredFit] = {}


@dataclass(frozen=True)
class Order:
    """The work of one task.

    Attributes
    ----------
    seconds : what it is expected to take; infinite if nothing has been measured
    budget : with one, the task hands back what it has not begun after that many seconds, or once
        its results are large. So a wrong estimate cannot hold up a run
    """

    spans: list[Span]
    seconds: float = math.inf
    budget: float | None = None

    def __len__(self) -> int:
        return sum(len(span.replicates) for span in self.spans)

    def tasks(self) -> Iterator[Task]:
        """Its replicates, one by one."""
        for span in self.spans:
            for replicate in span.replicates:
                yield Task(span.cell, replicate, span.jobs, span.stored)

    def after(self, count: int) -> list[Span]:
        """All but its first `count` replicates."""
        spans = []
        for span in self.spans:
            if count < len(span.replicates):
                spans.append(span._replace(replicates=span.replicates[max(count, 0) :]))
            count -= len(span.replicates)
        return spans


@dataclass(frozen=True)
class Delivery:
    """What came of an order.

    Attributes
    ----------
    count : how many of its replicates were computed
    laps : by cell and job or `DRAW`, how often that step was timed, and its seconds in all
    sharing : each a cell and two of its jobs that used the same stage
    crashed : whether a method ended its process
    idle : how long the thread had waited for this order
    is_cold : whether it was the thread's first, whose laps include starting R or filling a cache
    """

    records: Records
    count: int
    seconds: float
    laps: dict[tuple[int, int], list[float]]
    sharing: set[tuple[int, int, int]]
    crashed: bool
    idle: float
    is_cold: bool = False


class Step(NamedTuple):
    """A step that is under way. It `is_loading` if it has imported a module."""

    cell: int
    job: int
    replicate: int
    seconds: float
    is_loading: bool


class Stopwatch:
    """Times one thread's steps, and tells another thread which is under way."""

    def __init__(self) -> None:
        self._laps: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0, 0.0])
        self._running: tuple[Task, int, float, float, int] | None = None
        self.stopped_at: float | None = None

    def begin(self, task: Task, job: int) -> None:
        """End the step under way, if any, and begin this one."""
        now, modules = working_seconds(), len(sys.modules)
        self._end_lap(now, modules)
        self._running = task, job, now, time.monotonic(), modules

    def stop(self) -> dict[tuple[int, int], list[float]]:
        """End the step under way, and give the laps since the last stop."""
        self._end_lap(working_seconds(), len(sys.modules))
        laps, self._running, self.stopped_at = dict(self._laps), None, time.monotonic()
        self._laps.clear()
        return laps

    def step(self) -> Step | None:
        """The step under way."""
        if (running := self._running) is None:
            return None
        task, job, _, began, modules = running
        seconds = time.monotonic() - began
        return Step(task.cell, job, task.replicate, seconds, modules != len(sys.modules))

    def _end_lap(self, now: float, modules_now: int) -> None:
        if self._running:
            task, job, began, _, modules = self._running
            # Importing, or adding a metric, says nothing of how long the next fit will take.
            if modules == modules_now and not task.stored:
                lap = self._laps[task.cell, job]
                lap[0] += 1
                lap[1] += now - began


def computing_here(
    plan: Plan, order: Order, stopwatch: Stopwatch, on_error: OnError | None = None
) -> Compute:
    """What computes an order's tasks in this thread."""
    in_full = partial(_in_full, plan, stopwatch, on_error)
    if plan.can_run_ahead and len(order) > 1:
        from sievelab.study.r.ahead import Ahead  # which brings pandas with it

        return Ahead(plan, order.tasks(), in_full)
    if len(order) < _FEWEST_FOR_SHORTCUT:
        return in_full
    shortcut = Shortcut(plan, stopwatch.begin, on_error)
    return lambda task: shortcut.run(task) or in_full(task)


def _in_full(plan: Plan, stopwatch: Stopwatch, on_error: OnError | None, task: Task) -> Result:
    steps, entries = replicate_steps(plan, task, on_error), {}
    stopwatch.begin(task, DRAW)
    names = next(steps)
    for job in task.jobs:
        stopwatch.begin(task, job)
        entries[job] = next(steps)
    next(steps, None)  # lets it put back what the replicate changed
    return Result(task, entries, names).settled()


def carry_out(order: Order, encoding: Encoding, stopwatch: Stopwatch, compute: Compute) -> Delivery:
    """Compute an order's replicates, as far as its budget goes. `compute` feeds the stopwatch."""
    encoder, count, crashed = Encoder(encoding), 0, False
    sharing: set[tuple[int, int, int]] = set()
    waiting: list[Result | Draft] = []

    def encode_waiting() -> None:
        nonlocal crashed
        results = [each.completed() if isinstance(each, Draft) else each for each in waiting]
        for result in results:
            encoder.add(result)
            crashed |= any(entry.crashed for entry in result.entries.values())
            if len(result.entries) > 1:
                sharing.update(_sharing_jobs(result))
        waiting.clear()

    start = time.monotonic()
    idle, is_cold = start - (stopwatch.stopped_at or start), stopwatch.stopped_at is None
    deadline, most_bytes = math.inf, math.inf
    if order.budget is not None:
        deadline, most_bytes = start + order.budget, BYTES_AN_ORDER
    try:
        with FOR_REPLICATES:  # once for all, and not for each
            for task in order.tasks():
                waiting.append(result := compute(task))
                count += 1
                if isinstance(result, Result) or len(waiting) == _MOST_WAITING:
                    encode_waiting()
                if time.monotonic() > deadline or encoder.nbytes > most_bytes:
                    break
            encode_waiting()
    finally:
        laps = stopwatch.stop()
    seconds = time.monotonic() - start
    return Delivery(encoder.records(), count, seconds, laps, sharing, crashed, idle, is_cold)


def _sharing_jobs(result: Result) -> Iterator[tuple[int, int, int]]:
    users = defaultdict(list)
    for job, entry in result.entries.items():
        for stage in entry.stages:
            users[stage].append(job)
    for jobs in users.values():
        for pair in itertools.pairwise(jobs):
            yield result.task.cell, *pair
