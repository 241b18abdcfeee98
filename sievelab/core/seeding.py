"""How a function or an estimator takes its randomness: by an argument, or from the process."""

import pickle
import random
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

INTEGER_SEEDS = ("random_state", "seed")
SEED_NAMES = ("rng", *INTEGER_SEEDS)


def seed_arguments(names: Iterable[str], seed: int) -> dict[str, Any]:
    """A seed or a generator for each name that takes one, `step__random_state` included."""
    arguments: dict[str, Any] = {}
    for name in names:
        if (last := name.split("__")[-1]) in SEED_NAMES:
            arguments[name] = seed if last in INTEGER_SEEDS else np.random.default_rng(seed)
    return arguments


def seed_global_generators(seed: int) -> None:
    """Seed `np.random` and `random`."""
    np.random.seed(seed)
    random.seed(seed)


def in_order_if_random(compute: Callable[[int | None], T], n_jobs: int | None) -> T:
    """`compute(n_jobs)`; but again on one thread if the threads raced for a global generator."""
    if n_jobs in (None, 1):
        return compute(n_jobs)
    before = np.random.get_state(), random.getstate()
    result = compute(n_jobs)
    if pickle.dumps((np.random.get_state(), random.getstate())) == pickle.dumps(before):
        return result
    np.random.set_state(before[0])
    random.setstate(before[1])
    return compute(1)
