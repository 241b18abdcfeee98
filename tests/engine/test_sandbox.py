"""Methods that fork, in the child process that `time_limit` runs them in."""

import time
from contextlib import closing, suppress

import numpy as np
import psutil
import pytest

from sievelab.api import prepare
from sievelab.engine.orders import Stopwatch
from sievelab.engine.packed_plan import PackedPlan
from sievelab.engine.sandbox import Sandbox
from sievelab.study.execute.replicate import Task, run_replicate
from tests.helpers.studies import write_study

FORKS = """
import ctypes, multiprocessing, os, pathlib, sys, time

FORK = {"python": os.fork, "c": ctypes.PyDLL(None).fork}

def draw(rng, n, p, s, rho, snr, forks):
    if forks and (pid := os.fork()):
        os.waitpid(pid, 0)
    return rng.normal(size=(n, p)), rng.normal(size=n), np.ones(p)

def forking(X, y, how, fork="python"):
    if pid := FORK[fork]():
        return [os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])]
    if how == "raises":
        raise KeyError("in the fork")
    return sys.exit(3) if how == "exits" else [4, 5]

def pooled(X, y):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.map(abs, [-2])

def dying(X, y, fork, leaves_group):
    if pid := FORK[fork]():
        with open(pathlib.Path(__file__).with_name("forks"), "a") as file:
            print(pid, file=file)
        time.sleep(0.2)
        os._exit(7)
    if leaves_group:
        os.setsid()
    time.sleep(60)
    os._exit(0)
"""


def plan_with(folder, methods, design_forks=False):
    keys = {"designs": {"mine": {"_target_": "own.draw", "forks": design_forks}}}
    keys["grid"] = {"design": "mine", "method": [*methods, "top"]}
    return prepare(write_study(folder, FORKS, methods=methods, metrics=["n_selected"], **keys))


def selections(result):
    return [np.flatnonzero(entry.values["selected"]).tolist() for entry in result.entries.values()]


def test_a_fork_never_answers_for_another_method_or_replicate(tmp_path):
    methods = {how: {"_target_": "own.forking", "how": how} for how in ("ends", "raises", "exits")}
    methods["in_c"] = {"_target_": "own.forking", "how": "ends", "fork": "c"}
    methods["pooled"] = {"_target_": "own.pooled"}
    plain = plan_with(tmp_path, {})
    tops = [selections(run_replicate(plain, Task(0, row, [0])))[0] for row in range(3)]
    assert len(set(map(tuple, tops))) > 1
    plan = plan_with(tmp_path, methods, design_forks=True)
    with closing(Sandbox(PackedPlan.of(plan), 30)) as sandbox:
        for row, top in enumerate(tops):
            # Each of the first four selects the exit code of its fork.
            assert selections(sandbox.run(Task(0, row, range(6)), Stopwatch())) == [
                [0],
                [1],
                [3],
                [0],
                [2],
                top,
            ]


@pytest.mark.parametrize(
    ("fork", "leaves_group"), [("c", False), pytest.param("python", True, marks=pytest.mark.system)]
)
def test_a_fork_that_outlives_a_crash_does_not_hide_it(tmp_path, fork, leaves_group):
    entry = {"_target_": "own.dying", "fork": fork, "leaves_group": leaves_group}
    plan = plan_with(tmp_path, {"dying": entry})
    with closing(Sandbox(PackedPlan.of(plan), 20)) as sandbox:
        crashed, after = sandbox.run(Task(0, 0, range(2)), Stopwatch()).entries.values()
    time.sleep(0.1)
    left = []
    for pid in (tmp_path / "forks").read_text().split():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            left += [pid] * (process.status() != psutil.STATUS_ZOMBIE)
            process.kill()
    assert crashed.values["error"] == "The method crashed its process (exit code 7)."
    assert after.values["n_selected"] == 2
    assert leaves_group or not left
