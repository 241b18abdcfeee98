"""Letting a method start a process pool wherever it runs, as it could in a script.

In a Dask worker three things are in the way. The worker is a daemon, which may have no children.
The study's code is in no file that a child could import. And a killed worker ends no child.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

import psutil

# A process hands its `_config` to each child, which unpickles it before its own task.
_KEY = "sievelab"
_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(frozen=True)
class _Heritage:
    """What a child needs. Unpickling it prepares one that started afresh."""

    install: partial[None]
    pack: Callable[[Any], bytes]
    parent: int = field(default_factory=os.getpid)

    def __reduce__(self) -> tuple[Any, ...]:
        return _start_afresh, (self.install, self.pack, self.parent)


class Pools:
    """While one is open, this process's children have the study's code, and end with it.

    `install` makes the study's files importable; `pack` pickles code by value.
    """

    def __init__(self, install: partial[None], pack: Callable[[Any], bytes]) -> None:
        if not _OPEN or _OPEN[-1]._heritage.install.args != install.args:
            _end_joblib_workers()  # They have other code, or none.
        self._heritage: _Heritage = _Heritage(install, pack)
        _OPEN.append(self)
        _hand_down(self._heritage)

    def close(self) -> None:
        """Once no run is left, put the process back as it was."""
        _OPEN.remove(self)
        if _OPEN:
            _hand_down(_OPEN[-1]._heritage)
            return
        _config().pop(_KEY, None)
        del ForkingPickler.reducer_override
        _end_joblib_workers()


_OPEN: list[Pools] = []


def allow_pools(owner: object, install: partial[None], pack: Callable[[Any], bytes]) -> None:
    """In a worker, have `Pools` open for as long as `owner` lives."""
    # Otherwise the process may be the user's session, whose children are their own affair.
    is_only_a_worker = multiprocessing.parent_process() is not None
    if is_only_a_worker:
        multiprocessing.current_process().daemon = False
        # The way in which Dask starts its workers has become their default.
        multiprocessing.set_start_method(None, force=True)
    pools, worker = Pools(install, pack), os.getpid()
    earlier_children = set(multiprocessing.active_children())

    def close() -> None:
        if os.getpid() == worker:
            pools.close()
            if is_only_a_worker and not _OPEN:
                for child in set(multiprocessing.active_children()) - earlier_children:
                    child.kill()

    weakref.finalize(owner, close).atexit = False


def _end_joblib_workers() -> None:
    """joblib keeps them for five minutes, in case of another call."""
    if any(child.name.startswith("LokyProcess") for child in multiprocessing.active_children()):
        from joblib.externals.loky import get_reusable_executor

        executor = get_reusable_executor(reuse=True)
        # joblib's own kind also has a temporary folder to remove.
        getattr(executor, "terminate", executor.shutdown)(kill_workers=True)


def _config() -> dict[str, Any]:
    return multiprocessing.current_process()._config  # type: ignore[attr-defined,no-any-return]


def _hand_down(heritage: _Heritage) -> None:
    _config()[_KEY] = heritage
    _watch_forks()

    def by_value(pickler: ForkingPickler, value: Any) -> Any:
        if isinstance(value, FunctionType | type) and not _is_found_by_name(value):
            return pickle.loads, (heritage.pack(value),)
        return NotImplemented

    ForkingPickler.reducer_override = by_value  # type: ignore[method-assign,assignment]


def _is_found_by_name(value: Any) -> bool:
    """A Python study's functions came by value, so `pickle` would look for them in vain."""
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value or value.__module__ == "builtins"


def _start_afresh(install: partial[None], pack: Callable[[Any], bytes], parent: int) -> _Heritage:
    _end_with(parent)
    install()
    _hand_down(heritage := _Heritage(install, pack))
    return heritage


@cache
def _watch_forks() -> None:
    if sys.platform == "win32":
        return
    forking = threading.local()

    def before() -> None:
        # A pool ends its children by SIGTERM, which must not find the worker's handler there.
        forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        forking.parent = os.getpid()

    def in_parent() -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, forking.mask)

    def in_child() -> None:
        if _KEY in _config():
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.set_wakeup_fd(-1)
            _end_with(forking.parent)
        in_parent()

    os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


def _end_with(parent: int) -> None:
    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
