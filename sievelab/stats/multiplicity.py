"""Corrections for multiple testing."""

import math

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_choice

CORRECTIONS = ("bh", "by", "holm", "bonferroni", "none")
_FEWEST_PERMUTATIONS, _MOST_PERMUTATIONS = 1000, 10**6


def adjust(pvalues: Floats, correction: str) -> Floats:
    """Adjust p-values along the last axis; a test is rejected where the result is <= the level.

    NaN marks a variable that was not tested: it stays NaN and does not count as a test.
    """
    check_choice("correction", correction, CORRECTIONS)
    pvalues = np.array(pvalues, dtype=float)
    if correction == "none" or pvalues.size == 0:
        return pvalues
    m = np.count_nonzero(~np.isnan(pvalues), axis=-1, keepdims=True)
    if correction == "bonferroni":
        return _settled(pvalues * m)
    order = np.argsort(pvalues, axis=-1)
    ascending = np.take_along_axis(pvalues, order, axis=-1)
    rank = np.arange(1, pvalues.shape[-1] + 1)
    if correction == "holm":
        adjusted = np.maximum.accumulate(ascending * (m - rank + 1), axis=-1)
    else:
        scaled = ascending * m / rank * dependence_factor(m, correction)
        adjusted = np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1]
    np.put_along_axis(pvalues, order, _settled(adjusted), axis=-1)
    return pvalues


def permutation_count(n_permutations: int | None, n_tests: int, level: float) -> int:
    """The count given, or by default enough for one lone signal to pass the correction."""
    if n_permutations is not None:
        return n_permutations
    return min(max(math.ceil(10 * n_tests / level), _FEWEST_PERMUTATIONS), _MOST_PERMUTATIONS)


def _settled(adjusted: Floats) -> Floats:
    """At most 1, and a short decimal where only rounding hides one: 0.05 * 3 / 3 must pass 0.05."""
    decimal = np.round(adjusted, 9)
    is_hidden = np.abs(adjusted - decimal) <= 4 * np.finfo(float).eps * decimal
    return np.minimum(np.where(is_hidden, decimal, adjusted), 1.0)


def dependence_factor(m: int | np.ndarray, correction: str) -> Floats:
    """1 + 1/2 + ... + 1/m for Benjamini-Yekutieli, and 1 for any other correction."""
    if correction != "by":
        return np.ones(np.shape(m))
    harmonic = np.cumsum(1 / np.arange(1, np.max(m) + 2))
    return harmonic[np.maximum(m - 1, 0)]
