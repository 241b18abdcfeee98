"""`cluster=inline`."""

import io
import os
import random
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

import sievelab
from tests.helpers.counts import count_status
from tests.helpers.processes import QUIET_CLUSTER, ROOT, count_done, finished, started, wait_for
from tests.helpers.studies import assert_same_cube, run_here, write_study

INLINE = "cluster=inline"


def test_it_runs_in_this_process_and_gives_the_generators_back(tmp_path):
    plugins = (
        f"import os\ndef top(X, y): return [np.random.randint(6)] * (os.getpid() == {os.getpid()})"
    )
    np.random.seed(1)
    before = np.random.get_state()[1].tolist(), random.getstate()
    cube = sievelab.run(write_study(tmp_path, plugins), [INLINE])
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before
    assert (cube.n_selected.sel({"method": "top"}) == 1).all()


@pytest.mark.system
def test_it_equals_a_local_run_and_imports_no_cluster(tmp_path):
    rule = {"metric": "n_selected", "se": 0.1}
    study = write_study(tmp_path, replicates=300, precision=rule)
    script = f"""
import sys, sievelab
sievelab.run({str(study)!r}, [{INLINE!r}, "out=inline.zarr"])
assert "distributed" not in sys.modules
"""
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, check=True)
    assert finished("run", f"study={study}", *QUIET_CLUSTER)[0] == 0
    assert_same_cube(tmp_path / "inline.zarr", tmp_path / "cube.zarr")


def test_a_breakpoint_shows_the_source_and_quitting_stores_no_failure(tmp_path):
    plugins = "def top(X, y):\n    rows = len(y)\n    breakpoint()  # here\n    return [0]  # here"
    study = write_study(tmp_path, plugins)
    with started("run", f"study={study}", INLINE, stdin=subprocess.PIPE) as run:
        out, err = run.communicate("p rows * 100\ncontinue\nquit\n", timeout=200)
    assert "2000" in out and re.search("-> .*# here", out)  # Python 3.13 stops a line earlier
    assert run.returncode == 1 and "Stopped in the debugger" in err and "Traceback" not in err
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["failed"] == 0
    assert count_done(tmp_path / "cube.zarr") == 2


@pytest.mark.parametrize("part", ["method", "metric"])
def test_debug_enters_the_debugger_at_the_first_failure(tmp_path, command, monkeypatch, part):
    plugins = """
        def method(X, y):
            clue = 41 + 1
            return [0] if len(y) == 20 else 1 / 0

        def metric(sample, fit):
            return len(method(sample.X, sample.y))
    """
    keys = {"methods": {"top": "own.method"}, "metric": {"metrics": [{"m": "own.metric"}]}}
    keys = keys["metric"] if part == "metric" else {"methods": keys["methods"]}
    study = write_study(tmp_path, plugins, grid={"design": "ind", "n": [20, 21]}, **keys)
    monkeypatch.setattr("sys.stdin", io.StringIO("p clue * 100\ncontinue\n"))
    monkeypatch.setattr("pdb.Pdb.sigint_handler", signal.getsignal(signal.SIGINT), raising=False)
    code, out, err = command("run", f"study={study}", "cluster.workers=2", "--debug")
    assert code == 1 and "4200" in out and out.count("-> return [0] if") == 1
    assert "ZeroDivisionError" in err and "Stopped in the debugger" in err
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["failed"] == 0


@pytest.mark.system
def test_work_is_saved_while_a_fit_hangs_and_one_ctrl_c_ends_it(tmp_path):
    plugins = """
        import pathlib, time

        def top(X, y):
            while len(y) == 21 and not pathlib.Path(__file__).with_name("open").exists():
                time.sleep(0.1)
            return [0]
    """
    study = write_study(tmp_path, plugins, grid={"design": "ind", "n": [20, 21]})
    with started("run", f"study={study}", INLINE) as run:
        wait_for(lambda: count_done(tmp_path / "cube.zarr"))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130 and "Finished work is saved" in run.stderr.read()
    (tmp_path / "open").touch()
    sievelab.run(study, [INLINE])
    run_here(study, out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


@pytest.mark.system
def test_a_time_limit_holds(tmp_path):
    plugins = "def top(X, y):\n    import time\n    time.sleep(600)"
    study = write_study(tmp_path, plugins, replicates=1, time_limit=1, grid={"design": "ind"})
    cube = sievelab.run(study, [INLINE]).squeeze()
    assert list(cube.error.values) == ["The method passed the time limit of 1 s.", ""]
