"""Runs on a cluster that the caller owns, whose worker may not touch any folder named `hidden`."""

import errno
import logging
import os
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster

import sievelab
from sievelab.cube import location
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.engine import worker
from sievelab.engine.crews import dispatch, on_dask
from tests.helpers.counts import count_status
from tests.helpers.processes import free_port, is_listening, wait_for
from tests.helpers.s3 import serving_s3
from tests.helpers.studies import assert_same_cube, run_here, write_study

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("client")]

BLINDFOLD = """
import sys

def refuse(event, arguments):
    if event.startswith(("open", "os.")) and arguments and "/hidden/" in f"{arguments[0]}/":
        raise PermissionError(arguments[0])

sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            preload=[BLINDFOLD],
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_workers_need_neither_the_output_nor_the_plugins_folder(client, tmp_path, command):
    study = write_study(tmp_path / "hidden")
    with pytest.raises(PermissionError):
        client.run(os.listdir, str(study.parent))
    address = f"cluster.address={client.scheduler.address}"
    code, out, err = command("run", f"study={study}", "cluster=existing", address)
    assert code == 0 and "sensitivity" in out and "http://127.0.0.1:" in err
    run_here(study, out=tmp_path / "local.zarr")
    assert_same_cube(study.with_name("cube.zarr"), tmp_path / "local.zarr")


@pytest.mark.parametrize("patience", [1000, 0])
def test_threads_of_one_worker_do_not_race_for_np_random(client, tmp_path, patience):
    plugins = """
        import os, time

        def top(X, y):
            open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.pid"), "w").close()
            return np.array([time.sleep(0.005) or np.random.normal() for _ in X.T])
    """

    def be_patient(seconds):
        from sievelab.engine import worker

        before, worker.SECONDS_WORTH_A_PROCESS = worker.SECONDS_WORTH_A_PROCESS, seconds
        return before

    study = write_study(tmp_path, plugins, replicates=6)
    (before,) = client.run(be_patient, patience).values()
    try:
        sievelab.run(study, client=client)
    finally:
        client.run(be_patient, before)
    # A thread that has waited for its turn longer than that moves to a process of its own.
    assert (len(list(tmp_path.glob("*.pid"))) > 1) == (patience == 0)
    run_here(study, out=tmp_path / "local.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "local.zarr")


def test_a_callers_client_is_left_open_and_clean(client, tmp_path):
    rule = {"metric": "n_selected", "se": 0.3, "batch": 5, "floor": 5}
    study = write_study(tmp_path, precision=rule, replicates=40)
    sievelab.run(study, client=client)
    run_here(study, out=tmp_path / "local.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "local.zarr")
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "sievelab" not in str(plugins)
    wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


def test_results_too_large_to_fetch_together_come_one_by_one(client, tmp_path, monkeypatch):
    counts, collect = [], dispatch.Dispatcher.collect

    def counting(dispatcher, patience):
        results = collect(dispatcher, patience)
        counts.extend([len(results)] if results else [])
        return results

    monkeypatch.setattr(dispatch, "_BYTES_A_FETCH", 1)
    monkeypatch.setattr(on_dask, "_LONGEST_TICK", 0.05)
    monkeypatch.setattr(dispatch.Dispatcher, "collect", counting)
    study = write_study(tmp_path, replicates=20)
    sievelab.run(study, client=client)
    assert set(counts[1:]) == {1}  # The first fetch shows their size.
    run_here(study, out=tmp_path / "local.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "local.zarr")


def test_an_edited_plugin_reaches_a_worker_that_had_the_old_one(client, tmp_path):
    for size in (1, 3):
        study = write_study(tmp_path / str(size), f"def top(X, y): return list(range({size}))")
        cube = sievelab.run(study, client=client)
        assert (cube.n_selected.sel({"method": "top"}) == size).all()


def test_failures_give_exit_1_and_the_run_goes_on(client, tmp_path, command):
    study = write_study(tmp_path, "def top(X, y): raise KeyError('oops')", replicates=20)
    address = f"cluster.address={client.scheduler.address}"
    for _ in range(2):
        code, _, err = command("run", f"study={study}", "cluster=existing", address)
        assert code == 1 and "40 fits have failed" in err
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["done"] == 40


def test_a_study_that_only_fails_stops_early(client, tmp_path):
    study = write_study(tmp_path, "def top(X, y): raise KeyError('oops')", replicates=5000)
    with pytest.raises(
        sievelab.RunError, match=r"(?s)all failed.*KeyError: 'oops'.*sievelab replay"
    ):
        sievelab.run(study, ["grid.method=top"], client=client)
    assert 10 <= count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["failed"] < 200


def test_a_failing_cell_does_not_stop_the_cells_behind_it(client, tmp_path):
    """Precision stopping runs the first cell's whole batch before it tries the second."""
    plugins = """
        def top(X, y):
            return [0] if X.shape[1] == 7 else 1 / 0
        """
    precision = {"metric": "n_selected", "se": 0.1, "batch": 300}
    study = write_study(tmp_path, plugins, replicates=300, precision=precision)
    cube = sievelab.run(study, ["grid.method=top", "grid.design=ind", "grid.p=6,7"], client=client)
    assert count_status(cube)["done"] == count_status(cube)["failed"] == 300


