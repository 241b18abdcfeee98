"""Sizes, parts and order, on made-up times."""

from dataclasses import replace

import pytest

from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from tests.helpers.studies import deliver, ledger_of, run_here, write_study
from tests.helpers.timings import deliver_timed, drive


def driven(folder, threads, seconds_of, **keys):
    keys["grid"] = {"design": "ind", "n": [20, 21, 22, 23], "method": "top"} | keys.get("grid", {})
    ledger = ledger_of(write_study(folder, per_variable=False, **keys))
    return ledger, drive(ledger, Schedule(ledger), threads, seconds_of)


def methods_of(ledger, order):
    cells = ledger.plan.cells
    return {cells[task.cell].jobs[job].name for task in order.tasks() for job in task.jobs}


@pytest.mark.parametrize("threads", [2, 8])
def test_replicates_like_the_main_studys_stay_one_a_task_on_a_laptop(tmp_path, threads):
    _, log = driven(tmp_path, threads, lambda cell, job: 0.025, replicates=20)
    assert [len(order) for *_, order in log] == [1] * 80


def test_quick_replicates_are_batched_and_less_near_the_end(tmp_path):
    _, log = driven(tmp_path, 2, lambda cell, job: 0.002, replicates=200)
    sizes = [len(order) for *_, order in log]
    assert sizes[:2] == [1, 1] and sum(sizes) == 800
    assert 100 < max(sizes) <= 125  # a quarter of a second
    assert max(sizes[-3:]) < max(sizes) / 2


def test_a_threads_first_replicate_counts_only_until_another_is_timed(tmp_path):
    ledger = ledger_of(write_study(tmp_path, grid={"design": "ind", "n": 20, "method": "top"}))
    schedule, measured = Schedule(ledger), []
    for seconds, is_cold in ((1.0, True), (0.01, False), (1.0, True), (0.03, False)):
        order, delivery = deliver_timed(ledger, schedule.take(Size(1)), lambda *_, s=seconds: s)
        schedule.finish([(order, replace(delivery, is_cold=is_cold))])
        measured.append(schedule.timings.measured(0, 0))
    assert measured == pytest.approx([1.0, 0.01, 0.01, 0.02])


def test_a_number_forces_the_size(tmp_path):
    _, log = driven(tmp_path, 1, lambda cell, job: 50.0, replicates=10, replicates_per_task=5)
    assert {len(order) for *_, order in log} == {5}


def test_quick_methods_end_before_a_very_slow_one_has_run_twice(tmp_path):
    seconds = {"top": 100.0, "coin": 0.001}
    grid = {"method": ["top", "coin"]}
    ledger, log = driven(tmp_path, 2, lambda cell, job: seconds[job.name], replicates=10, grid=grid)
    with_quick = [end for _, end, order in log if "coin" in methods_of(ledger, order)]
    assert max(with_quick) < 101 and log[-1][1] > 1999


def test_methods_of_like_speed_are_not_parted(tmp_path):
    seconds = {"top": 100.0, "coin": 20.0}
    grid = {"method": ["top", "coin"]}
    ledger, log = driven(tmp_path, 2, lambda cell, job: seconds[job.name], grid=grid)
    assert all(methods_of(ledger, order) == {"top", "coin"} for *_, order in log)


def test_methods_that_share_a_stage_stay_together(tmp_path):
    seconds = {"ar_clean": 100.0, "ols_clean": 0.001, "top": 0.001}
    grid = {"n": 40, "method": list(seconds)}
    ledger, log = driven(tmp_path, 1, lambda cell, job: seconds[job.name], grid=grid)
    parts = {frozenset(methods_of(ledger, order)) for *_, order in log[1:]}
    assert parts == {frozenset(["top"]), frozenset(["ar_clean", "ols_clean"])}


def test_a_slow_cell_starts_early_and_leaves_no_tail(tmp_path):
    def seconds_of(cell, job):
        return 30.0 if cell.factors["n"] == 59 else 1.0

    _, log = driven(tmp_path, 8, seconds_of, replicates=12, grid={"n": list(range(20, 60))})
    work, end = sum(end - start for start, end, _ in log), max(end for _, end, _ in log)
    assert work / (8 * end) > 0.95  # With that cell last it would be 0.87.


def test_precision_stopping_runs_ahead_on_one_cell(tmp_path):
    rule = {"metric": "n_selected", "se": 0.06, "batch": 10, "floor": 10}
    keys = {"replicates": 2000, "precision": rule, "grid": {"n": 20, "method": "coin"}}
    _, log = driven(tmp_path, 40, lambda cell, job: 1.0, **keys)
    kept = 10 * round(1.5 / 0.06**2 / 10)  # about: six fair coins have a variance of 1.5
    end = max(end for _, end, _ in log)
    assert kept / (40 * end) > 0.5  # Batch by batch it would be 0.25.
    assert sum(len(order) for *_, order in log) < 1.6 * kept


def test_a_replicate_that_gains_a_metric_is_not_done_in_part(tmp_path):
    study = write_study(tmp_path, metrics=["fdp"])
    run_here(study)
    ledger = ledger_of(study, ["metrics=[fdp,sensitivity]"])
    schedule = Schedule(ledger)
    while order := schedule.take(Size(10_000)):
        schedule.finish([deliver(ledger, order)])
    assert (schedule.done, schedule.done_in_part) == (8, 0)
