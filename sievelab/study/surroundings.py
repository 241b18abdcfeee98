"""The process-wide settings that a replicate runs under, safe for workers with many threads."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_recorded: dict[int, list[str]] = {}
_settings = ExitStack()


@contextmanager
def one_thread_recording_warnings() -> Iterator[list[str]]:
    """Limit BLAS to one thread, which fixes its rounding, and collect this thread's warnings.

    Both are global to the process, so the first thread in sets them and the last out restores them.
    """
    thread, messages = threading.get_ident(), list[str]()
    with _lock:
        if not _recorded:
            _apply_settings()
        _recorded[thread] = messages
    try:
        yield messages
    finally:
        with _lock:
            del _recorded[thread]
            if not _recorded:
                _settings.close()


def _apply_settings() -> None:
    _settings.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
    _settings.enter_context(warnings.catch_warnings())
    show_elsewhere = warnings.showwarning

    def record(message: Warning | str, category: type[Warning], *place: object) -> None:
        if (messages := _recorded.get(threading.get_ident())) is None:
            show_elsewhere(message, category, *place)  # type: ignore[arg-type]
        else:
            messages.append(f"{category.__name__}: {' '.join(str(message).split())}")

    warnings.showwarning = record  # type: ignore[assignment]
    warnings.simplefilter("always")
    # These depend on when Python imports or collects, not on the replicate.
    for category in (ImportWarning, ResourceWarning):
        warnings.simplefilter("ignore", category)


@lru_cache(maxsize=1)
def _thread_pools(imported_modules: int) -> ThreadpoolController:
    """Finding the pools takes milliseconds, so it is repeated only after a new import."""
    return ThreadpoolController()
