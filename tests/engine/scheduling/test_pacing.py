from types import SimpleNamespace

import pytest

from sievelab.engine.scheduling.pacing import Pace


def replicates_a_task(pace, threads, seconds):
    return pace.size(threads, 10**9, 1e9, has_worked=True).room(seconds, 0, 0.0)


@pytest.mark.parametrize("threads", [1, 2, 16, 200, 1000])
def test_slow_replicates_stay_alone_and_no_batch_is_long(threads):
    assert replicates_a_task(Pace("auto"), threads, 5.0) == 1
    for seconds in (4e-5, 1e-3, 0.1, 1.0):
        assert 1 <= replicates_a_task(Pace("auto"), threads, seconds) <= 5.0 / seconds


def test_the_same_replicate_is_batched_only_where_workers_are_many():
    assert replicates_a_task(Pace("auto"), 16, 0.1) == 1
    assert replicates_a_task(Pace("auto"), 200, 0.1) > 10


def test_nothing_is_batched_until_a_fit_has_worked():
    assert Pace("auto").size(2, 10**6, 40.0, has_worked=False).room(4e-5, 0, 0.0) == 1


@pytest.mark.parametrize(
    ("idle", "tasks_a_second", "seconds", "has_work", "is_batched"),
    [
        (0.2, 50, 6, True, True),
        (0.2, 50, 3, True, False),  # a passing stall
        (0.001, 150, 6, True, False),  # busy workers
        (2.0, 8, 6, True, False),  # too few tasks to tire a scheduler
        (0.2, 50, 6, False, False),
    ],
)
def test_workers_that_wait_for_a_slow_scheduler_get_batches(
    idle, tasks_a_second, seconds, has_work, is_batched
):
    now = [0.0]
    pace = Pace("auto", lambda: now[0])
    for _ in range(seconds * tasks_a_second):
        now[0] += 1 / tasks_a_second
        pace.add(SimpleNamespace(seconds=0.1, idle=idle))
        if not has_work:
            pace.watch_afresh()
    assert (replicates_a_task(pace, 16, 0.1) > 1) == is_batched
