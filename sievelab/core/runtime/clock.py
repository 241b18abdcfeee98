"""A clock that stands still while kernels compile or load, so that timings are of the method."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SECONDS_STOPPED = ContextVar("seconds_stopped", default=0.0)
_PREPARATIONS: list[Callable[[], None]] = []


def untimed_preparation(function: Callable[[], None]) -> Callable[[], None]:
    """Declare work, such as compiling, that a process does once and no time limit should count."""
    _PREPARATIONS.append(function)
    return function


def prepare_untimed() -> None:
    """Do all such work of the modules imported so far. A time limit's clock cannot be stopped."""
    for function in _PREPARATIONS:
        function()


def working_seconds() -> float:
    """The time on this thread's clock."""
    return time.perf_counter() - _SECONDS_STOPPED.get()


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Stop this thread's clock within the block."""
    reading = working_seconds()
    try:
        yield
    finally:
        _SECONDS_STOPPED.set(time.perf_counter() - reading)


def advance_clock(seconds: float) -> None:
    """Count work that was done earlier, while this thread's clock was stopped."""
    _SECONDS_STOPPED.set(_SECONDS_STOPPED.get() - seconds)
