"""The process-wide settings that a replicate runs under, safe for workers with many threads."""

import sys
import threading
import warnings
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import LibController, ThreadpoolController

_recorded: dict[int, list[str]] = {}
# As `simplefilter` would add them, in a tenth of its time. The two kinds that are ignored depend on
# when Python imports or collects, not on the replicate.
_FILTERS = [
    ("ignore", None, ResourceWarning, None, 0),
    ("ignore", None, ImportWarning, None, 0),
    ("always", None, Warning, None, 0),
]


class _Shared(ABC):
    """A setting of the process. The first block in makes it, and the last out ends it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._make()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._end()

    @abstractmethod
    def _make(self) -> None: ...

    @abstractmethod
    def _end(self) -> None: ...


class _OneThread(_Shared):
    """Limits BLAS to one thread, which fixes its rounding."""

    def _make(self) -> None:
        self._before: dict[str, tuple[LibController, int | None]] = {}  # by the library's file
        self._modules = 0

    def _end(self) -> None:
        for library, threads in self._before.values():
            if threads is not None and library.get_num_threads() != threads:
                library.set_num_threads(threads)

    def renew(self) -> None:
        """An earlier replicate of the batch may have loaded a library, or lifted its limit."""
        with self._lock:
            if self._modules != len(sys.modules):
                self._modules = len(sys.modules)
                for library in _thread_pools(self._modules).lib_controllers:
                    self._before.setdefault(library.filepath, (library, library.get_num_threads()))
            for library, _ in self._before.values():
                if library.get_num_threads() != 1:
                    library.set_num_threads(1)


class _ForReplicates(_Shared):
    """One thread, and each warning is added to the messages of the thread that it comes from."""

    def _make(self) -> None:
        _ONE_THREAD.__enter__()
        _ONE_THREAD.renew()  # Finding the libraries is no part of the first replicate's time.
        self._as_before = warnings.catch_warnings()
        self._as_before.__enter__()
        show_elsewhere = warnings.showwarning

        def record(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if (messages := _recorded.get(threading.get_ident())) is None:
                show_elsewhere(message, category, *place)
            else:
                messages.append(f"{category.__name__}: {' '.join(str(message).split())}")

        warnings.showwarning = record  # type: ignore[assignment]
        warnings.filters[:0] = _FILTERS  # type: ignore[index]

    def _end(self) -> None:
        self._as_before.__exit__(None, None, None)
        _ONE_THREAD.__exit__()


class _Recording:
    def __enter__(self) -> list[str]:
        FOR_REPLICATES.__enter__()
        _ONE_THREAD.renew()
        self._thread = threading.get_ident()
        messages = _recorded[self._thread] = []
        return messages

    def __exit__(self, *_: object) -> None:
        FOR_REPLICATES.__exit__()
        del _recorded[self._thread]


def one_thread_recording_warnings() -> AbstractContextManager[list[str]]:
    """Limit BLAS to one thread, which fixes its rounding, and collect this thread's warnings."""
    return _Recording()


@lru_cache(maxsize=1)
def _thread_pools(imported_modules: int) -> ThreadpoolController:
    """Finding the pools takes milliseconds, so it is repeated only after a new import."""
    return ThreadpoolController()


_ONE_THREAD, FOR_REPLICATES = _OneThread(), _ForReplicates()
