"""Short replicates of an R design, many to a request.

Taking turns with Python at each step would cost about as much as such a replicate itself. So R runs
the same steps, with the same seeds, ahead of time. Each replicate then goes the usual way, and its
parts find their replies waiting.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from sievelab.core.runtime.clock import clock_stopped
from sievelab.study.execute import seeds
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task
from sievelab.study.r.analysis import Analysis
from sievelab.study.r.design import RDesign, seed_state
from sievelab.study.r.session import Reply, RError, replies_prepared
from sievelab.study.r.to_r import as_list

_MOST_AHEAD, _FEWEST_AHEAD = 64, 2


class Ahead:
    """Computes `tasks`, which must be asked for in their order, by `in_full`."""

    def __init__(
        self, plan: Plan, tasks: Iterator[Task], in_full: Callable[[Task], Result]
    ) -> None:
        self._plan, self._in_full = plan, in_full
        self._to_come = deque(tasks)
        self._prepared: deque[dict[int, Reply]] = deque()  # by the id of each part
        self._is_worthwhile = True

    def __call__(self, task: Task) -> Result:
        if self._is_worthwhile and not self._prepared and not task.stored:
            self._prepare(task)
        self._to_come.popleft()
        with replies_prepared(self._prepared.popleft() if self._prepared else {}):
            return self._in_full(task)

    def _prepare(self, first: Task) -> None:
        cell, seed = self._plan.cells[first.cell], self._plan.config.seed
        if type(design := cell.design.made) is not RDesign:
            return
        methods = [cell.jobs[job].method.prototype for job in first.jobs]
        analyses = [
            method
            for method in methods
            if isinstance(method, Analysis) and method.process_key == design.process_key
        ]
        alike = takewhile(
            lambda task: (task.cell, task.jobs) == (first.cell, first.jobs) and not task.stored,
            islice(self._to_come, _MOST_AHEAD),
        )
        positions = [(seed, cell.seed_id, task.replicate) for task in alike]
        try:
            with clock_stopped():  # A reply adds its own time when it is taken.
                done = design.loaded()[0].replies_ahead(
                    as_list(design.call_with(0)),
                    as_list(as_list(method.call_with(0, design.shared())) for method in analyses),
                    as_list(seed_state(seeds.data_rng(*position)) for position in positions),
                    [seeds.method_seed(*position) % 2**31 for position in positions],
                )
        except (RError, ValueError):  # The usual way finds the step that is at fault.
            done = []
        parts = [*map(id, [design, *analyses])]
        self._prepared.extend(dict(zip(parts, replies, strict=False)) for replies in done)
        self._is_worthwhile = len(done) >= min(_FEWEST_AHEAD, len(positions))
