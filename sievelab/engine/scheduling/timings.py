"""How long each design and method takes in each cell, as measured in this run."""

import math
from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.levels import describe
from sievelab.engine.orders import Delivery, Order
from sievelab.engine.records import Rows
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import DRAW

# Parting draws the data twice and doubles the tasks, so it is for methods that are slow in
# themselves, and beside which all the rest is a small cost.
_VERY_SLOW_SECONDS, _VERY_SLOW_RATIO = 0.2, 10


class Timings:
    """Times by *step*: the rows' fits, and after them the cells' draws.

    A step's *kin* are those of the same method and settings, or the same design, in other cells.
    """

    def __init__(self, plan: Plan, rows: Rows) -> None:
        self._rows = rows
        kinds = [("method", job.name, describe(job.factors)) for job in rows.jobs]
        kinds += [("design", cell.name, "") for cell in plan.cells]
        numbers: dict[tuple[str, str, str], int] = {}
        self._kind = np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds])
        self._group = np.arange(len(numbers))  # equal for kinds that share a stage
        self._count, self._total = np.zeros(len(kinds)), np.zeros(len(kinds))
        self._is_warm = np.zeros(len(kinds), bool)
        self._seconds: Floats | None = None
        # The seconds of the latest replicate, and of the latest that only gained a metric.
        self.latest = self.latest_addition = math.inf
        self.seconds_done = 0.0

    def add(self, order: Order, delivery: Delivery) -> None:
        """Take note of what an order took."""
        self.seconds_done += delivery.seconds
        if order.spans[0].stored:
            self.latest_addition = delivery.seconds / delivery.count
        else:
            self.latest = delivery.seconds / delivery.count
        for (cell, job), (count, seconds) in delivery.laps.items():
            step = self._step(cell, job)
            # A thread's first laps serve only until there are others.
            if delivery.is_cold and self._is_warm[step]:
                continue
            if not delivery.is_cold and not self._is_warm[step]:
                self._is_warm[step], self._count[step], self._total[step] = True, 0, 0.0
            self._count[step] += count
            self._total[step] += seconds
        for cell, *jobs in delivery.sharing:
            first, second = (self._group[self._kind[self._step(cell, job)]] for job in jobs)
            if first != second:
                self._group[self._group == second] = first
        self._seconds = None

    def measured(self, cell: int, job: int) -> float:
        """The mean seconds of this very step; NaN if none has ended."""
        step = self._step(cell, job)
        return float(self._total[step] / self._count[step]) if self._count[step] else math.nan

    def expected(self, cell: int, job: int) -> float:
        """The same, or else that of its kin."""
        return float(self._by_step()[self._step(cell, job)])

    def of_replicate(self, cell: int, jobs: Sequence[int]) -> float:
        """The seconds to draw a cell's data and fit these of its jobs."""
        seconds = self._by_step()
        fits = seconds[self._rows.of(cell)][list(jobs)].sum()
        total = float(seconds[self._step(cell, DRAW)] + fits)
        return self.latest if math.isnan(total) else total

    def of_work(self, counts: Indices) -> float:
        """The seconds for so many replicates of each row."""
        draws = np.maximum.reduceat(counts, self._rows.first[:-1])
        repeats = np.concatenate([counts, draws])
        total = float((repeats * self._by_step())[repeats > 0].sum())
        return self.latest * int(draws.sum()) if math.isnan(total) else total

    def of_usual_replicate(self) -> float:
        """The median over the cells of a whole replicate's seconds."""
        fits, draws = np.split(self._by_step(), [len(self._rows)])
        by_cell = np.add.reduceat(fits, self._rows.first[:-1]) + draws
        known = by_cell[~np.isnan(by_cell)]
        return float(np.median(known)) if known.size else self.latest

    def parted(self, cell: int, jobs: Sequence[int]) -> list[list[int]]:
        """The jobs in one part; or in two, the quick and the very slow ones."""
        steps = self._rows.first[cell] + np.array(jobs)
        seconds = self._by_step()[steps]
        if len(jobs) == 1 or not seconds.sum() >= _VERY_SLOW_SECONDS:
            return [list(jobs)]
        _, group = np.unique(self._group[self._kind[steps]], return_inverse=True)
        by_group = np.bincount(group, seconds)
        ranked = np.sort(by_group)
        quicker = np.cumsum(ranked)[:-1] + self.expected(cell, DRAW)
        slow = ranked[1:][ranked[1:] >= np.maximum(_VERY_SLOW_RATIO * quicker, _VERY_SLOW_SECONDS)]
        if not slow.size:
            return [list(jobs)]
        is_slow = by_group[group] >= slow[0]
        return [np.array(jobs)[~is_slow].tolist(), np.array(jobs)[is_slow].tolist()]

    def _step(self, cell: int, job: int) -> int:
        return len(self._rows) + cell if job == DRAW else self._rows.first[cell] + job

    def _by_step(self) -> Floats:
        if self._seconds is None:
            is_measured = self._count > 0
            with np.errstate(invalid="ignore"):
                own = self._total / self._count
                sums = np.bincount(self._kind, np.where(is_measured, own, 0))
                of_kin = sums / np.bincount(self._kind, is_measured)
            self._seconds = np.where(is_measured, own, of_kin[self._kind])
        return self._seconds
