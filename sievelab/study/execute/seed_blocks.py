"""What `np.random.SeedSequence` gives, for many replicates at once.

One sequence takes 11 µs, and a replicate needs four. NumPy promises never to change this hash,
which is M. E. O'Neill's `seed_seq_fe`.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

Words = NDArray[np.uint32]

_POOL_SIZE = 4
_START_IN, _STEP_IN = 0x43B0D7E5, 0x931E8875
_START_OUT, _STEP_OUT = 0x8B51F9DD, 0x58F38DED
_MIX_POOL, _MIX_WORD = 0xCA01F9DD, 0x4973F715


def first_states(seed: int, key: tuple[int, ...], *further_keys: Words) -> Words:
    """`SeedSequence(seed, spawn_key=(*key, *further_keys)).generate_state(8)`, along a last axis.

    The further keys broadcast against each other. `key` is not empty, and each of it has 32 bits.
    """
    pool = np.random.SeedSequence(seed, spawn_key=key).pool
    words_read = max(_POOL_SIZE, -(-seed.bit_length() // 32)) + len(key)
    for place, words in enumerate(further_keys, start=words_read):
        constants = _constants(_START_IN, _STEP_IN, place * _POOL_SIZE, _POOL_SIZE)
        pool = _folded(_MIX_POOL * pool - _MIX_WORD * _hashed(words[..., None], constants))
    twice = np.concatenate([pool, pool], axis=-1)
    return _hashed(twice, _constants(_START_OUT, _STEP_OUT, 0, 2 * _POOL_SIZE))


class KnownSequence(ISpawnableSeedSequence):
    """Stands in for a `SeedSequence`, which is made only if more is asked than PCG64's seed."""

    def __init__(self, seed: int, key: tuple[int, ...], pcg_state: NDArray[np.uint64]) -> None:
        self._seed, self._key, self._pcg_state = seed, key, pcg_state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == len(self._pcg_state) and dtype is np.uint64:
            return self._pcg_state.copy()
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)

    @cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=self._key)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance` in the user's code."""
        return np.random.SeedSequence

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sequence, name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._sequence.__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self._sequence)


@cache
def _constants(start: int, step: int, first: int, count: int) -> Words:
    """The hash's running constant before each of these uses, and after the last."""
    uses = range(first, first + count + 1)
    return np.array([start * pow(step, use, 2**32) % 2**32 for use in uses], np.uint32)


def _hashed(words: Words, constants: Words) -> Words:
    return _folded((words ^ constants[:-1]) * constants[1:])


def _folded(words: Any) -> Any:
    return words ^ (words >> 16)
