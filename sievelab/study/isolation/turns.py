"""One thread at a time runs the user's code, which shares `np.random` and its own objects."""

import threading
import time
import warnings

import numpy as np

_TURN = threading.RLock()
_of_thread = threading.local()


class Turn:
    """Entering waits until no other thread runs the user's code."""

    def __enter__(self) -> None:
        if not _TURN.acquire(blocking=False):
            start = time.perf_counter()
            _TURN.acquire()
            _of_thread.waited = seconds_waited() + time.perf_counter() - start

    def __exit__(self, *_: object) -> None:
        _TURN.release()


def seconds_waited() -> float:
    """How long this thread has waited for its turns in all."""
    return getattr(_of_thread, "waited", 0.0)


class SettingsKept:
    """Undoes the block's changes to how warnings and floating-point errors are treated."""

    def __enter__(self) -> None:
        self._warnings, self._errors = warnings.catch_warnings(), np.errstate()
        self._warnings.__enter__()
        self._errors.__enter__()

    def __exit__(self, *_: object) -> None:
        self._errors.__exit__(None, None, None)
        self._warnings.__exit__(None, None, None)
