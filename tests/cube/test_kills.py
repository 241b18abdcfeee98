"""A writer dies at a random one of its writes, by SIGKILL or from a full disk."""

import errno
import itertools
import multiprocessing
import os
import shutil
import signal
from contextlib import suppress

import numpy as np
import pytest

import sievelab
from sievelab.core.entry import Status
from sievelab.cube.location import DurableStore
from tests.helpers.studies import assert_same_cube, run_here, write_study

PHASES = {
    "creating": (None, []),
    "extending": ([], ["replicates=6", "grid.p=6,8", "grid.rho=0.5,0.25", "grid.design=ind"]),
    "recomputing": ([], ["methods.top.k=1", "recompute=top"]),
    "adding_a_metric": ([], ["metrics=[fdp,sensitivity,n_selected,screened_fpr,empty]"]),
    "starting_afresh": ([], ["seed=1", "recompute=all"]),
}


def run_with_fault(study, overrides, out, moment, fault):
    """Run with `fault()` in place of each write from the given one on; count the writes."""
    writes, original = itertools.count(), DurableStore.set

    async def faulty(store, key, value):
        if next(writes) >= moment:
            fault(store.root / key)
        await original(store, key, value)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DurableStore, "set", faulty)
        run_here(study, overrides, out)
    return next(writes)


def die_halfway_through(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".0123.partial").write_text("{")
    os.kill(os.getpid(), signal.SIGKILL)


def no_space(path):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def assert_no_entry_is_done_without_values(path):
    try:
        cube = sievelab.open_cube(path)
    except sievelab.InputError as error:
        assert "no cube at" in str(error) or "still being created" in str(error)
    else:
        done = (cube.status == Status.DONE).values
        assert np.isfinite(cube.fdp.values[done]).all()
        assert (cube.selected.values[done][:, 0] >= 0).all()


def test_a_fault_while_a_cell_is_copied_is_no_damage(tmp_path):
    study, original = write_study(tmp_path, grid={"design": "ind"}), DurableStore.set
    run_here(study)

    async def full_after_seconds(store, key, value):
        if key.startswith("fdp/c"):
            no_space(key)
        await original(store, key, value)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(DurableStore, "set", full_after_seconds)
        run_here(study, ["grid.rho=0.5,0.8"])
    assert (run_here(study, ["grid.rho=0.5,0.8"]).status == Status.DONE).all()


@pytest.mark.parametrize("kills", [2, pytest.param(12, marks=pytest.mark.system)])
@pytest.mark.parametrize("phase", PHASES)
def test_a_resume_equals_an_undisturbed_run(tmp_path, phase, kills):
    earlier, overrides = PHASES[phase]
    study = write_study(tmp_path, grid={"design": "ind"})
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.helpers.studies", "pytest", "sievelab.analysis.spec"])
    if earlier is not None:
        run_here(study, earlier, tmp_path / "start")

    def fresh(name):
        with suppress(FileNotFoundError):
            shutil.copytree(tmp_path / "start", tmp_path / name)
        return tmp_path / name

    writes = run_with_fault(study, overrides, fresh("clean"), np.inf, None)
    moments = np.random.default_rng(kills).choice(writes, kills + 1, replace=False)
    for moment in moments:
        out = fresh(f"at_{moment}")
        if moment == moments[0]:
            with pytest.raises(OSError, match="No space"):
                run_with_fault(study, overrides, out, moment, no_space)
        else:
            arguments = (study, overrides, out, moment, die_halfway_through)
            child = context.Process(target=run_with_fault, args=arguments)
            child.start()
            child.join()
            assert child.exitcode == -signal.SIGKILL
        assert_no_entry_is_done_without_values(out)
        run_here(study, overrides, out)
        assert_same_cube(out, tmp_path / "clean")
        assert not list(out.rglob("*.partial"))
