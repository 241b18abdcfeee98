"""Methods that start process pools, on real workers."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from distributed import Client, LocalCluster

import sievelab
from tests.helpers.counts import count_status
from tests.helpers.processes import QUIET_CLUSTER, ROOT, finished, is_alive, started, wait_for
from tests.helpers.studies import write_study

pytestmark = pytest.mark.system

POOLED = """
import multiprocessing, os, pathlib, time
from concurrent.futures import ProcessPoolExecutor
import joblib

FOLDER = pathlib.Path(__file__).parent

class Found:
    def __init__(self, index):
        self.index, self.pid = index, os.getpid()

def find(index):
    (FOLDER / f"{os.getpid()}.pid").touch()
    time.sleep(60 * (FOLDER / "hang").exists())
    return Found(index)

def indices(results):
    assert all(type(found) is Found and found.pid != os.getpid() for found in results)
    return [found.index for found in results]

def pool(X, y):
    with multiprocessing.Pool(2) as processes:
        return indices(processes.map(find, [0, 1]))

def executor(X, y):
    with ProcessPoolExecutor(2) as processes:
        return indices(list(processes.map(find, [0, 1])))

def spawned(X, y):
    with multiprocessing.get_context("spawn").Pool(1) as processes:
        return indices(processes.map(find, [0, 1]))

def loky(X, y):
    return indices(joblib.Parallel(2)(joblib.delayed(find)(index) for index in [0, 1]))
"""
KINDS = ["pool", "executor", "spawned", "loky"]


def pooled_study(folder, kinds=KINDS):
    methods = {kind: f"own.{kind}" for kind in kinds}
    grid = {"design": "ind", "method": kinds}
    return write_study(folder, POOLED, grid=grid, methods=methods, replicates=1)


def pool_processes(folder):
    found = []
    for file in folder.glob("*.pid"):
        with suppress(psutil.NoSuchProcess):
            found.append(psutil.Process(int(file.stem)))
    return [process for process in found if is_alive(process)]


def assert_done_and_gone(folder):
    cube = sievelab.open_cube(folder / "cube.zarr")
    assert count_status(cube)["done"] == len(KINDS), cube.error.values
    assert not cube.warning.values.any()
    wait_for(lambda: not pool_processes(folder), seconds=20)


@pytest.mark.parametrize("settings", [[], ["time_limit=100"]])
def test_on_the_local_cluster_and_in_a_replay(tmp_path, settings):
    code, _, err = finished("run", f"study={pooled_study(tmp_path)}", *QUIET_CLUSTER, *settings)
    assert code == 0 and "Warning" not in err and "Traceback" not in err, err
    assert_done_and_gone(tmp_path)
    if not settings:
        out = finished("replay", tmp_path / "cube.zarr", "--where", "replicate=0")[1]
        assert out.count("matches the cube") == len(KINDS)


def test_without_a_cluster(tmp_path):
    code, _, err = finished("run", f"study={pooled_study(tmp_path)}", "cluster=inline")
    assert code == 0 and "Warning" not in err and "Traceback" not in err, err
    assert_done_and_gone(tmp_path)


def test_with_the_functions_of_a_script(tmp_path):
    run = f"""
import sievelab
study = sievelab.Study(
    grid=dict(design="ind", n=20, p=6, s=2, snr=4), methods=[{", ".join(KINDS)}], replicates=1
)
sievelab.run(study, ["out=cube.zarr", "report=false", *{QUIET_CLUSTER}])
"""
    (tmp_path / "script.py").write_text(POOLED + run)
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=variables, timeout=200)
    assert_done_and_gone(tmp_path)


def test_on_a_users_cluster_which_keeps_no_pool(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for folder in (tmp_path / "first", tmp_path / "second"):
            sievelab.run(pooled_study(folder), client=client)
            assert list(folder.glob("*.pid"))
            assert_done_and_gone(folder)


@pytest.mark.parametrize(("kind", "ending"), [("executor", "SIGKILL"), ("loky", "SIGTERM")])
def test_no_process_outlives_a_killed_run(tmp_path, kind, ending):
    study = pooled_study(tmp_path, [kind])
    (tmp_path / "hang").touch()
    with started("run", f"study={study}", *QUIET_CLUSTER) as run:
        wait_for(lambda: len(pool_processes(tmp_path)) == 2)
        family = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(getattr(signal, ending))
        wait_for(lambda: not any(map(is_alive, family)), seconds=20)
