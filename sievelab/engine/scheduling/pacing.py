"""How many replicates go into one task, and how many tasks are out at a time."""

import math
import time
from collections.abc import Callable, Collection
from typing import NamedTuple

from sievelab.engine.orders import Delivery, Order

# A task costs its worker about a millisecond, and the scheduler more the more workers it has.
_SHORTEST_ALONE = 0.005
# A batch also saves a design in R its turns with Python, which cost some milliseconds more.
_SHORTEST_ALONE_IN_R, _SHORTEST_BATCH_IN_R = 0.05, 1.0
_SCHEDULER_SECONDS, _SCHEDULER_SECONDS_A_THREAD = 0.001, 0.000015
# Batching begins once tasks would take the first share of the scheduler's time, and aims at the
# second, which leaves it the time to answer promptly.
_STARVING_SHARE, _AIMED_SHARE = 0.5, 0.2
# A kill loses the batches under way, so none is planned to be long.
_SHORTEST_BATCH, _LONGEST_BATCH = 0.25, 5.0
_MOST_REPLICATES = 2000
# Near the end, what is left makes this many tasks a thread, unless they would starve the workers.
_TASKS_LEFT = 2
_SECONDS_WATCHED, _STARVED_FROM = 2.0, 0.2
# With fewer tasks a second than this, idle workers have another cause.
_BUSY_SCHEDULER = 20
_SECONDS_AHEAD, _MOST_TASKS_AHEAD, _TASKS_AHEAD_OF_FAILURES = 2.0, 1000, 16


class Size(NamedTuple):
    """What a task may hold: up to `most` replicates.

    With `seconds`, it holds as many as take that long, but only one that takes `alone_from`.
    """

    most: int
    seconds: float | None = None
    alone_from: float = 0.0

    def room(self, seconds_each: float, count: int, planned: float) -> int:
        """How many replicates of `seconds_each` fit beside `count` that take `planned`."""
        fitting = self.most - count
        if self.seconds is None:
            return fitting
        if seconds_each >= self.alone_from or planned >= self.seconds:
            return int(not count)
        in_time = int((self.seconds - planned) / max(seconds_each, 1e-9))
        return min(fitting, max(in_time, int(not count)))

    @property
    def budget(self) -> float | None:
        """For `Order.budget`."""
        return None if self.seconds is None else 2 * self.seconds


class Pace:
    """Sizes tasks so that the scheduler keeps up. A number in `per_task` forces that size."""

    def __init__(
        self,
        per_task: int | str,
        clock: Callable[[], float] = time.monotonic,
        is_in_r: bool = False,
    ) -> None:
        self._shortest_alone = _SHORTEST_ALONE_IN_R if is_in_r else _SHORTEST_ALONE
        self._shortest_batch = _SHORTEST_BATCH_IN_R if is_in_r else _SHORTEST_BATCH
        self.forced = per_task if isinstance(per_task, int) else None
        self._clock = clock
        self._measured_cost, self._was_starved = 0.0, False
        self.watch_afresh()

    def size(
        self, threads: int, replicates_left: int, seconds_left: float, has_worked: bool
    ) -> Size:
        """The size of the next task, given the work that no task holds yet.

        Until a fit `has_worked` there is no batch, so that a study that only fails stops early.
        """
        if self.forced:
            return Size(min(self.forced, max(math.ceil(replicates_left / threads), 1)))
        cost = _SCHEDULER_SECONDS + _SCHEDULER_SECONDS_A_THREAD * threads
        a_round = threads * max(cost, self._measured_cost)  # of one task for every thread
        full = min(max(a_round / _AIMED_SHARE, self._shortest_batch), _LONGEST_BATCH)
        alone_from = max(a_round / _STARVING_SHARE, self._shortest_alone)
        seconds = min(max(seconds_left / (threads * _TASKS_LEFT), alone_from), full)
        return Size(_MOST_REPLICATES if has_worked else 1, seconds, alone_from)

    def add(self, delivery: Delivery) -> None:
        """Learn what a task costs here, from workers that wait although there is work."""
        self._tasks += 1
        self._busy += delivery.seconds
        self._idle += delivery.idle
        elapsed = self._clock() - self._since
        if elapsed >= _SECONDS_WATCHED:
            is_starved = self._idle > _STARVED_FROM * (self._idle + self._busy)
            is_starved &= self._tasks > _BUSY_SCHEDULER * elapsed
            if is_starved and self._was_starved:  # Once may be a passing stall.
                self._measured_cost = max(self._measured_cost, elapsed / self._tasks)
            self.watch_afresh()
            self._was_starved = is_starved

    def watch_afresh(self) -> None:
        """Forget the latest waits, as when there was no work to hand out."""
        self._since, self._tasks, self._busy, self._idle = self._clock(), 0, 0.0, 0.0
        self._was_starved = False


class Window:
    """The orders that are out: enough to keep the threads busy for a few seconds, and no more."""

    def __init__(self, threads: int, out: Collection[Order], is_timed: bool) -> None:
        self._threads, self._count, self._seconds, self._seconds_ahead = threads, 0, 0.0, 0.0
        # Until one has ended, any may hold a very slow method, and none should wait behind it.
        self._fewest = 2 * threads if is_timed else threads
        for order in out:
            self.add(order)

    def add(self, order: Order) -> None:
        """Count one more."""
        self._count += 1
        self._seconds += order.seconds if math.isfinite(order.seconds) else 0.0
        self._seconds_ahead += min(order.seconds, _SECONDS_AHEAD)

    def beyond(self, seconds: float) -> float:
        """How much of so much work is not out."""
        return max(seconds - self._seconds, 0.0)

    def has_room(self, has_worked: bool) -> bool:
        """Whether to send another."""
        ahead = self._count - self._fewest
        most = _MOST_TASKS_AHEAD if has_worked else _TASKS_AHEAD_OF_FAILURES
        return ahead < 0 or (ahead < most and self._seconds_ahead < self._threads * _SECONDS_AHEAD)
