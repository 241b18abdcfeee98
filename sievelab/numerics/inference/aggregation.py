"""Rules that turn the results of one or many splits into a selection."""

import math

import numpy as np

from sievelab.core.arrays import Floats, Mask
from sievelab.stats.multiplicity import dependence_factor

SMALLEST_QUANTILE = 0.05
QUANTILE_SEARCH_COST = 1 - math.log(SMALLEST_QUANTILE)


def aggregate_pvalues(pvalues: Floats) -> Floats:
    """Combine p-values of shape (n_splits, p) by their best quantile γ from 0.05 to 1.

    The result is `(1 - log 0.05) * min(quantile_γ / γ)`, at most 1.
    """
    n_splits = len(pvalues)
    gamma = np.arange(1, n_splits + 1) / n_splits
    ratios = (np.sort(pvalues, axis=0) / gamma[:, None])[gamma >= SMALLEST_QUANTILE]
    return np.minimum(QUANTILE_SEARCH_COST * ratios.min(axis=0), 1.0)


def familywise_to_fdr(pvalues: Floats) -> Floats:
    """The least q at which each of p adjusted p-values passes `P_(i) <= i q / (1 + ... + 1/p)`.

    A value of 1 was cut off there, so it never passes, however large i is.
    """
    order = np.argsort(pvalues)
    scaled = pvalues[order] * dependence_factor(len(pvalues), "by") / np.arange(1, len(order) + 1)
    scaled[pvalues[order] >= 1] = 1
    result = np.empty(len(order))
    result[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(result, 1.0)


def select_by_mirror(statistics: Floats, level: float, offset: int) -> Mask:
    """Select M > t, for the least t with `(offset + #{M < -t}) / max(#{M > t}, 1) <= level`."""
    ascending = np.sort(statistics)
    thresholds = np.unique(np.append(np.abs(statistics), 0))
    below = np.searchsorted(ascending, -thresholds, side="left")
    above = len(ascending) - np.searchsorted(ascending, thresholds, side="right")
    passing = thresholds[(offset + below) / np.maximum(above, 1) <= level]
    return statistics > passing.min(initial=np.inf)


def inclusion_rates(selections: Mask) -> Floats:
    """The mean of `1{selected} / |selection|` over selections of shape (n_splits, p)."""
    return np.mean(selections / np.maximum(selections.sum(axis=1, keepdims=True), 1), axis=0)


def select_by_inclusion(rates: Floats, level: float, keep_ties: bool = True) -> Mask:
    """Drop the lowest rates while their sum stays within `level`, and select the rest.

    Equal rates are dropped together or not at all, so that column order has no say.
    """
    values, inverse, counts = np.unique(rates, return_inverse=True, return_counts=True)
    sums = np.cumsum(values * counts)
    deciding = sums if keep_ties else sums - values * (counts - 1)
    return (deciding > level)[inverse]
