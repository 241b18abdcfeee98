"""How a function or an estimator takes its randomness: by an argument, or from the process."""

import pickle
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from sievelab.core.errors import InputError

T = TypeVar("T")

INTEGER_SEEDS = ("random_state", "seed")
SEED_NAMES = ("rng", *INTEGER_SEEDS)


def seed_from(random_state: Any) -> int:
    """An integer seed: an integer as it is, a draw from a generator, or a fresh one for None."""
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**32, dtype=np.int64))
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    if random_state is None:
        # A study seeds `random`, so this follows its seed inside a user's function too.
        return random.getrandbits(32)
    raise InputError(
        f"random_state must be None, an integer from 0 up, or a generator, not {random_state!r}."
    )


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


@contextmanager
def seeded_globally(seed: int) -> Iterator[None]:
    """Seed `np.random` and `random` for the block alone."""
    before = _global_states()
    seed_global_generators(seed)
    try:
        yield
    finally:
        _set_global_states(before)


def has_drawn_since_seeding(seed: int) -> bool:
    """Whether `np.random` or `random` has been used since they got this seed. It seeds them."""
    now = pickle.dumps(_global_states())
    seed_global_generators(seed)
    return now != pickle.dumps(_global_states())


def in_order_if_random(compute: Callable[[int | None], T], n_jobs: int | None) -> T:
    """`compute(n_jobs)`; but again on one thread if the threads raced for a global generator."""
    if n_jobs in (None, 1):
        return compute(n_jobs)
    before = _global_states()
    result = compute(n_jobs)
    if pickle.dumps(_global_states()) == pickle.dumps(before):
        return result
    _set_global_states(before)
    return compute(1)


def _global_states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()


def _set_global_states(states: tuple[Any, Any]) -> None:
    np.random.set_state(states[0])
    random.setstate(states[1])
