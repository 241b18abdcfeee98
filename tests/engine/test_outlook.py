import math
from types import SimpleNamespace

import pytest

from sievelab.engine import outlook


def test_the_rate_follows_the_last_minute_and_the_time_left_the_whole_run(monkeypatch):
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(outlook, "time", clock)
    timings = SimpleNamespace(seconds_done=0.0)
    schedule = SimpleNamespace(done=0, timings=timings, seconds_left=lambda: 600.0)
    view = outlook.Outlook(schedule)

    def work(seconds, replicates_a_second):
        for _ in range(seconds):
            clock.now += 1
            schedule.done += replicates_a_second
            timings.seconds_done += 4 * bool(replicates_a_second)  # on four workers
            view.update()

    work(500, 0)  # in the queue
    assert math.isnan(view.rate()) and view.seconds_left() == math.inf
    work(100, 2)
    work(100, 10)
    assert (view.rate(), view.seconds_left()) == pytest.approx((10, 150))
