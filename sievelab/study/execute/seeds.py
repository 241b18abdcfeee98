"""Seeds and identities that depend on names and values alone, never on order or on the grid."""

import hashlib
import json
from typing import Any

import numpy as np

from sievelab.core.levels import canonical

_DATA_STREAM, _METHOD_STREAM, _LEGACY_STREAM, _METRIC_STREAM, _BUILD_STREAM = range(5)


def stable_id(*description: Any) -> int:
    """A positive 53-bit hash, which stays exact if xarray turns it into a float."""
    text = json.dumps(canonical(description), sort_keys=True)
    return (int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 11) or 1


def data_rng(seed: int, data_id: int, replicate: int) -> np.random.Generator:
    """The random stream that draws one replicate's data."""
    return np.random.default_rng(_sequence(seed, data_id, replicate, _DATA_STREAM, 0))


def method_seed(seed: int, data_id: int, replicate: int, attempt: int = 0) -> int:
    """The seed of every method of a replicate; they share it so that they share their splits."""
    return int(_sequence(seed, data_id, replicate, _METHOD_STREAM, attempt).generate_state(1)[0])


def legacy_data_seed(seed: int, data_id: int, replicate: int) -> int:
    """The seed for a design that draws from NumPy's or Python's global generator."""
    return int(_sequence(seed, data_id, replicate, _LEGACY_STREAM, 0).generate_state(1)[0])


def metric_seed(seed: int, data_id: int, replicate: int) -> int:
    """The seed for a metric that draws from NumPy's or Python's global generator."""
    return int(_sequence(seed, data_id, replicate, _METRIC_STREAM, 0).generate_state(1)[0])


def build_seed(seed: int, part_id: int) -> int:
    """The seed for a design or method that draws from those generators when it is made."""
    return int(_sequence(seed, part_id, 0, _BUILD_STREAM, 0).generate_state(1)[0])


def _sequence(seed: int, data_id: int, *position: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(*divmod(data_id, 2**32), *position))
