"""Saves and folds in the background, and what a stop leaves of them."""

import signal
import threading

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.api import prepare
from sievelab.cube import location
from sievelab.cube.writing.saves import carry_on
from sievelab.engine import saving
from sievelab.engine.ledger import Ledger
from sievelab.engine.saving import Saver
from sievelab.engine.signals import Interrupted, StopRequest
from sievelab.study.execute.replicate import run_replicate
from tests.helpers.counts import count_status
from tests.helpers.studies import assert_same_cube, missing_tasks, run_here, write_study


@pytest.fixture
def run(tmp_path):
    plan = prepare(write_study(tmp_path))
    ledger = Ledger(location.Location.of(plan.config.out), plan)
    return ledger, ledger.encoding.records_of(run_replicate(plan, x) for x in missing_tasks(ledger))


def done_for_both_readers(tmp_path):
    path = tmp_path / "cube.zarr"
    cubes = sievelab.open_cube(path), xr.open_zarr(path, consolidated=False, chunks=None)
    return [count_status(cube)["done"] for cube in cubes]


@pytest.mark.parametrize(("seconds", "folded"), [(-1, 0), (600, 16)])
def test_a_stop_saves_all_and_folds_only_for_a_while(run, tmp_path, monkeypatch, seconds, folded):
    monkeypatch.setattr(saving, "_SECONDS_TO_FOLD_AFTER_A_STOP", seconds)
    (ledger, results), stop = run, StopRequest()
    with pytest.raises(Interrupted), Saver(ledger, carry_on, stop) as saver:
        saver.add(results, [])
        stop.note(signal.SIGTERM, None)
        stop.raise_if_made()
    assert done_for_both_readers(tmp_path) == [16, folded]
    run_here(tmp_path / "study.yaml")
    run_here(tmp_path / "study.yaml", out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


def test_a_run_that_is_stopped_in_its_last_fold_does_not_count_as_finished(run, monkeypatch):
    monkeypatch.setattr(saving, "_SECONDS_TO_FOLD_AFTER_A_STOP", -1)
    (ledger, results), stop = run, StopRequest()
    with pytest.raises(Interrupted), Saver(ledger, carry_on, stop) as saver:
        saver.add(results, [])
        stop.note(signal.SIGTERM, None)


def test_saves_go_on_while_a_fold_is_stuck(run, tmp_path, monkeypatch):
    (ledger, results), write = run, location.replace_durably
    is_stuck, may_go_on = threading.Event(), threading.Event()

    def stuck_in_the_arrays(path, parts):
        if path.match("status/c.*"):
            is_stuck.set()
            may_go_on.wait(120)
        write(path, parts)

    monkeypatch.setattr(location, "replace_durably", stuck_in_the_arrays)
    monkeypatch.setattr("sievelab.cube.writing.saves._SAVES_A_FOLD", 1)
    monkeypatch.setattr(saving, "ENTRIES_A_SAVE", 1)
    with Saver(ledger, carry_on, StopRequest()) as saver:
        try:
            saver.add(results.taken(np.arange(2)), [])
            saver.saving.result()
            saver.add(results.taken(np.arange(0)), [])
            assert is_stuck.wait(120)
            saver.add(results.taken(np.arange(2, 16)), [])
            saver.saving.result()
            assert done_for_both_readers(tmp_path) == [16, 0]
        finally:
            may_go_on.set()
    assert done_for_both_readers(tmp_path) == [16, 16]
