"""The random generators that a user's code keeps: noting their state, and seeding them in place."""

import random
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from sievelab.study.isolation.states import Undo

KINDS = (np.random.Generator, np.random.RandomState, random.Random)


def state_of(generator: Any) -> Any:
    """A generator's state, in its own form."""
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.getstate()


def has_spawned(generator: Any) -> bool:
    """Whether it has made child generators. Their count is no part of its state."""
    seeds = getattr(getattr(generator, "bit_generator", None), "seed_seq", None)
    return getattr(seeds, "n_children_spawned", 0) > 0


def undo_for(generator: Any) -> Undo | None:
    """What puts its state back; None for a generator that has none."""
    if isinstance(generator, random.SystemRandom):
        return None
    return partial(_set_state, generator, state_of(generator))


def reseed(generator: Any, seed: np.random.SeedSequence) -> None:
    """Start a generator afresh."""
    if isinstance(generator, random.Random):
        generator.seed(seed.generate_state(4).tobytes())
    elif isinstance(generator, np.random.Generator):
        _set_state(generator, type(generator.bit_generator)(seed).state)
    else:
        bits = getattr(np.random, state_of(generator)["bit_generator"])(seed)
        _set_state(generator, state_of(np.random.RandomState(bits)))


def seed_numba(seed: int) -> None:
    """Seed the `np.random` and `random` of compiled code, which are not Python's."""
    _compiled_seeder()(seed)


@cache
def _compiled_seeder() -> Callable[[int], None]:
    import numba

    def seed_both(seed: int) -> None:
        np.random.seed(seed)
        random.seed(seed)

    return numba.njit(seed_both)


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        generator.setstate(state)
