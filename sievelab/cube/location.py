"""Where a cube lies: a local folder, or a URL that fsspec knows, such as s3://.

This is also where a store's errors get their meaning. A fault that may pass, such as an outage, an
expired token or a full disk, is a RunError, which a batch job retries. A wrong path and a damaged
cube are InputErrors, which no retry mends.
"""

import asyncio
import errno
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import fsspec
from zarr.abc.store import ByteRequest, RangeByteRequest, Store, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore

from sievelab.core.errors import InputError, RunError, import_extra
from sievelab.core.moved import with_current_targets
from sievelab.cube.layout import check_format

Names = list[str]  # within Location, `list` is the method
_UNFINISHED_WRITE = ".partial"
_UPLOAD_BYTES = 16 * 2**20
_MISSING = (FileNotFoundError, NotADirectoryError)
_FORBIDDEN_PATH = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG, errno.ELOOP}
_MISPLACED_PATH = {errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST}
# Their errors of connection and of credentials are not OSErrors.
_CLIENT_PACKAGES = {"aiobotocore", "aiohttp", "azure", "botocore", "gcsfs", "google", "urllib3"}


def replace_durably(path: Path, parts: Iterable[bytes]) -> None:
    """Write a local file whole or not at all. Every write to a local cube passes through here.

    The content reaches the disk before its name does, or a power cut could empty a chunk.
    """
    _make_folder(path.parent)
    unfinished = path.with_suffix(f".{uuid.uuid4().hex}{_UNFINISHED_WRITE}")
    try:
        with unfinished.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    _sync_folder(path.parent)


def remove_durably(path: Path) -> None:
    """Remove a local file or folder, if it is there, so that no power cut brings it back."""
    with suppress(*_MISSING):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
        _sync_folder(path.parent)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Not every file system can sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class DurableStore(LocalStore):
    """Syncs each change to disk, so that after a power cut no status outlives its values."""

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        replace_durably(self.root / key, [value.to_bytes()])

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self.exists(key):  # The cube's lock keeps other writers out.
            await self.set(key, value)

    def delete_sync(self, key: str) -> None:
        self._check_writable()
        remove_durably(self.root / key)

    async def delete(self, key: str) -> None:
        await asyncio.to_thread(self.delete_sync, key)

    async def delete_dir(self, prefix: str) -> None:
        await self.delete(prefix)

    async def clear(self) -> None:
        await self.delete("")
        _make_folder(self.root)


