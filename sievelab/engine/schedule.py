"""Which replicates are still to compute, and in what order."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from sievelab.core.entry import Status
from sievelab.cube.chunking import REPLICATE_BLOCK
from sievelab.engine.ledger import Ledger, Wanted
from sievelab.engine.stopping import StoppingRule
from sievelab.study.execute.plan import Job
from sievelab.study.execute.replicate import Result, Task

_SHORTEST_OPENING = 10


class Schedule:
    """The missing work of a cube. `missing[cell]` is a (job, replicate) mask of the fits to make.

    The metrics that finished fits lack come first, in tasks of their own.
    """

    def __init__(self, cube: Ledger) -> None:
        plan = self.plan = cube.plan
        self.precision = plan.config.precision
        wanted = [Status.PENDING, *[Status.FAILED] * plan.config.retry_failed]
        self.missing = [
            np.isin([cube.status_of(job) for job in cell.jobs], wanted) for cell in plan.cells
        ]
        self.remaining = sum(int(each.any(axis=0).sum()) for each in self.missing)
        lacking = cube.lacking_metrics(plan.config.retry_failed)
        self._additions = [len(each) for each in lacking]
        self.remaining += sum(self._additions)
        self._opening: list[Task] = []
        self._stops: list[tuple[Job, int]] = []
        self._turns: deque[Iterator[Task]] = deque([_adding_metrics(cube, lacking)])
        self._released = [0] * len(plan.cells)
        self._rules = [
            {j: StoppingRule(self.precision, job, cube) for j, job in enumerate(cell.jobs)}
            for cell in plan.cells
            if self.precision
        ]
        if self.precision:
            for index in range(len(plan.cells)):
                self._release_next_batch(index)
        else:
            self._turns.append(self._blocks_in_turn())

    def take(self, count: int) -> list[Task]:
        """Up to `count` tasks that may start now."""
        tasks: list[Task] = []
        while self._turns and len(tasks) < count:
            if (task := next(self._turns[0], None)) is None:
                self._turns.popleft()
            else:
                tasks.append(task)
        fitting = [task for task in tasks if not task.stored]
        self._opening += fitting[: self._opening_length - len(self._opening)]
        return tasks

    @property
    def _opening_length(self) -> int:
        return max(_SHORTEST_OPENING, len(self.missing))

    def opening_has_ended(self) -> bool:
        """Whether the first few tasks, and at least as many as there are cells, have all ended."""
        return len(self._opening) == self._opening_length and not any(
            self.missing[task.cell][:, task.replicate].any() for task in self._opening
        )

    def finish(self, result: Result) -> None:
        """Take note of a result, which may release a cell's next batch or stop its jobs."""
        task = result.task
        if task.stored:
            self._additions[task.cell] -= 1
        else:
            self.missing[task.cell][:, task.replicate] = False
        self.remaining -= 1
        if self.precision:
            for job, entry in result.entries.items():
                if not task.stored or self.precision.metric in task.stored[job].wanted:
                    self._rules[task.cell][job].record(task.replicate, entry)
            self._release_next_batch(task.cell)

    def take_stops(self) -> list[tuple[Job, int]]:
        """The jobs that have met the precision target since the last call, with their counts."""
        stops, self._stops = self._stops, []
        return stops

    def _blocks_in_turn(self) -> Iterator[Task]:
        """Cells take turns, so that all have results early, in blocks that fill whole chunks."""
        cap = self.plan.config.replicates
        starts = [0, 1, *range(REPLICATE_BLOCK, cap, REPLICATE_BLOCK)]
        for start, end in zip(starts, [*starts[1:], cap], strict=True):
            for cell in range(len(self.missing)):
                yield from self._tasks(cell, start, end)

    def _tasks(self, cell: int, start: int, end: int) -> Iterator[Task]:
        for offset, column in enumerate(self.missing[cell][:, start:end].T.tolist()):
            if any(column):
                yield Task(cell, start + offset, [j for j, lacking in enumerate(column) if lacking])

    def _release_next_batch(self, cell: int) -> None:
        missing, rules, cap = self.missing[cell], self._rules[cell], self.plan.config.replicates
        while self.precision and rules and not self._additions[cell]:
            start = self._released[cell]
            if start >= cap or missing[:, :start].any():
                return
            for job in [job for job, rule in rules.items() if start and rule.is_met(start)]:
                del rules[job]
                self._stops.append((self.plan.cells[cell].jobs[job], start))
                self.remaining -= int(missing.any(axis=0).sum())
                missing[job] = False
                self.remaining += int(missing.any(axis=0).sum())
            self._released[cell] += self.precision.batch
            self._turns.append(self._tasks(cell, start, self._released[cell]))


def _adding_metrics(cube: Ledger, lacking: list[Wanted]) -> Iterator[Task]:
    for cell, wanted in enumerate(lacking):
        for replicate, stored in cube.stored_fits(cube.plan.cells[cell], wanted):
            yield Task(cell, replicate, list(stored), stored)
