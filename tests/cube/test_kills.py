"""The writer is cut off at each of its writes in turn.

Each time a reader sees a valid cube, and a resume equals a clean run.
"""

import errno
import io
import itertools
import multiprocessing
import os
import signal

import numpy as np
import pytest

import sievelab
from sievelab.core.entry import FINISHED, Status
from sievelab.cube import location
from sievelab.study.execute import outputs
from tests.helpers.kill_phases import EARLY_MIGRATION, PHASES, USED, plan_of
from tests.helpers.kill_trials import MergeTrial, Trial, run, save_all
from tests.helpers.kills import assert_right_entries, files_of, is_finished, put_files


@pytest.fixture
def trial_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def trial_of(name):
        monkeypatch.setattr(outputs, "_PER_VARIABLE", USED)
        trial = MergeTrial() if name == "merge" else Trial(PHASES[name])
        for variable, value in trial.phase.environment.items():
            monkeypatch.setenv(variable, value)
        return trial

    return trial_of


def check_each(trial, states):
    for number, files in enumerate(states):
        try:
            trial.check(files)
        except Exception as error:
            error.add_note(f"In state {number} of {len(states)}.")
            raise


@pytest.mark.system
@pytest.mark.parametrize("phase", [*PHASES, "merge"])
def test_a_kill_at_every_write(trial_of, phase):
    trial = trial_of(phase)
    states = trial.record()
    assert len(states) > 10
    check_each(trial, states)


@pytest.mark.parametrize("phase", ["recompute_design", "retry_failed"])
def test_a_kill_at_a_few_writes(trial_of, phase):
    trial = trial_of(phase)
    check_each(trial, trial.record()[1::4])


@pytest.mark.system
def test_a_kill_at_a_few_writes_of_an_early_cube_s_migration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trial = Trial(EARLY_MIGRATION)
    check_each(trial, trial.record()[2::40])


def write_with_fault(phase, moment, fault):
    """With the writer's own threads, and `fault(path)` before each write from this one on."""
    writes, replace_durably = itertools.count(), location.replace_durably

    def faulty(path, parts):
        if next(writes) >= moment:
            fault(path)
        replace_durably(path, parts)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(location, "replace_durably", faulty)
        patch.setattr(outputs, "_PER_VARIABLE", USED)
        run(plan_of(phase, phase.recompute), "cube.zarr", phase.tasks_a_save, fold_after=[1])


def no_space(path):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def die_half_way(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".0123.partial").write_text("{")
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk(phase, moment):
    with pytest.raises(sievelab.RunError, match=r"No space left.*Make room"):
        write_with_fault(phase, moment, no_space)


def kill_a_child(phase, moment):
    child = multiprocessing.get_context("spawn").Process(
        target=write_with_fault, args=(phase, moment, die_half_way)
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("fault", "phase", "moments"),
    [
        (fill_the_disk, "recompute_design", [8]),
        pytest.param(fill_the_disk, "growth", [0, 20, 45], marks=pytest.mark.system),
        pytest.param(kill_a_child, "recompute_method", [4, 16], marks=pytest.mark.system),
        pytest.param(kill_a_child, "migration", [30], marks=pytest.mark.system),
    ],
)
def test_a_real_fault(trial_of, fault, phase, moments):
    trial = trial_of(phase)
    trial.record()
    for moment in moments:
        put_files(trial.start, trial.cube)
        fault(trial.phase, moment)
        trial.check(files_of(trial.cube))


TEARS = {
    "cut_short": lambda content: content[:-1],
    "emptied": lambda content: b"",
    "flipped": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
}


@pytest.mark.parametrize(
    ("phase", "tears"),
    [
        ("precision_stops", ["flipped"]),
        pytest.param("precision_stops", TEARS, marks=pytest.mark.system),
        pytest.param("creation_and_saves", TEARS, marks=pytest.mark.system),
    ],
)
def test_a_torn_save_loses_only_itself(trial_of, phase, tears, caplog):
    trial = trial_of(phase)
    trial.record()
    put_files(trial.start, trial.cube)
    save_all(trial.plan, trial.cube, tasks_a_save=2)
    whole = files_of(trial.cube)
    saves = sorted(name for name in whole if name.endswith(".npz"))
    assert len(saves) >= len(TEARS)
    for save, tear in zip(saves, tears, strict=False):
        is_lost = np.zeros(trial.clean["status"].shape, bool)
        is_lost[*np.load(io.BytesIO(whole[save]))["index"].T] = True
        put_files(whole | {save: TEARS[tear](whole[save])}, trial.cube)
        seen = trial.look()
        assert f"{save} of {trial.cube} is damaged" in caplog.text
        assert is_lost.any() and (seen["status"].values[is_lost] == Status.PENDING).all()
        others = is_finished(trial.clean, seen.sizes) & ~is_lost
        np.testing.assert_array_equal(is_finished(seen, seen.sizes), others)
        assert_right_entries(seen, FINISHED, trial.clean)
        trial.resume()
        trial.assert_as_clean()
