import multiprocessing.forkserver
import os
import sys

import psutil
import pytest

from sievelab.api import _warm_up_library
from sievelab.engine.clusters.head_start import head_start, start_method

REPORT = """
import os, sys
seen = ["numba" in sys.modules, sys.flags.hash_randomization and hash("a")]
pipe.send([*seen, *map(os.getenv, ["MARK", "PYTHONPATH", "PYTHONSAFEPATH", "OMP_NUM_THREADS"])])
"""


def forked_report():
    context = multiprocessing.get_context(start_method.get())
    ours, theirs = context.Pipe()
    process = context.Process(target=exec, args=(REPORT, {"pipe": theirs}))
    process.start()
    process.join()
    return ours.recv()


@pytest.mark.system
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_each_block_forks_ready_processes_with_the_environment_of_its_time(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "mine")
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    multiprocessing.forkserver._forkserver._stop()  # One that another test left would be kept.
    reports = []
    for mark in "ab":
        monkeypatch.setenv("MARK", mark)
        before = dict(os.environ)
        with head_start(_warm_up_library):
            assert dict(os.environ) == before
            reports.append(forked_report())
    assert reports == [[True, reports[0][1], mark, "mine", None, "1"] for mark in "ab"]
    assert not any("forkserver" in " ".join(x.cmdline()) for x in psutil.Process().children())
    assert start_method.get() == "spawn"


def test_other_systems_spawn(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with head_start():
        assert start_method.get() == "spawn"
