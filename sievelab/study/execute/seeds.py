"""Every seed of a study, from its root seed, a cell's `seed_id` and the replicate."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sievelab.study.execute.seed_blocks import KnownSequence, first_states

_DATA_STREAM, _METHOD_STREAM, _LEGACY_STREAM, _METRIC_STREAM, _BUILD_STREAM = range(5)
_FIXED_STREAM = 5
_BLOCK = 128


class _Block(NamedTuple):
    """For consecutive replicates: the words that seed the data, and an integer for each stream."""

    pcg_states: np.ndarray
    integers: np.ndarray


def data_rng(seed: int, seed_id: int, replicate: int) -> np.random.Generator:
    """The random stream that draws one replicate's data."""
    state = _block(seed, seed_id, replicate // _BLOCK).pcg_states[replicate % _BLOCK]
    sequence: Any = KnownSequence(seed, _key(seed_id, replicate, _DATA_STREAM, 0), state)
    return np.random.Generator(np.random.PCG64(sequence))


def fixed_rng(seed: int, seed_id: int, number: int) -> np.random.Generator:
    """A random stream that starts alike in every replicate of a cell."""
    key = _key(seed_id, 0, _FIXED_STREAM, number)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def method_seed(seed: int, seed_id: int, replicate: int, attempt: int = 0) -> int:
    """The seed of every method of a replicate; they share it so that they share their splits."""
    if attempt:
        return _integer(seed, _key(seed_id, replicate, _METHOD_STREAM, attempt))
    return _first_integer(seed, seed_id, replicate, _METHOD_STREAM)


def legacy_data_seed(seed: int, seed_id: int, replicate: int) -> int:
    """The seed for a design that draws from NumPy's or Python's global generator."""
    return _first_integer(seed, seed_id, replicate, _LEGACY_STREAM)


def metric_seed(seed: int, seed_id: int, replicate: int) -> int:
    """The seed for a metric that draws from NumPy's or Python's global generator."""
    return _first_integer(seed, seed_id, replicate, _METRIC_STREAM)


def build_seed(seed: int, part_id: int) -> int:
    """The seed for a design or method that draws from those generators when it is made."""
    return _integer(seed, _key(part_id, 0, _BUILD_STREAM, 0))


def _key(seed_id: int, replicate: int, stream: int, attempt: int) -> tuple[int, ...]:
    return seed_id >> 32, seed_id & 0xFFFFFFFF, replicate, stream, attempt


def _integer(seed: int, key: tuple[int, ...]) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1)[0])


def _first_integer(seed: int, seed_id: int, replicate: int, stream: int) -> int:
    integers = _block(seed, seed_id, replicate // _BLOCK).integers
    return int(integers.item(replicate % _BLOCK, stream))


@lru_cache(maxsize=512)
def _block(seed: int, seed_id: int, number: int) -> _Block:
    """A whole block costs about as much as one replicate's seeds would alone."""
    replicates = np.arange(number * _BLOCK, (number + 1) * _BLOCK, dtype=np.uint32)[:, None]
    streams, attempt = np.arange(_BUILD_STREAM, dtype=np.uint32), np.zeros(1, np.uint32)
    states = first_states(int(seed), divmod(seed_id, 2**32), replicates, streams, attempt)
    pcg_states = states[:, _DATA_STREAM].astype("<u4").view("<u8").astype(np.uint64)
    return _Block(pcg_states, states[:, :, 0].copy())
