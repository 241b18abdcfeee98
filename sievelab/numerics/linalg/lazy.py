"""A wide matrix whose float64 columns are made when they are asked for."""

import mmap
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from joblib import cpu_count

from sievelab.core.arrays import Floats, Indices

T = TypeVar("T")

# A matrix with more columns is worked on in pieces.
WIDE, _PIECE = 3000, 128


def pieces(p: int) -> list[slice]:
    """Runs of columns that are few enough to transpose within the processor's cache."""
    return [slice(first, first + _PIECE) for first in range(0, p, _PIECE)]


class LazyMatrix:
    """Stands for a read-only array in `X[rows, columns]`, `left @ X` and `np.asarray(X)`.

    `make` gives the columns with some numbers, as an array of shape (n, count). `derived` keeps
    what is costly to compute from the whole, for as long as the matrix lives.
    """

    __array_ufunc__ = None  # So that an array leaves `@` to this class.

    def __init__(self, n: int, p: int, make: Callable[[Indices], Floats]) -> None:
        self.shape, self.size, self._make, self._numbers = (n, p), n * p, make, np.arange(p)
        self.derived: dict[str, Any] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: tuple[Any, Any]) -> Floats:
        rows, columns = key[0], self._numbers[key[1]]
        block = self._make(np.atleast_1d(columns))[rows]
        return block if columns.ndim else block[..., 0]

    def __rmatmul__(self, left: Floats) -> Floats:
        return np.concatenate(over_pieces(self, lambda block, _: left @ block), axis=-1)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        whole = np.empty(self.shape, dtype, order="F")
        over_pieces(self, lambda block, piece: np.copyto(whole[:, piece], block))
        return whole


def over_pieces(X: Any, function: Callable[[Floats, slice], T]) -> list[T]:
    """`function(X[:, piece], piece)` for pieces that cover X. A lazy X uses every core."""
    runs = pieces(X.shape[1]) if X.shape[1] > WIDE else [slice(0, X.shape[1])]
    if not isinstance(X, LazyMatrix):
        return [function(X[:, piece], piece) for piece in runs]
    with ThreadPoolExecutor(cpu_count()) as pool:
        return list(pool.map(lambda piece: function(X[:, piece], piece), runs))


def with_zeros(X: Any, is_zero: np.ndarray) -> Any:
    """X with some columns set to 0. An array is changed in place."""
    if not isinstance(X, LazyMatrix):
        X[:, is_zero] = 0
        return X
    return LazyMatrix(*X.shape, lambda columns: np.where(is_zero[columns], 0.0, X[:, columns]))


def untouched(rows: int, columns: int) -> Floats:
    """An array whose pages take memory only once they are written."""
    memory = mmap.mmap(-1, 8 * rows * columns, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):  # Only Linux has huge pages.
        memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory).reshape(rows, columns)
