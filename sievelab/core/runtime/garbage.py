"""Sparing the garbage collector its walks over the libraries, which hold no garbage.

Pausing and skipping take an eighth off a two-replicate run of the main study.
"""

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


@contextmanager
def libraries_spared() -> Iterator[None]:
    """For a block that makes many small objects: collections pass over all that is older."""
    is_ours = not gc.get_freeze_count()
    if is_ours:
        gc.freeze()
    try:
        yield
    finally:
        if is_ours:
            gc.unfreeze()


def skip_collection_at_exit() -> None:
    """The interpreter would spend about a second on it, after the results have been printed."""
    atexit.register(gc.freeze)
