import errno
import gc
import gzip
import inspect
import os
import uuid

import pytest
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import LocalStore

from sievelab import InputError, RunError
from sievelab.cube import location as locations
from sievelab.cube.location import DurableStore, Location
from tests.helpers.s3 import serving_s3


@pytest.fixture(params=["local", "memory", pytest.param("s3", marks=pytest.mark.system)])
def location(request, tmp_path):
    if request.param == "s3":
        with serving_s3():
            yield Location.of("s3://cubes/c.zarr")
    else:
        folder = tmp_path if request.param == "local" else f"memory://{uuid.uuid4().hex}"
        yield Location.of(f"{folder}/c.zarr")


def test_files_are_written_listed_read_and_removed(location):
    assert location.read_attrs() is None and location.list("a") == []
    location.write("a/b/one", [b"01", b"234"])
    location.write("a/two", [])
    assert location.list("a") == ["b", "two"] and location.list("a/two") == []
    assert location.exists("a/b") and location.exists("a/two") and not location.exists("a/two/x")
    assert location.read("a/two") == b""
    for start, end in [(None, None), (1, 3), (3, None), (-2, None), (2, 2), (3, 9), (7, 9)]:
        assert location.read("a/b/one", start, end) == b"01234"[start:end]
    for missing in ("a/three", "a/two/x", "a/b"):
        with pytest.raises(FileNotFoundError):
            location.read(missing)
    for key in ("a/b", "a/b", "absent"):
        location.remove(key)
    assert location.list("a") == ["two"]
    location.remove("a/two")
    assert location.list("a") == []
    location.remove("")
    assert location.read_attrs() is None


def test_a_write_whose_parts_raise_changes_nothing(location, monkeypatch):
    monkeypatch.setattr(locations, "_UPLOAD_BYTES", 5 * 2**20)
    # fsspec's memory files are public from the start, so only a short write can be whole there.
    part = b"x" * (10 if location.name.startswith("memory") else 3 * 2**20)

    def failing():
        yield from [part] * 3
        raise ZeroDivisionError

    location.write("file", [b"old"])
    with pytest.raises(ZeroDivisionError):
        location.write("file", failing())
    gc.collect()
    assert location.read("file") == b"old" and location.list("") == ["file"]
    location.write("file", [part] * 3 + [b"end"])
    assert location.read("file") == part * 3 + b"end"


@pytest.mark.parametrize(
    ("context", "error", "kind", "message"),
    [
        ("reading", OSError(errno.ESTALE, "Stale file handle"), RunError, "Stale.*mount"),
        ("reading", OSError(errno.EACCES, "Permission denied"), InputError, "permissions"),
        ("reading", gzip.BadGzipFile("no gzip"), InputError, "damaged: it is unreadable"),
        ("reading", FileNotFoundError(errno.ENOENT, "gone"), InputError, "damaged"),
        ("reading", MemoryError("large"), MemoryError, "large"),
        ("writing", OSError(errno.EDQUOT, "Quota"), RunError, "Quota.*kept. Make room"),
        ("writing", OSError(errno.EROFS, "Read-only"), InputError, "writable out="),
        ("writing", KeyError("a slip"), KeyError, "a slip"),
    ],
)
def test_local_errors_get_their_meaning(tmp_path, context, error, kind, message):
    location = Location.of(tmp_path)
    meaning = location.reading("it") if context == "reading" else location.writing()
    with pytest.raises(kind, match=message), meaning:
        raise error


def test_every_method_by_which_zarr_changes_a_store_is_ours():
    """A method that a new zarr adds fails this until it is overridden, or listed as harmless."""
    harmless = ("get", "list", "exists", "is_empty", "open", "close", "with_read_only")
    methods = [name for name, _ in inspect.getmembers(LocalStore, inspect.isroutine)]
    changing = {name for name in methods if not name.startswith(("_", *harmless))}
    assert changing - set(vars(DurableStore)) == {"move"}  # of the whole store; zarr never calls it


def test_zarrs_changes_are_synced(tmp_path, monkeypatch):
    store, synced = DurableStore(tmp_path), []
    value = default_buffer_prototype().buffer.from_bytes
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    for key, write in {
        "a/set": lambda key: sync(store.set(key, value(b"new"))),
        "b/sync": lambda key: store.set_sync(key, value(b"new")),
        "c/absent": lambda key: sync(store.set_if_not_exists(key, value(b"new"))),
        "d/many": lambda key: sync(store._set_many([(key, value(b"new"))])),
    }.items():
        synced.clear()
        write(key)
        path = tmp_path / key
        assert synced == [place.stat().st_ino for place in (tmp_path, path, path.parent)]
        sync(store.set_if_not_exists(key, value(b"later")))
        assert path.read_bytes() == b"new"
    synced.clear()
    sync(store.delete("a/set"))
    sync(store.delete_dir("b"))
    assert synced == [(tmp_path / "a").stat().st_ino, tmp_path.stat().st_ino]
    assert not (tmp_path / "b").exists()
