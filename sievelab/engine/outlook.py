"""How fast a run goes, and how long it has left."""

import math
import time
from collections import deque

from sievelab.engine.scheduling.schedule import Schedule

_SECONDS_FOR_THE_RATE = 60


class Outlook:
    """Both count from the first result, which leaves out queueing and compiling."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._first_result: tuple[float, float] | None = None
        self._counts: deque[tuple[float, int]] = deque(maxlen=_SECONDS_FOR_THE_RATE)

    def update(self) -> None:
        """Take note of how far the run is."""
        now, worked = time.monotonic(), self._schedule.timings.seconds_done
        if worked and self._first_result is None:
            self._first_result = now, worked
        if worked and (not self._counts or now >= self._counts[-1][0] + 1):
            self._counts.append((now, self._schedule.done))

    def rate(self) -> float:
        """Replicates a second in the last minute, or since the start if none ended in that."""
        if len(self._counts) < 2 or not self._first_result:
            return math.nan
        (then, done_then), (now, done) = self._counts[0], self._counts[-1]
        if done == done_then:
            then, done_then = self._first_result[0], 0
        return (done - done_then) / (now - then)

    def seconds_left(self) -> float:
        """At the pace so far; infinite until that is known."""
        if not self._first_result:
            return math.inf
        start, worked_then = self._first_result
        worked = self._schedule.timings.seconds_done - worked_then
        elapsed = time.monotonic() - start
        return self._schedule.seconds_left() * elapsed / worked if worked else math.inf
