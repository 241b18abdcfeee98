"""Which columns are correlated, or equal. Columns are standardised; no p × p matrix is formed."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sievelab.arrays import Floats, Indices

# How many unrelated columns pass for neighbours of a variable, on average.
_CHANCE_NEIGHBOURS = 0.25
_CORRELATIONS_AT_ONCE = 2**22
_ROUNDING = 1e-10


class Neighbours(NamedTuple):
    """The columns that are correlated with one variable, the closest first."""

    columns: Indices
    correlations: Floats


def find_neighbours(X: Floats, variables: Indices, most: int) -> list[Neighbours]:
    """For each of `variables`, up to `most` other columns correlated with it beyond chance."""
    n, p = X.shape
    least = np.tanh(-ndtri(_CHANCE_NEIGHBOURS / (2 * p)) / np.sqrt(n - 3))
    batch = max(_CORRELATIONS_AT_ONCE // p, 1)
    found = []
    for start in range(0, len(variables), batch):
        some = variables[start : start + batch]
        for j, correlations in zip(some, X[:, some].T @ X / n, strict=True):
            correlations[j] = 0
            close = np.flatnonzero(np.abs(correlations) > least)
            close = close[np.argsort(-np.abs(correlations[close]), kind="stable")[:most]]
            found.append(Neighbours(close, correlations[close]))
    return found


def first_copies(X: Floats) -> Indices:
    """For each column, the first column that equals it up to sign: itself, if it has no copy."""
    n, p = X.shape
    # Copies have the same projection on any direction, so sorting brings them together.
    projections = np.abs(np.random.default_rng(0).standard_normal(n) @ X)
    order = np.argsort(projections)
    label = np.arange(p)
    for place in np.flatnonzero(np.diff(projections[order]) < _ROUNDING * n):
        left, right = order[place], order[place + 1]
        if abs(X[:, left] @ X[:, right]) > n * (1 - _ROUNDING):
            label[right] = label[left]
    _, first, inverse = np.unique(label, return_index=True, return_inverse=True)
    return first[inverse]