def test_quick_failures_do_not_outrun_a_slow_success(client, tmp_path):
    plugins = """
        import time

        def top(X, y):
            assert len(y) == 21
            time.sleep(0.5)
            return [0]
    """
    study = write_study(tmp_path, plugins, grid={"design": "ind", "n": list(range(21, 33))})
    cube = sievelab.run(study, ["grid.method=top", "replicates=3"], client=client)
    assert count_status(cube) == {"done": 3, "failed": 33, "pending": 0, "not_applicable": 0}


def test_a_method_past_the_time_limit_fails_alone(client, tmp_path):
    plugins = "def top(X, y):\n    import time\n    time.sleep(600)"
    study = write_study(tmp_path, plugins, replicates=1, time_limit=2, grid={"design": "ind"})
    cube = sievelab.run(study, client=client).squeeze()
    assert list(cube.error.values) == ["The method passed the time limit of 2 s.", ""]
    assert count_status(cube)["done"] == 1


@pytest.mark.parametrize(("full_at", "is_saved"), [("*.npz", False), ("selected/c.*", True)])
def test_a_full_disk_stops_the_run_and_a_resume_completes_it(
    client, tmp_path, monkeypatch, full_at, is_saved
):
    study, original = write_study(tmp_path), location.replace_durably

    def full(path, parts):
        if path.match(full_at):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        original(path, parts)

    with monkeypatch.context() as patch:
        patch.setattr(location, "replace_durably", full)
        with pytest.raises(sievelab.RunError, match=r"No space left.*resume"):
            sievelab.run(study, client=client)
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["done"] == 16 * is_saved
    sievelab.run(study, client=client)
    run_here(study, out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


@pytest.mark.parametrize("joins_later", [False, True])
def test_a_worker_of_another_version_is_refused(client, tmp_path, monkeypatch, joins_later):
    def claim(version):
        import sievelab.engine.worker

        sievelab.__version__ = version
        sievelab.engine.worker.code_version.cache_clear()

    if joins_later:
        monkeypatch.setattr(
            "sievelab.engine.crews.watch.WorkerWatch.check_versions", lambda watch: None
        )
    client.run(claim, "0.0.1")
    try:
        with pytest.raises(sievelab.InputError, match=r"version 0\.0\.1") as refusal:
            sievelab.run(write_study(tmp_path), client=client)
    finally:
        client.run(claim, sievelab.__version__)
    assert worker.code_version() in str(refusal.value)
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["done"] == 0


def test_no_scheduler_or_no_worker_is_no_hang(tmp_path, command):
    words = ["run", f"study={write_study(tmp_path)}", "cluster=existing"]
    nobody = f"cluster.address=tcp://127.0.0.1:{free_port()}"
    code, _, err = command(*words, nobody, "cluster.connect_timeout=0.5")
    assert code == 2 and "Cannot reach a Dask scheduler" in err
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        code, _, err = command(
            *words, f"cluster.address={empty.scheduler_address}", "cluster.wait=0.5"
        )
    assert code == 1 and "No worker has joined" in err


def test_a_scheduler_that_knows_nothing_of_the_run_stops_it(client, tmp_path, monkeypatch):
    """So it is with a new scheduler, before the client has learnt that it is another."""

    def forget(dask_scheduler):
        dask_scheduler.handlers.pop("sievelab_survey", None)

    monkeypatch.setattr("sievelab.engine.crews.watch.add_survey", forget)
    with pytest.raises(sievelab.RunError, match=r"no longer answers \(another has taken its place"):
        sievelab.run(write_study(tmp_path), client=client)


def test_a_client_that_is_closed_while_it_reconnects_logs_no_traceback(
    tmp_path, command, monkeypatch, caplog
):
    def lose_the_scheduler(watch):
        scheduler.kill()
        wait_for(lambda: watch.client.scheduler_comm is None)
        raise sievelab.RunError("It is gone.")

    monkeypatch.setattr(
        "sievelab.engine.crews.watch.WorkerWatch.check_versions", lose_the_scheduler
    )
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    port = free_port()
    serve = [sys.executable, "-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", str(port)]
    serve += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    words = ["cluster=existing", f"cluster.address=tcp://127.0.0.1:{port}"]
    with subprocess.Popen(serve, stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_for(lambda: is_listening(port))
            code, _, err = command("run", f"study={write_study(tmp_path)}", *words)
        finally:
            scheduler.kill()
    assert code == 1 and "It is gone." in err
    assert "Traceback" not in caplog.text


@pytest.fixture
def bucket():
    with serving_s3():
        yield "s3://cubes"


def test_a_cube_on_s3_is_written_resumed_and_read(client, bucket, tmp_path, command):
    study, out = write_study(tmp_path), f"{bucket}/study.zarr"
    sievelab.run(study, [f"out={out}", "replicates=2", "grid.method=top"], client=client)
    with locked(Location.of(out)), pytest.raises(sievelab.InputError, match="Another run"):
        sievelab.run(study, [f"out={out}"], client=client)
    sievelab.run(study, [f"out={out}"], client=client)
    run_here(study)
    assert_same_cube(out, tmp_path / "cube.zarr")
    tables = [command("summary", path, "--format", "csv") for path in (out, tmp_path / "cube.zarr")]
    assert tables[0] == tables[1] and "sensitivity" in tables[0][1]
    cube = sievelab.run(study, [f"out={out}", "seed=1", "recompute=all", "replicates=1"], client)
    assert count_status(cube)["done"] == 4
    with pytest.raises(sievelab.InputError, match="Cannot write to s3://absent"):
        sievelab.run(study, ["out=s3://absent/study.zarr"], client=client)


@pytest.mark.parametrize("part", ["all", "top"])
def test_nothing_is_discarded_for_a_cluster_that_cannot_work(tmp_path, command, monkeypatch, part):
    study = write_study(tmp_path)
    before = run_here(study).load()
    monkeypatch.setattr("shutil.which", lambda name: None)
    code, _, err = command("run", f"study={study}", "cluster=slurm", f"recompute={part}")
    assert code == 2 and "no sbatch" in err
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        words = ["cluster=existing", f"cluster.address={empty.scheduler_address}"]
        code, _, err = command(
            "run", f"study={study}", *words, "cluster.wait=0.1", f"recompute={part}"
        )
    assert code == 1 and "No worker has joined" in err
    assert sievelab.open_cube(tmp_path / "cube.zarr").load().identical(before)
    code, _, err = command("run", f"study={study}", "cluster=slurm")
    assert code == 0 and "Nothing to compute" in err


def test_results_are_discarded_only_once_a_worker_has_loaded_the_study(client, tmp_path):
    run_here(write_study(tmp_path))
    only_here = f"import os\nassert os.getpid() == {os.getpid()}"
    with pytest.raises(sievelab.RunError, match="cannot load the study"):
        sievelab.run(write_study(tmp_path, only_here), ["recompute=all"], client=client)
    assert count_status(sievelab.open_cube(tmp_path / "cube.zarr"))["done"] == 16
    cube = sievelab.run(write_study(tmp_path), ["methods.top.k=3", "recompute=top"], client=client)
    assert (cube.n_selected.sel({"method": "top"}) == 3).all()
    assert "sievelab" not in str(client.run(lambda dask_worker: list(dask_worker.plugins)))


def test_results_that_can_never_be_fetched_stop_the_run(client, tmp_path, monkeypatch):
    study, gather, failures = write_study(tmp_path), client.gather, [2]

    async def flaky(futures, asynchronous):
        if failures[0]:
            failures[0] -= 1
            raise OSError("message too big")
        return await gather(futures, asynchronous=asynchronous)

    monkeypatch.setattr(client, "gather", flaky)
    assert count_status(sievelab.run(study, ["report=false"], client=client))["pending"] == 0
    failures[0] = -1
    monkeypatch.setattr("sievelab.engine.crews.dispatch._SECONDS_OF_FAILED_FETCHES", 0.5)
    with pytest.raises(sievelab.RunError, match=r"cannot be fetched.*message too big"):
        sievelab.run(study, ["report=false", "replicates=20"], client=client)
