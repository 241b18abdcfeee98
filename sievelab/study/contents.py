"""A hash of loaded data that is the same under every version of Python."""

import pickle
from typing import Any

import joblib
import numpy as np
from joblib.hashing import NumpyHasher

from sievelab.cube.provenance import OR_HASH

_PROTOCOL = 4  # pickle's default before Python 3.14


class _PinnedHasher(NumpyHasher):
    """joblib pickles a dtype with the default protocol, and has no public way to set that."""

    def save(self, obj: Any) -> None:
        if isinstance(obj, np.dtype):
            self._hash.update(b"_HASHED_DTYPE" + pickle.dumps(obj, _PROTOCOL))
        else:
            super().save(obj)


def content_hash(value: Any) -> str:
    """joblib's hash, as cubes hold it. From Python 3.14 on they may hold either of two."""
    hashes = [_PinnedHasher().hash(value)]
    if pickle.DEFAULT_PROTOCOL != _PROTOCOL:
        hashes.append(joblib.hash(value))
    return OR_HASH.join(dict.fromkeys(hashes))
