"""Ctrl-C and SIGTERM: finish saving and release the cluster, then stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Interrupted(KeyboardInterrupt):
    """A run was stopped by a signal."""

    def __init__(self, number: int) -> None:
        super().__init__("Stopped. Finished work is saved: run the same command to resume.")
        self.exit_code = 128 + number


class StopRequest:
    """The first signal is noted, to be acted on at a safe point; a second Ctrl-C acts at once."""

    def __init__(self) -> None:
        self.number: int | None = None
        self._acts_at_once = False

    def raise_if_made(self) -> None:
        """Raise `Interrupted` if a signal has arrived."""
        if self.number is not None:
            raise Interrupted(self.number)

    def note(self, number: int, frame: object) -> None:
        """The signal handler."""
        if self.number == number == signal.SIGINT:
            raise KeyboardInterrupt("Stopped at once. Run the same command to resume.")
        self.number = number
        if self._acts_at_once:
            self.raise_if_made()

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For a block in which any point is safe, and which may not end by itself."""
        try:
            self._acts_at_once = True
            self.raise_if_made()
            yield
        finally:
            self._acts_at_once = False


_REQUEST: ContextVar[StopRequest] = ContextVar("stop request")


def pause(seconds: float) -> None:
    """Sleep between two looks at a cluster that is starting, which is a safe point to stop."""
    time.sleep(seconds)
    _REQUEST.get(StopRequest()).raise_if_made()


@contextmanager
def deferring_signals() -> Iterator[StopRequest]:
    """Turn the signals into a `StopRequest` within the block, if this is the main thread."""
    request, previous = StopRequest(), {}
    numbers = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal stops a run too, unless nohup says otherwise.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is threading.main_thread():
        previous = {number: signal.signal(number, request.note) for number in numbers}
    token = _REQUEST.set(request)
    try:
        yield request
    except Exception:
        # The signal may have reached the workers too, and their loss is no news then.
        request.raise_if_made()
        raise
    finally:
        _REQUEST.reset(token)
        for number, handler in previous.items():
            signal.signal(number, handler)
