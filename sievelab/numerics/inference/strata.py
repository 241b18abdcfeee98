"""Benjamini-Hochberg within strata, where a neighbourhood that is full of signals is a stratum."""

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtrc, ndtr

from sievelab.core.arrays import Floats, Mask
from sievelab.numerics.correlation.neighbours import Neighbours
from sievelab.stats.multiplicity import adjust

# A neighbourhood's common direction gets this share of each test's size.
_COMMON_DIRECTION = 0.9
_SMALL, _LARGE = 0.1, 0.5


def select_by_strata(z: Floats, neighbours: Mapping[int, Neighbours], level: float) -> Mask:
    """Select from normal scores z, shape (p,), which are 0 for variables that were not tested.

    From the strongest variable down, a variable and its neighbours become a stratum if they have
    too many small p-values for chance. Each stratum is corrected by itself, for Storey's
    estimate of its number of nulls. All other variables are corrected together.
    """
    p = len(z)
    selected, free = np.zeros(p, dtype=bool), np.ones(p, dtype=bool)
    for j in sorted(neighbours, key=lambda j: -abs(z[j])):
        if not free[j]:
            continue
        columns, correlations = neighbours[j]
        members = np.append(j, columns[free[columns]])
        signs = np.append(1.0, np.sign(correlations[free[columns]]))
        pvalues = _leaning_pvalues(z[members] * signs)
        chance = bdtrc(np.count_nonzero(pvalues <= _SMALL) - 1, len(members), _SMALL)
        null_share = (1 + np.count_nonzero(pvalues > _LARGE)) / ((1 - _LARGE) * len(members))
        if chance <= level / p and null_share < 1:
            passes = null_share * adjust(pvalues, "bh") <= level
            selected[members], free[members] = passes & (pvalues <= _LARGE), False
    selected[free] = adjust(2 * ndtr(-np.abs(z[free])), "bh") <= level
    return selected


def _leaning_pvalues(z: Floats) -> Floats:
    """Two-sided p-values with unequal tails, the larger on the side of the scores' sum."""
    along = z if z.sum() >= 0 else -z
    pvalues = np.minimum(ndtr(-along) / _COMMON_DIRECTION, ndtr(along) / (1 - _COMMON_DIRECTION))
    return np.where(z == 0, 1.0, pvalues)
