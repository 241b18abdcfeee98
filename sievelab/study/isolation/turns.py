"""One thread at a time runs the user's code, which shares `np.random` and its own objects."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_TURN = threading.RLock()
_of_thread = threading.local()


@contextmanager
def turn() -> Iterator[None]:
    """Wait until no other thread runs the user's code."""
    start = time.perf_counter()
    with _TURN:
        _of_thread.waited = seconds_waited() + time.perf_counter() - start
        yield


def seconds_waited() -> float:
    """How long this thread has waited for its turns in all."""
    return getattr(_of_thread, "waited", 0.0)


@contextmanager
def settings_kept() -> Iterator[None]:
    """Undo the block's changes to how warnings and floating-point errors are treated."""
    with warnings.catch_warnings(), np.errstate():
        yield
