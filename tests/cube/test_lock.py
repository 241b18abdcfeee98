import json
import subprocess
import sys
import uuid

import pytest

import sievelab
from sievelab.cube import lock
from sievelab.cube.location import Location


@pytest.fixture
def remote(monkeypatch):
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.05)
    return Location.of(f"memory://{uuid.uuid4().hex}/cube.zarr")


def leave_lease(location, **owner):
    location.filesystem.pipe_file(f"{location.path}.lease", json.dumps(owner).encode())


def test_a_second_run_is_refused_until_the_first_ends(tmp_path, remote):
    (tmp_path / "link").symlink_to(tmp_path)
    local = (Location.of(tmp_path / "c.zarr"), Location.of(tmp_path / "link/c.zarr"))
    for first, second in (local, (remote, remote)):
        with lock.locked(first), pytest.raises(sievelab.InputError, match="Another run"):
            lock.locked(second).__enter__()
        with lock.locked(second) as check:
            check()


def test_the_lease_of_a_dead_process_is_taken_at_once(remote, monkeypatch):
    monkeypatch.setattr(lock, "EXPIRY_SECONDS", 1e9)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as dead:
        leave_lease(remote, token="old", machine=lock._machine(), pid=dead.pid)
    with lock.locked(remote) as check:
        check()


def test_a_silent_machines_lease_expires_and_a_lost_lease_stops_writing(remote, monkeypatch):
    monkeypatch.setattr(lock, "EXPIRY_SECONDS", 0.1)
    monkeypatch.setattr(lock._Lease, "_keep_renewing", lambda lease: None)
    leave_lease(remote, token="old", machine="elsewhere", pid=1)
    with lock.locked(remote) as check:
        leave_lease(remote, token="new", machine="elsewhere", pid=1)
        with pytest.raises(sievelab.RunError, match="taken over"):
            check()
