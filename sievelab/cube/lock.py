"""One run at a time on a cube. A dead run's lock never blocks the next."""

import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from sievelab.cube.location import Location
from sievelab.errors import InputError, RunError

logger = logging.getLogger(__name__)
RENEW_SECONDS = 3.0
EXPIRY_SECONDS = 30.0


@contextmanager
def locked(location: Location) -> Iterator[Callable[[], None]]:
    """Hold the cube's lock; gives a check, to call before each write, that it is still held.

    A folder is locked through the operating system, which frees the lock when its owner dies.
    An object store, or a file system without locks, gets a lease that its owner keeps renewing.
    """
    with ExitStack() as held:
        try:
            if location.is_local and _lock_file(location, held):
                check = _nothing_to_check
            else:
                check = held.enter_context(_Lease(location)).check
        except InputError:
            raise
        except Exception as error:  # each remote file system has its own kinds
            raise unwritable(location, error) from error
        yield check


def unwritable(location: Location, error: Exception) -> InputError:
    """The error for an output that cannot be written."""
    reason = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write to {location.name}: {reason}. Choose a writable out=.")


def _lock_file(location: Location, held: ExitStack) -> bool:
    path = Path(location.path)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.with_name(f".{path.name}.lock")
    file.touch()  # filelock would report some unwritable places as locked
    lock = FileLock(file, blocking=False, thread_local=False)
    try:
        held.enter_context(lock)
    except Timeout:
        raise _in_use(location) from None
    except NotImplementedError:
        return False
    return True


def _nothing_to_check() -> None:
    """The operating system holds the lock for as long as this process lives."""


def _in_use(location: Location) -> InputError:
    return InputError(
        f"Another run is writing {location.name}, and holds its lock. Wait for it to end, stop "
        "it, or choose another out=. `sievelab status` shows its progress."
    )


class _Lease:
    """A file beside the cube that names its owner and changes every few seconds."""

    def __init__(self, location: Location) -> None:
        self.location, self.files = location, location.filesystem
        self.path = f"{location.path}.lease"
        self.owner = {"token": uuid.uuid4().hex, "machine": _machine(), "pid": os.getpid()}
        self.released = threading.Event()
        self.renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> "_Lease":
        if (other := self._read()) is not None:
            self._wait_until_dead(other)
            if self._read() not in (other, None):
                raise _in_use(self.location)
            with suppress(FileNotFoundError):
                self.files.rm_file(self.path)
        try:
            self._write("create")
        except FileExistsError:
            raise _in_use(self.location) from None
        self.renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.released.set()
        self.renewer.join()
        with suppress(Exception):  # it expires anyway
            self.check()
            self.files.rm_file(self.path)

    def check(self) -> None:
        """Raise if another run has taken the lease, as it may after a long network outage."""
        holder = self._read()
        if holder is None or holder.get("token", self.owner["token"]) != self.owner["token"]:
            raise RunError(f"Another run has taken over {self.location.name}, so this one stops.")

    def _wait_until_dead(self, other: dict[str, Any]) -> None:
        if other.get("machine") == self.owner["machine"] and not _is_running(other["pid"]):
            return
        logger.info(f"Checking whether the run that locked {self.location.name} is still alive.")
        # Watching for a change needs no agreement between the machines' clocks.
        deadline = time.monotonic() + EXPIRY_SECONDS
        while time.monotonic() < deadline and self._read() == other:
            time.sleep(RENEW_SECONDS / 4)

    def _keep_renewing(self) -> None:
        while not self.released.wait(RENEW_SECONDS):
            with suppress(Exception):  # the writer's own check reports a lasting fault
                self.check()
                self._write("overwrite")

    def _write(self, mode: str) -> None:
        text = json.dumps(self.owner | {"renewed": time.time()})
        self.files.pipe_file(self.path, text.encode(), mode=mode)

    def _read(self) -> dict[str, Any] | None:
        try:
            return dict(json.loads(self.files.cat_file(self.path)))
        except FileNotFoundError:
            return None
        except ValueError:
            return {}


def _machine() -> str:
    """Names the set of processes that this one can see; containers on one host differ."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_running(pid: int) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    return False