class _RemoteStore(FsspecStore):
    """Reads shards also from a web server that answers a range with the whole file."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        found = await super().get(key, prototype, byte_range)
        if found is not None and isinstance(byte_range, SuffixByteRequest):
            return found[-byte_range.suffix :]
        if found is not None and isinstance(byte_range, RangeByteRequest):
            is_whole = len(found) > byte_range.end - byte_range.start
            return found[byte_range.start : byte_range.end] if is_whole else found
        return found


@dataclass(frozen=True)
class Location:
    """A cube's place. `name` is as the user wrote it; `path` is within `filesystem`.

    A key is a path within the cube, such as "fdp/zarr.json". The empty key is the cube itself.
    """

    name: str
    filesystem: Any
    path: str
    is_local: bool
    _stores: dict[bool, Store] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, where: str | os.PathLike[str]) -> "Location":
        """The location of a path or URL."""
        name = os.fspath(where)
        if "://" not in name or name.startswith("file://"):
            path = Path(name.removeprefix("file://")).expanduser().resolve()
            return cls(name, fsspec.filesystem("file"), str(path), True)
        if name.startswith("s3://"):
            import_extra("s3fs", "s3")
        try:
            filesystem, inner = fsspec.url_to_fs(name, **_options(name))
        except (ValueError, ImportError) as error:
            raise InputError(f"Cannot use {name}: {error}") from error
        return cls(name.rstrip("/"), filesystem, inner.rstrip("/"), False)

    def store(self, read_only: bool) -> Store:
        """The Zarr store."""
        if self.is_local:
            return DurableStore(self.path, read_only=read_only)
        if read_only not in self._stores:  # since each opens a client of its own
            self._stores[read_only] = _RemoteStore.from_url(
                self.name, _options(self.name), read_only
            )
        return self._stores[read_only]

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes:
        """A file's bytes, or `[start:end]` of them. FileNotFoundError means that it is missing."""
        with self.reaching():
            try:
                if start is not None and end is not None and 0 <= end <= start:
                    self.filesystem.info(self._at(key))  # HTTP would ignore an empty range
                    return b""
                return bytes(self.filesystem.cat_file(self._at(key), start=start, end=end))
            except (NotADirectoryError, IsADirectoryError) as error:
                raise FileNotFoundError(self._at(key)) from error
            except OSError as error:
                if _is_past_the_end(error):
                    return b""
                raise

    def exists(self, key: str) -> bool:
        """Whether a file or folder is there. fsspec's own `exists` says no to any error."""
        return self._kind(key) is not None

    def list(self, folder: str) -> Names:
        """The sorted names in a folder, but for unfinished writes; none if it is missing."""
        return [name for name in self._members(folder) if not name.endswith(_UNFINISHED_WRITE)]

    def write(self, key: str, parts: Iterable[bytes]) -> None:
        """Replace a file, part by part. If that fails, or `parts` raises, the file is as it was."""
        with self.writing():
            if self.is_local:
                replace_durably(Path(self._at(key)), parts)
            else:
                self._upload(self._at(key), iter(parts))

    def remove(self, key: str) -> None:
        """Remove a file or folder, if it is there."""
        path = self._at(key)
        with self.writing(), suppress(FileNotFoundError):
            if self.is_local:
                remove_durably(Path(path))
            elif self._kind(key) == "directory":
                self.filesystem.rm(path, recursive=True)
                if self.filesystem.find(path):  # s3fs passes over files that the store refuses
                    raise PermissionError(f"the store has not removed all of '{key}'")
            else:
                self.filesystem.rm_file(path)

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Report the errors of a read that say nothing of the cube's files."""
        try:
            yield
        except (*_MISSING, IsADirectoryError, InputError, RunError):
            raise
        except Exception as error:
            problem = f"Cannot read {self.name}: {_cause(error)}."
            if self._is_wrong_place(error, _FORBIDDEN_PATH):
                raise InputError(f"{problem} Check the path and its permissions.") from error
            if _is_from_the_store(error) and not _is_past_the_end(error):
                raise RunError(f"{problem} {self._remedy(error)}, then try again.") from error
            raise

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Give errors their meaning: `what` is damaged, unless the store could not be asked."""
        try:
            with self.reaching():
                yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # each codec has its own kinds
            raise self.damaged(f"{what} is unreadable ({error})") from error

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Give the store's errors their meaning. Other errors pass as they are."""
        try:
            yield
        except (InputError, RunError):
            raise
        except Exception as error:
            problem = f"Cannot write to {self.name}: {_cause(error)}."
            if self._is_wrong_place(error, _FORBIDDEN_PATH | _MISPLACED_PATH):
                raise InputError(f"{problem} Choose a writable out=.") from error
            if _is_from_the_store(error):
                raise RunError(
                    f"{problem} Results saved so far are kept. {self._remedy(error)}, then run "
                    "the same command to resume."
                ) from error
            raise

    def read_attrs(self) -> dict[str, Any] | None:
        """A cube's root attributes; None if nothing is there; an error if something else is."""
        try:
            text = self.read("zarr.json")
        except FileNotFoundError:
            if self._is_vacant():
                return None
            if self.exists("status/zarr.json"):
                raise self.damaged("its zarr.json is missing") from None
            raise InputError(
                f"{self.name} exists and is not a sievelab cube. Give the path of a .zarr folder."
            ) from None
        with self.reading("its zarr.json"):
            attrs = dict(json.loads(text).get("attributes", {}))
        check_format(attrs, self.name)
        return dict(with_current_targets(attrs))

    def stamp(self, key: str = "zarr.json") -> str | None:
        """A cheap token that changes whenever a file is written; None if it is missing."""
        with suppress(*_MISSING), self.reaching():
            return str(self.filesystem.ukey(self._at(key)))
        return None

    def has_chunks(self, array: str) -> bool:
        """Whether any of an array's values may be stored. One listing spares a look at each."""
        return self.list(array) != ["zarr.json"]

    def damaged(self, reason: object) -> InputError:
        """The error for a cube that cannot be read."""
        return InputError(
            f"The cube {self.name} is damaged: {reason}. Restore it from a copy, or run its "
            "study again with another out=."
        )

    def remove_unfinished_writes(self) -> None:
        """Remove the temporary files that a killed writer left."""
        for path in Path(self.path).rglob(f"*{_UNFINISHED_WRITE}") if self.is_local else ():
            path.unlink()

    def _at(self, key: str) -> str:
        return f"{self.path}/{key}".rstrip("/")

    def _kind(self, key: str) -> str | None:
        with suppress(*_MISSING), self.reaching():
            return str(self.filesystem.info(self._at(key))["type"])
        return None

    def _members(self, folder: str) -> Names:
        path = self._at(folder)
        with suppress(*_MISSING), self.reaching():
            if self.is_local:  # fsspec would look at each file, which a writer may be removing
                return sorted(os.listdir(path))
            members = {member.rstrip("/") for member in self.filesystem.ls(path, detail=False)}
            return sorted(member.rpartition("/")[2] for member in members - {path})
        return []

    def _is_vacant(self) -> bool:
        return self._kind("") != "file" and all(
            name.startswith("zarr.") and name.endswith(_UNFINISHED_WRITE)
            for name in self._members("")
        )

    def _upload(self, path: str, parts: Iterator[bytes]) -> None:
        head = bytearray()
        for part in parts:
            head += part
            if len(head) > _UPLOAD_BYTES:
                break
        else:
            self.filesystem.pipe_file(path, bytes(head))
            return
        file = self.filesystem.open(path, "wb", block_size=_UPLOAD_BYTES)
        try:
            for piece in itertools.chain([head], parts):
                file.write(piece)
            file.close()
        except BaseException:
            with suppress(Exception):  # the first error is the one to report
                file.discard()
            with suppress(AttributeError):
                file.closed = True  # or its finaliser would publish the parts so far
            raise

    def _is_wrong_place(self, error: Exception, local_numbers: set[int]) -> bool:
        if self.is_local:
            return isinstance(error, OSError) and error.errno in local_numbers
        is_malformed = type(error).__name__ == "ParamValidationError"  # botocore is optional
        return is_malformed or answer_in(error)[1] in ("NoSuchBucket", "InvalidBucketName")

    def _remedy(self, error: Exception) -> str:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            return "Make room"
        if self.is_local:
            return "Check the disk or its mount"
        # The answer to a HEAD request has no body, so there an expired token is a bare 400.
        is_refused = isinstance(error, PermissionError) or answer_in(error)[0] in (400, 401, 403)
        if is_refused or "credential" in str(error).lower():
            return "Renew the credentials, or check that they give access to it"
        return "Check the store's address and the network, or wait until it answers"


