"""A run's account of its work: what is missing, what to order next, and what may be saved."""

import math
import time
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.entry import Status
from sievelab.engine.ledger import Ledger, Wanted
from sievelab.engine.orders import BYTES_AN_ORDER, Delivery, Order, Span
from sievelab.engine.records import Records
from sievelab.engine.scheduling.backlog import Backlog, Tier
from sievelab.engine.scheduling.pacing import Pace, Size, Window
from sievelab.engine.scheduling.stopping import Stopping
from sievelab.engine.scheduling.timings import Timings

_MOST_SHARE_OF_TIME = 0.01  # for ranking the cells afresh
# Running ahead: the replicates a thread that the cells may always share, and what a stop may lose.
_AHEAD_A_THREAD, _MOST_SECONDS_AHEAD, _MOST_BYTES_HELD = 2, 30, 64 * 2**20


class Schedule:
    """The missing work of a cube. The metrics that finished fits lack come first.

    Attributes
    ----------
    missing : a (row, replicate) mask of the fits to make, and `missing_counts` its sums by row
    remaining, done : replicates that still lack something, and that this run has completed
    """

    def __init__(self, cube: Ledger) -> None:
        self.plan, self.rows, self._encoding = cube.plan, cube.rows, cube.encoding
        config = cube.plan.config
        self.missing = np.isin(
            cube.status, [Status.PENDING, *[Status.FAILED] * config.retry_failed]
        )
        self.missing_counts = self.missing.sum(axis=1)
        # By cell and replicate, the number of jobs that lack it.
        self._open = np.add.reduceat(self.missing, self.rows.first[:-1], dtype=np.int32)
        lacking = cube.lacking_metrics(config.retry_failed)
        self._additions = _adding_metrics(cube, lacking)
        self._additions_first: deque[Span] = deque()
        self._additions_left = np.array([len(wanted) for wanted in lacking])
        self._n_added = 0
        self.remaining = int(np.count_nonzero(self._open) + self._additions_left.sum())
        self.done, self._has_result = 0, np.zeros(self._open.shape, bool)
        self.timings = Timings(self.plan, self.rows)
        self._pace = Pace(config.replicates_per_task, is_in_r=self.plan.can_run_ahead)
        self._has_worked = config.retry_failed
        self._stopping = config.precision and Stopping(config.precision, cube, self.missing)
        self._held = self._encoding.records_of([])
        self._stops: list[tuple[int, int]] = []
        everything = np.full(len(self.rows), config.replicates)
        certain = self._stopping.certain if self._stopping else everything
        self._allowed, self._threads = certain.copy(), 1
        self._backlog = Backlog(
            self.rows, self.missing.copy(), self.timings, certain, self._allowed
        )
        self._next_reorder, self._reordered_for = 0.0, (0.0, 0)
        self._check_precision(range(len(self.rows)))

    def seconds_left(self) -> float:
        """The most that the missing work would take one thread; infinite until one is timed."""
        return self._seconds_for(self.missing_counts)

    def seconds_likely_left(self) -> float:
        """The same, less what precision stopping will probably not want."""
        if not self._stopping:
            return self.seconds_left()
        likely = np.maximum(self._stopping.likely, self._stopping.certain)
        unwanted = self.plan.config.replicates - likely
        return self._seconds_for(np.maximum(self.missing_counts - unwanted, 0))

    @property
    def done_in_part(self) -> int:
        """The replicates of which this run has some fits, and lacks others."""
        return int(np.count_nonzero(self._has_result)) - (self.done - self._n_added)

    @property
    def tasks_left(self) -> int:
        """The most tasks that could still run at once. It falls as any work is done."""
        in_part = self.done_in_part
        tasks = 2 * self.remaining - in_part if in_part else self.remaining
        return math.ceil(tasks / (self._pace.forced or 1))

    def orders(self, threads: int, out: Collection[Order] = ()) -> Iterator[Order]:
        """What to start on so many threads, beside the orders that are `out`."""
        self._plan_for(threads)
        window = Window(threads, out, is_timed=bool(self.timings.seconds_done))
        # A forced size is shared out among the threads once, and so does not dwindle.
        replicates_left = self.remaining - sum(map(len, out))
        seconds_left = self.seconds_likely_left()
        while window.has_room(self._has_worked):
            unordered = window.beyond(seconds_left)
            size = self._pace.size(threads, replicates_left, unordered, self._has_worked)
            if not (order := self.take(size)):
                self._pace.watch_afresh()
                return
            window.add(order)
            yield order

    def take(self, size: Size) -> Order | None:
        """The next task's work, if any may start now."""
        return self._take_additions(size) or self._take_fits(size)

    def give_back(self, spans: Sequence[Span]) -> None:
        """Have work that was taken be taken again."""
        self._additions_first.extend(span for span in spans if span.stored)
        fits = [span for span in spans if not span.stored]
        for span in fits:
            rows, replicates = np.meshgrid(span.jobs, span.replicates)
            rows += self.rows.first[span.cell]
            is_missing = self.missing[rows, replicates]
            self._backlog.put_back(rows[is_missing], replicates[is_missing])
        for cell in {span.cell for span in fits}:
            self._backlog.requeue(cell)

    def finish(self, ended: Sequence[tuple[Order, Delivery]]) -> Records:
        """Take note of what came of some orders, and give the records that are now to be saved."""
        for order, delivery in ended:
            self.timings.add(order, delivery)
            self._pace.add(delivery)
            if order.spans[0].stored:
                cells = [span.cell for span in order.spans[: delivery.count]]
                np.subtract.at(self._additions_left, cells, 1)
                self.remaining, self.done = self.remaining - len(cells), self.done + len(cells)
                self._n_added += len(cells)
        self.give_back([span for order, found in ended for span in order.after(found.count)])
        records = self._encoding.joined([delivery.records for _, delivery in ended])
        self._has_worked |= bool((records.status != Status.FAILED).any())
        if self._stopping and ended:
            records = self._within_precision(self._stopping, records)
        return self._admitted(records) if len(records) else records

    def take_stops(self) -> list[tuple[int, int]]:
        """The rows that have met the precision target since the last call, with their counts."""
        stops, self._stops = self._stops, []
        return stops

    def _plan_for(self, threads: int) -> None:
        """Bring the order of the work up to date, if that is due."""
        state = self.timings.seconds_done, threads
        if state != self._reordered_for and time.monotonic() >= self._next_reorder:
            start = time.thread_time()
            self._threads = threads
            self._allow_ahead(np.arange(len(self.rows)))
            self._backlog.reorder(self.seconds_likely_left() / threads)
            pause = (time.thread_time() - start) / _MOST_SHARE_OF_TIME
            # The first timings change the most, so they do not wait.
            self._next_reorder = time.monotonic() + pause * bool(self._reordered_for[0])
            self._reordered_for = state

    def _seconds_for(self, counts: Indices) -> float:
        additions = int(self._additions_left.sum())
        adding = additions * self.timings.latest_addition if additions else 0.0
        return adding + self.timings.of_work(counts)

    def _take_additions(self, size: Size) -> Order | None:
        spans: list[Span] = []
        seconds_each, planned, nbytes = self.timings.latest_addition, 0.0, 0
        while size.room(seconds_each, len(spans), planned) and nbytes < BYTES_AN_ORDER:
            first = self._additions_first
            if not (span := first.popleft() if first else next(self._additions, None)):
                break
            spans.append(span)
            planned += seconds_each
            for fit in span.stored.values():
                nbytes += sum(getattr(value, "nbytes", 0) for value in fit.entry.outputs.values())
        return Order(spans, planned, size.budget) if spans else None

    def _take_fits(self, size: Size) -> Order | None:
        spans: list[Span] = []
        count, planned, last_tier = 0, 0.0, Tier.AHEAD
        while (lane := self._backlog.first()) and lane.tier <= last_tier:
            room = size.room(lane.seconds, count, planned)
            if not room or (lane.tier == Tier.AHEAD and self._held.nbytes > _MOST_BYTES_HELD):
                break
            # Quick results do not wait for slow ones, nor wanted ones for those run ahead.
            if lane.tier != Tier.AHEAD:
                last_tier = min(last_tier, Tier.QUICK if lane.is_quick else Tier.IN_TURN)
            for span in self._backlog.take_from_first(room):
                spans.append(span)
                count += len(span.replicates)
                planned += len(span.replicates) * lane.seconds
        return Order(spans, planned, size.budget) if spans else None

    def _within_precision(self, stopping: Stopping, records: Records) -> Records:
        """Those of the new and the held records that the rule is now known to want."""
        stopping.record(records)
        cells = np.unique(self.rows.cell[records.rows])
        self._check_precision(np.flatnonzero(np.isin(self.rows.cell, cells)).tolist())
        records = self._encoding.joined([self._held, records])
        is_ahead = (records.replicates >= stopping.certain[records.rows]) & records.are_fits()
        may_count = self.missing[records.rows, records.replicates]
        self._held = records.taken(np.flatnonzero(is_ahead & may_count)).without_names()
        return records.taken(np.flatnonzero(~is_ahead))

    def _check_precision(self, rows: Iterable[int]) -> None:
        if not (stopping := self._stopping):
            return
        before = stopping.certain.copy()
        stopped = []
        for row in rows:
            # A stored fit may still lack the metric that the rule reads.
            if not self._additions_left[self.rows.cell[row]] and stopping.stops_now(row):
                stopped.append(row)
                self._withdraw(row, int(stopping.certain[row]))
        changed = np.union1d(np.flatnonzero(stopping.certain != before), np.array(stopped, int))
        self._allow_ahead(changed)
        for cell in np.unique(self.rows.cell[changed]).tolist():
            self._backlog.requeue(cell)

    def _allow_ahead(self, rows: Indices) -> None:
        if self._stopping:
            certain, likely = self._stopping.certain[rows], self._stopping.likely[rows]
            open_cells = len(np.unique(self.rows.cell[self.missing_counts > 0]))
            least = math.ceil(_AHEAD_A_THREAD * self._threads / max(open_cells, 1))
            seconds = _MOST_SECONDS_AHEAD * self._threads
            most = max(seconds / max(self.timings.of_usual_replicate(), 1e-6), least)
            ahead = np.clip(likely - certain, least, math.floor(most))
            self._allowed[rows] = np.minimum(certain + ahead, self.plan.config.replicates)

    def _withdraw(self, row: int, count: int) -> None:
        self._stops.append((row, count))
        replicates = count + np.flatnonzero(self.missing[row, count:])
        self._close(np.full(len(replicates), row), replicates)

    def _admitted(self, records: Records) -> Records:
        """The records, less any second copy of a fit, as of one that was handed out twice."""
        rows, replicates, is_fit = records.rows, records.replicates, records.are_fits()
        flat = np.ravel_multi_index((rows, replicates), self.missing.shape)
        is_new = np.zeros(len(records), bool)
        is_new[np.unique(flat, return_index=True)[1]] = True
        is_new &= self.missing[rows, replicates]
        self._has_result[self.rows.cell[rows[is_new]], replicates[is_new]] = True
        self._close(rows[is_new], replicates[is_new])
        is_kept = is_new | ~is_fit
        return records if is_kept.all() else records.taken(np.flatnonzero(is_kept))

    def _close(self, rows: Indices, replicates: Indices) -> None:
        """Mark fits as missing no more."""
        self.missing[rows, replicates] = False
        np.subtract.at(self.missing_counts, rows, 1)
        self._backlog.remove(rows, replicates)
        flat = np.ravel_multi_index((self.rows.cell[rows], replicates), self._open.shape)
        places, counts = np.unique(flat, return_counts=True)
        self._open.flat[places] -= counts
        closed = places[self._open.flat[places] == 0]
        self.remaining -= len(closed)
        self.done += int(self._has_result.flat[closed].sum())


def _adding_metrics(cube: Ledger, lacking: list[Wanted]) -> Iterator[Span]:
    for cell, wanted in enumerate(lacking):
        for replicate, stored in cube.stored_fits(cell, wanted):
            yield Span(cell, list(stored), [replicate], stored)
