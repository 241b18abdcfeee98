"""How methods that are fitted to one data set share stages, and are timed as if each ran alone.

Whoever fits the methods opens `sharing_stages`. A method calls `methods.stages.shared_stage`.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sievelab.core.runtime.clock import working_seconds


@dataclass
class Stage:
    """A result, with the time and the warnings that each method that uses it is charged."""

    value: Any = None
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)


@dataclass
class SharedStages:
    """The stages computed so far on one data set."""

    X: np.ndarray
    y: np.ndarray
    seconds_saved: float = 0.0
    done: dict[Hashable, Stage] = field(default_factory=dict)
    running: list[Stage] = field(default_factory=list)
    asked: list[Hashable] = field(default_factory=list)  # the key of each request, in order

    def clock(self) -> float:
        """Seconds on a clock that also counts reused stages, as if each method ran alone."""
        return working_seconds() + self.seconds_saved


_CURRENT: ContextVar[SharedStages | None] = ContextVar("shared_stages", default=None)


@contextmanager
def sharing_stages(X: np.ndarray, y: np.ndarray) -> Iterator[SharedStages]:
    """Let the methods fitted to exactly these arrays inside the block reuse each other's stages."""
    stages = SharedStages(X, y)
    token = _CURRENT.set(stages)
    try:
        yield stages
    finally:
        _CURRENT.reset(token)


def current_stages() -> SharedStages | None:
    """Those of the innermost `sharing_stages`; None outside any."""
    return _CURRENT.get()
