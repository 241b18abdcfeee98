"""The real command on its own local cluster."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import zarr

import sievelab
from tests.helpers.counts import count_status
from tests.helpers.processes import (
    QUIET_CLUSTER,
    ROOT,
    count_done,
    finished,
    is_alive,
    started,
    wait_for,
)
from tests.helpers.studies import GATED, assert_same_cube, run_here, write_study


def assert_resumes_to_a_clean_cube(study, overrides=()):
    study.with_name("open").touch()
    run_here(study, overrides)
    run_here(study, overrides, study.with_name("clean.zarr"))
    assert_same_cube(study.with_name("cube.zarr"), study.with_name("clean.zarr"))


@pytest.mark.system
def test_one_worker_and_two_give_identical_cubes(tmp_path):
    small = ["replicates=6", "grid.n=80", "grid.p=100", "grid.s=10", "report=false"]
    # A script without a __main__ guard, as people write them.
    script = tmp_path / "script.py"
    overrides = [*small, "out=one.zarr", *QUIET_CLUSTER]
    script.write_text(
        f"import sievelab\nsievelab.run('two_stage_inference', {overrides})\nprint('end')"
    )
    env = os.environ | {
        "PYTHONPATH": str(ROOT),
        "OMP_NUM_THREADS": "2",
        "OPENBLAS_NUM_THREADS": "2",
    }
    ran = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout) == (0, "end\n")
    assert "Dashboard: http://127.0.0.1:" in ran.stderr and "Warning" not in ran.stderr
    two = ["out=two.zarr", *QUIET_CLUSTER, "cluster.workers=2"]
    code, out, err = finished("run", "study=two_stage_inference", *small, *two, cwd=tmp_path)
    assert code == 0 and "Table 1" in out and "Table 2" in out and "24/24 replicates" in err
    assert_same_cube(tmp_path / "one.zarr", tmp_path / "two.zarr")
    assert count_done(tmp_path / "two.zarr") == 4 * 6 * 7


@pytest.mark.system
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_stopped_run_keeps_its_work_and_leaves_nothing_running(tmp_path, command, number, code):
    study, cube = write_study(tmp_path, **GATED), tmp_path / "cube.zarr"
    with started("run", f"study={study}", *QUIET_CLUSTER) as run:
        saved = wait_for(lambda: count_done(cube))
        family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        second = command("run", f"study={study}")
        assert second[0] == 2 and "Another run" in second[2]
        assert command("status", cube)[0] == command("summary", cube)[0] == 0
        # A terminal or a batch system signals the whole group; the OOM killer takes one process.
        (os.kill if number == signal.SIGKILL else os.killpg)(run.pid, number)
        assert run.wait(60) == code
        wait_for(lambda: not any(map(is_alive, family)))
        err = run.stderr.read()
    assert count_done(cube) >= saved
    assert count_status(sievelab.open_cube(cube))["failed"] == 0
    if number != signal.SIGKILL:
        assert "Traceback" not in err and "resume" in err
        whole, in_part = re.findall(r"(\d+)/800 replicates(?: and (\d+) in part)?", err)[-1]
        assert count_done(cube) == 2 * int(whole) + int(in_part or 0)
    assert_resumes_to_a_clean_cube(study)


@pytest.mark.system
def test_drivers_killed_at_random_moments_end_with_a_clean_cube(tmp_path):
    study, cube = write_study(tmp_path, **GATED), tmp_path / "cube.zarr"
    rng = np.random.default_rng(0)
    wider = ["grid.p=6,9", "replicates=450"]
    for overrides, longest in [([], 0.3), ([], 8), (wider, 0.3), (wider, 8)]:
        with started("run", f"study={study}", *overrides, *QUIET_CLUSTER) as run:
            if longest > 1:
                assert "Computing" in run.stderr.readline()
            elif overrides:
                wait_for(lambda: zarr.open_array(cube / "status").shape[-1] == 450)
            else:
                wait_for(cube.exists)
            time.sleep(rng.uniform(0, longest))
            run.kill()
    assert_resumes_to_a_clean_cube(study, wider)


def write_stalling_study(folder, fits, **keys):
    """A study that stalls after so many fits of its first method, until a file `open` is made."""
    plugins = f"""
        import pathlib, time

        def gated(X, y):
            folder = pathlib.Path(__file__).parent
            with open(folder / "fits.log", "a") as log:
                log.write("x")
                is_late = log.tell() > {fits}
            while is_late and not (folder / "open").exists():
                (folder / "stalled").touch()
                time.sleep(0.1)
            return top(X, y)
    """
    return write_study(folder, **GATED | {"plugins": plugins} | keys)


@pytest.mark.system
def test_finished_work_is_saved_within_seconds_while_a_slow_task_runs(tmp_path):
    study = write_stalling_study(tmp_path, fits=3, replicates=4)
    with started("run", f"study={study}", *QUIET_CLUSTER, "replicates_per_task=1") as run:
        wait_for((tmp_path / "stalled").exists)
        wait_for(lambda: count_done(tmp_path / "cube.zarr") == 2 * 3, seconds=30)
        assert run.poll() is None


@pytest.mark.system
def test_batches_give_the_same_cube_also_after_a_kill(tmp_path):
    study = write_stalling_study(tmp_path, fits=13, replicates=150)
    with started("run", f"study={study}", *QUIET_CLUSTER, "replicates_per_task=7") as run:
        wait_for((tmp_path / "stalled").exists)
        wait_for(lambda: count_done(tmp_path / "cube.zarr") >= 2 * 7)
        run.kill()
        run.wait(60)
    assert count_done(tmp_path / "cube.zarr") == 2 * 7
    (tmp_path / "open").touch()
    assert finished("run", f"study={study}", *QUIET_CLUSTER, "replicates_per_task=40")[0] == 0
    assert count_done(tmp_path / "cube.zarr") == 600
    assert_resumes_to_a_clean_cube(study)


def connected_children(pid):
    with suppress(psutil.Error):
        return [x for x in psutil.Process(pid).children(recursive=True) if x.net_connections("tcp")]


@pytest.mark.system
@pytest.mark.parametrize("per_task", [1, 5])
def test_a_killed_workers_tasks_run_again(tmp_path, per_task):
    study = write_study(tmp_path, **GATED | {"replicates": 100, "replicates_per_task": per_task})
    with started("run", f"study={study}", *QUIET_CLUSTER) as run:
        saved = 0
        for _ in range(3):
            saved = wait_for(lambda: (done := count_done(tmp_path / "cube.zarr")) > saved and done)  # noqa: B023
            # Earlier results may be saved while the next worker is still starting.
            (worker,) = wait_for(lambda: connected_children(run.pid))
            worker.kill()
        (tmp_path / "open").touch()
        assert run.wait(120) == 0
    assert count_done(tmp_path / "cube.zarr") == 400
    assert_resumes_to_a_clean_cube(study)


@pytest.mark.system
@pytest.mark.parametrize("per_task", [1, 4])
def test_a_method_that_crashes_its_process_is_named(tmp_path, per_task):
    plugins = """
        import os, signal

        def crasher(X, y):
            if y[0] > 0:
                os.kill(os.getpid(), signal.SIGSEGV)
            return [0]

        def raiser(X, y):
            assert y[0] <= 0
            return [0]
    """
    methods = {name: f"own.{name}" for name in ("crasher", "raiser")}
    grid = {"design": "ind", "method": ["top", "crasher", "raiser", "coin"]}
    study = write_study(tmp_path, plugins, methods=methods, grid=grid, replicates=8)
    batches = f"replicates_per_task={per_task}"
    code, _, err = finished("run", f"study={study}", *QUIET_CLUSTER, batches)
    assert code == 1 and "Traceback" not in err
    cube = sievelab.open_cube(tmp_path / "cube.zarr").squeeze()
    top, crasher, raiser, coin = cube.error.values != ""
    assert 0 < raiser.sum() < 8 and np.array_equal(crasher, raiser)
    assert not top.any() and not coin.any()
    assert "crashed its process (signal 11" in cube.error.values[1][crasher][0]


def test_a_dry_run_writes_nothing(tmp_path, command):
    study = write_study(tmp_path, grid={"rho": [0.5, 0.8]}, replicates=1000)
    code, out, _ = command("run", f"study={study}", "dry_run=true")
    assert code == 0 and re.search(
        r"(?s)cells: +3\ntasks: +3000 .*cube size: .* in \d+ files .*core-hours: ", out
    )
    assert sorted(each.name for each in tmp_path.iterdir()) == ["own.py", "study.yaml"]
