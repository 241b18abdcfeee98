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
from filelock import Timeout

from sievelab.core.errors import InputError, RunError
from sievelab.core.runtime.file_lock import file_lock
from sievelab.cube.location import Location, answer_in

logger = logging.getLogger(__name__)
RENEW_SECONDS = 3.0
EXPIRY_SECONDS = 30.0
SETTLE_SECONDS = 3.0


@contextmanager
def locked(location: Location) -> Iterator[Callable[[], None]]:
    """Hold the cube's lock; gives a check, to call before each write, that it is still held.

    The lock is a lease that its owner keeps renewing, which works on any store. A folder is also
    locked through the operating system. That refuses a second run at once, even if the first is
    suspended, but a shared file system may lack such locks or keep them within one node.
    """
    with ExitStack() as held:
        with location.writing():
            if location.is_local:
                _lock_file(location, held)
            check = held.enter_context(_Lease(location)).check
        yield check


def _lock_file(location: Location, held: ExitStack) -> None:
    path = Path(location.path)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.with_name(f".{path.name}.lock")
    file.touch()  # filelock would report some unwritable places as locked
    try:
        held.enter_context(file_lock(file, blocking=False, thread_local=False))
    except Timeout:
        raise _in_use(location) from None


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
        self._take(self.path)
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
        with self.location.writing():
            holder = self._read(self.path)
        if holder is None or holder.get("token", self.owner["token"]) != self.owner["token"]:
            raise RunError(f"Another run has taken over {self.location.name}, so this one stops.")

    def _take(self, path: str) -> None:
        """Make the file, after removing that of a dead owner."""
        with ExitStack() as stack:
            if (other := self._read(path)) is not None and self._is_dead(path, other):
                # Of two runs that both find it dead, the slower must not remove the other's.
                claim = f"{path}.claim"
                self._take(claim)
                stack.callback(self.files.rm_file, claim)
                if self._read(path) == other:
                    self.files.rm_file(path)
            try:
                self._create(path)
            except FileExistsError:
                raise _in_use(self.location) from None

    def _is_dead(self, path: str, other: dict[str, Any]) -> bool:
        if other.get("machine") == self.owner["machine"] and not _is_running(other["pid"]):
            return True
        logger.info(f"Checking whether the run that locked {self.location.name} is still alive.")
        # Watching for a change needs no agreement between the machines' clocks.
        deadline = time.monotonic() + EXPIRY_SECONDS
        while self._read(path) == other:
            if time.monotonic() > deadline:
                return True
            time.sleep(RENEW_SECONDS / 4)
        return False

    def _keep_renewing(self) -> None:
        while not self.released.wait(RENEW_SECONDS):
            with suppress(Exception):  # the writer's own check reports a lasting fault
                self.check()
                self._renew()

    def _create(self, path: str) -> None:
        if self.location.is_local:  # fsspec would look first and write second, which is a race
            with open(path, "xb") as file:
                file.write(self._content())
            return
        if self._read(path) is not None:  # not every object store refuses by itself
            raise FileExistsError(path)
        if not self._put_exclusively(path):
            # Every rival that also found no lease writes its own meanwhile, and the last one wins.
            # One that is slower still takes over, and this run stops at its next check.
            time.sleep(SETTLE_SECONDS)
        if (self._read(path) or {}).get("token") != self.owner["token"]:
            raise FileExistsError(path)

    def _put_exclusively(self, path: str) -> bool:
        """Write the file unless the store refuses. False if this store would never refuse."""
        # A store may ignore the condition, which shows in that it accepts the file twice.
        for _ in range(2):
            try:
                self.files.pipe_file(path, self._content(), mode="create")
            except Exception as error:  # each remote file system has its own kinds
                status = answer_in(error)[0]
                if isinstance(error, FileExistsError) or status in (409, 412):
                    return True
                if not isinstance(error, NotImplementedError) and status not in (400, 501):
                    raise
                self.files.pipe_file(path, self._content())
                break
        return False

    def _renew(self) -> None:
        if self.location.is_local:  # in place, so that neither a kill nor a full disk empties it
            with open(self.path, "r+b") as file:
                file.write(self._content())
        else:
            self.files.pipe_file(self.path, self._content())

    def _content(self) -> bytes:
        return json.dumps(self.owner | {"renewed": time.time_ns()}).encode()

    def _read(self, path: str) -> dict[str, Any] | None:
        try:
            return dict(json.loads(self.files.cat_file(path)))
        except FileNotFoundError:
            return None
        except ValueError:
            return {}


def _machine() -> str:
    """Names the set of processes that this one can see. Containers on one host differ, as do
    hosts of one name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_running(pid: int) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    return False
