"""The commands on an S3 store that fails, or that lacks a feature."""

import itertools
import json
import uuid

import pytest
from distributed import LocalCluster

import sievelab
from sievelab.cube import lock
from sievelab.cube.location import Location
from tests.helpers.processes import free_port
from tests.helpers.s3 import serving_s3
from tests.helpers.studies import assert_same_cube, run_here, write_study

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("object_stores")]

FAULTS = [
    ((400, "ExpiredToken"), "Renew the credentials"),
    ((403, "AccessDenied"), "Renew the credentials"),
    ((503, "ServiceUnavailable"), "wait until it answers"),
]


@pytest.fixture(scope="module")
def server():
    with serving_s3() as faults:
        yield faults


@pytest.fixture
def store(server, monkeypatch):
    monkeypatch.setattr(lock, "SETTLE_SECONDS", 0)
    yield server
    server.mend()


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as local:
        yield ["cluster=existing", f"cluster.address={local.scheduler_address}"]


@pytest.fixture
def out():
    return f"s3://cubes/{uuid.uuid4().hex}.zarr"


def failing_from(is_first, fault):
    """An outage that begins at the first request for which `is_first(method, path)` holds."""
    begun = []

    def answer(method, path, is_conditional):
        if is_first(method, path):
            begun.append(path)
        return fault if begun else None

    return answer


@pytest.mark.parametrize("is_copy", [False, True])
def test_a_reader_never_takes_a_fault_for_damage(store, out, tmp_path, command, is_copy):
    study = write_study(tmp_path)
    if is_copy:
        run_here(study).to_zarr(Location.of(out).store(read_only=False), consolidated=False)
    else:
        run_here(study, out=out)
    parts = [".zarr/zarr.json", "/status/zarr.json", "/design/c", "/data_id/c", "/fdp/c"]
    for part, (fault, fix) in zip(parts, itertools.cycle(FAULTS)):
        store.answer = failing_from(lambda method, path, part=part: part in path, fault)
        code, _, err = command("summary", out)
        assert code == 1 and f"HTTP {fault[0]}" in err and fix in err, (part, err)
        assert "damaged" not in err and "Traceback" not in err
    store.mend()
    assert command("summary", out)[0] == 0


def test_a_store_that_is_down_gives_exit_1(store, out, tmp_path, command, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    run = ["run", f"study={write_study(tmp_path)}", f"out={out}"]
    for words in (["summary", out], [*run, "dry_run=true"], [*run, "cluster=existing"]):
        code, _, err = command(*words)
        assert code == 1 and "Could not connect" in err and "wait until it answers" in err, err


def test_a_run_that_loses_the_store_exits_with_1_and_resumes(
    store, out, cluster, tmp_path, command
):
    study, location = write_study(tmp_path), Location.of(out)
    run = ["run", f"study={study}", f"out={out}", *cluster]
    # In turn as it locks the cube, creates it, and stores results.
    for part, (fault, _) in zip([".lease", "/fdp/zarr.json", "/selected/c"], FAULTS, strict=True):
        store.answer = failing_from(
            lambda method, path, x=part: method == "PUT" and x in path, fault
        )
        code, _, err = command(*run)
        assert code == 1 and "Results saved so far are kept" in err, (part, err)
        assert "damaged" not in err and "Traceback" not in err
        store.mend()
        location.filesystem.rm_file(f"{location.path}.lease")  # spares the wait for it to expire
    assert command(*run)[0] == 0
    run_here(study)
    assert_same_cube(out, tmp_path / "cube.zarr")


@pytest.mark.parametrize("bucket", ["absent", "no such name!"])
def test_a_wrong_bucket_is_the_users_slip(store, cluster, tmp_path, command, bucket):
    out = f"s3://{bucket}/c.zarr"
    assert command("summary", out)[0] == 2
    code, _, err = command("run", f"study={write_study(tmp_path)}", f"out='{out}'", *cluster)
    assert code == 2 and "bucket" in err, err


@pytest.mark.parametrize("fault", [(501, "NotImplemented"), (400, "InvalidArgument"), None])
def test_a_store_without_conditional_put_is_locked_and_written(
    store, out, cluster, tmp_path, command, monkeypatch, fault
):
    store.ignores_conditions = fault is None
    store.answer = lambda method, path, is_conditional: fault if is_conditional else None
    study, location = write_study(tmp_path), Location.of(out)
    assert command("run", f"study={study}", f"out={out}", *cluster)[0] == 0
    run_here(study)
    assert_same_cube(out, tmp_path / "cube.zarr")
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    with lock.locked(location), pytest.raises(sievelab.InputError, match="Another run"):
        lock.locked(location).__enter__()

    def rival_writes_meanwhile(seconds):
        location.filesystem.pipe_file(f"{location.path}.lease", json.dumps({"token": "x"}).encode())

    monkeypatch.setattr(lock, "time", type("Clock", (), {"time_ns": int}))
    lock.time.sleep = rival_writes_meanwhile
    with pytest.raises(sievelab.InputError, match="Another run"):
        lock.locked(location).__enter__()
