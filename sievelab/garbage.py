"""Sparing the garbage collector its walks over the libraries, which hold no garbage."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """For a block that mostly imports: collections take a sixth of that time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def skip_collection_at_exit() -> None:
    """The interpreter would spend about a second on it, after the results have been printed."""
    atexit.register(gc.freeze)
