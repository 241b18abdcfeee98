"""Hangs and pauses, on real workers."""

import logging
import os
import subprocess
import sys
from contextlib import contextmanager

import dask
import pytest
from distributed import Client, LocalCluster

import sievelab
from sievelab.engine.crews import pauses
from tests.helpers.counts import count_status
from tests.helpers.processes import QUIET_CLUSTER, ROOT, count_done, started, wait_for
from tests.helpers.studies import assert_same_cube, run_here, write_study

pytestmark = pytest.mark.system
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
LOOPBACK |= {"worker_dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}


def lines_until(run, words):
    """What a run says up to the first line with these words."""
    lines = []
    while words not in "".join(lines[-1:]):
        lines.append(run.stderr.readline())
        assert lines[-1] and len(lines) < 15, lines  # It logs a line every 15 s.
    return "".join(lines)


def write_hanging_study(folder, hang):
    """Of 600 quick replicates, number 300 hangs until the test makes a file named `open`."""
    keys = {"replicates": 600, "grid": {"design": "ind"}, "metrics": [{"y": "own.y"}]}
    plugins = "def y(sample, fit): return sample.y[0]\n"
    mark = float(run_here(write_study(folder / "first", plugins, **keys)).y.squeeze()[0, 300])
    plugins += f"""
import ctypes, pathlib, time

def top(X, y):
    while y[0] == {mark!r} and not pathlib.Path(__file__).with_name("open").exists():
        {hang}
    return [0]
"""
    return write_study(folder, plugins, **keys)


def test_a_hanging_replicate_is_named_and_holds_up_no_other(tmp_path):
    study = write_hanging_study(tmp_path, "time.sleep(0.1)")
    with started("run", f"study={study}", *QUIET_CLUSTER, "cluster.workers=2") as run:
        said = lines_until(run, "sievelab replay")
        assert "Replicate 300 of ind" in said and "in the method top for 0:00:" in said
        assert "method=top" in said and "replicate=300" in said
        wait_for(lambda: count_done(tmp_path / "cube.zarr") == 2 * 599)
        assert "remaining" not in lines_until(run, "599/600 replicates, waiting").splitlines()[-1]
        (tmp_path / "open").touch()
        assert run.wait(120) == 0
    run_here(study, out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


def test_a_hang_that_keeps_the_interpreter_is_named_too(tmp_path):
    study = write_hanging_study(tmp_path, "ctypes.PyDLL(None).sleep(600)")
    with started("run", f"study={study}", *QUIET_CLUSTER) as run:
        assert "A worker has been silent for 0:00:" in lines_until(run, "sievelab replay")


LEAKING = """
import builtins, time

def top(X, y):
    vars(builtins).setdefault("leak", []).append(b"x" * 50_000_000)
    time.sleep(0.25)
    return [0]
"""


@contextmanager
def client_with_a_memory_limit(**options):
    with (
        dask.config.set({"distributed.worker.memory.terminate": False}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_paused_for_memory_is_restarted(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pauses, "_SECONDS_TO_RECOVER", 2.0)
    study = write_study(tmp_path, LEAKING, replicates=16, grid={"design": "ind", "method": "top"})
    with client_with_a_memory_limit(memory_limit="900MB") as client:
        cube = sievelab.run(study, client=client)
    assert count_status(cube)["done"] == 16 and "for memory. It is restarted" in caplog.text


def test_a_paused_worker_without_a_nanny_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(pauses, "_SECONDS_TO_RECOVER", 0.0)
    with (
        client_with_a_memory_limit(
            memory_limit="50MB", processes=False, protocol="tcp://"
        ) as client,
        pytest.raises(sievelab.RunError, match=r"paused the worker .* for memory.*no nanny"),
    ):
        sievelab.run(write_study(tmp_path, replicates=5000), client=client)


IN_THREADS = """
import sys, threading
from distributed import Client
import sievelab

def method(X, y):
    # As scikit-learn and xarray ask whether X is a Dask array.
    module = sys.modules.get("dask.array")
    return [int(module is not None and isinstance(X, module.Array))]

def note(event, arguments):
    if event == "import" and arguments[0].startswith("dask.array"):
        with_workers.extend(x for x in threading.enumerate() if "Dask-Default" in x.name)

with_workers = []
sys.addaudithook(note)
loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
with Client(processes=False, n_workers=1, threads_per_worker=2, **loopback) as client:
    grid = {"design": "ind", "n": 20, "p": 6, "s": 2, "snr": 4}
    study = sievelab.Study(grid=grid, methods=[method], replicates=2000, out="cube.zarr")
    cube = sievelab.run(study, client=client)
assert (cube.status == 1).all() and "dask.array" in sys.modules and not with_workers
"""


def test_workers_in_the_drivers_process_meet_no_half_imported_module(tmp_path):
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run(
        [sys.executable, "-c", IN_THREADS], cwd=tmp_path, env=env, check=True, timeout=300
    )