def answer_in(error: BaseException) -> tuple[int | None, str | None]:
    """The HTTP status and the error code with which an S3 store answered, if it did."""
    for link in (error, error.__cause__):
        if isinstance(response := getattr(link, "response", None), dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status, response.get("Error", {}).get("Code")
    return None, None


def _is_from_the_store(error: Exception) -> bool:
    if isinstance(error, OSError):
        # gzip and HDF5 report bad content as an OSError, but one without a number.
        is_of_access = isinstance(error, PermissionError | ConnectionError | TimeoutError)
        if is_of_access or error.errno is not None or answer_in(error)[0] is not None:
            return True
    return any(kind.__module__.partition(".")[0] in _CLIENT_PACKAGES for kind in type(error).mro())


def _is_past_the_end(error: Exception) -> bool:
    return answer_in(error)[0] == 416


def _cause(error: Exception) -> str:
    status, code = answer_in(error)
    text = str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
    if status is None:
        return text
    return f"{text} (HTTP {status})" if code == str(status) else f"{text} (HTTP {status}, {code})"


def _options(url: str) -> dict[str, Any]:
    # Another process may be writing, so nothing about the store is remembered.
    options: dict[str, Any] = {"use_listings_cache": False, "skip_instance_cache": True}
    if url.startswith("s3://"):
        # One request a read. Otherwise s3fs asks for the size, and may join parts of two versions.
        options["max_concurrency"] = 1
    return options
