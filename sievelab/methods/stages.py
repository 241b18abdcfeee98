"""Stages that several methods share, computed once when they are fitted to the same data."""

import warnings
from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np

from sievelab.core.errors import SievelabWarning
from sievelab.core.stages import Stage, current_stages

T = TypeVar("T")


def shared_stage(X: np.ndarray, y: np.ndarray, key: Hashable, compute: Callable[[], T]) -> T:
    """Return `compute()`, reusing an earlier result for the same data and key.

    `key` must hold everything but the data that the result depends on, an integer seed included.
    Callers must not change the result. Data other than that of `sharing_stages`, such as a fold
    or a perturbed copy, is never cached.
    """
    stages = current_stages()
    if stages is None or not (_same_memory(X, stages.X) and _same_memory(y, stages.y)):
        return compute()
    stages.asked.append(key)
    if key in stages.done:
        stage = stages.done[key]
        stages.seconds_saved += stage.seconds
        for message in stage.warnings:
            warn(message)
    else:
        stage, start = Stage(), stages.clock()
        stages.running.append(stage)
        try:
            stage.value = compute()
        finally:
            stages.running.pop()
        stage.seconds = stages.clock() - start
        stages.done[key] = stage
    value: T = stage.value
    return value


def warn(message: str) -> None:
    """Issue a `SievelabWarning`; a shared stage repeats it to each method that reuses it."""
    stages = current_stages()
    for stage in stages.running if stages else ():
        stage.warnings.append(message)
    warnings.warn(message, SievelabWarning, stacklevel=2)


def _same_memory(a: np.ndarray, b: np.ndarray) -> bool:
    return a is b or (
        isinstance(a, np.ndarray)
        and isinstance(b, np.ndarray)
        and (a.shape, a.strides, a.dtype) == (b.shape, b.strides, b.dtype)
        and a.ctypes.data == b.ctypes.data
    )
