"""The model, reduced to the statistics of a working set of columns.

    y = μ + X β + e,    e ~ N(0, σ² ((1 - h) I + h K)),    K = X X' / p

with standardised columns. Each β_j is 0, or N(0, σ² / ridge). The chance of k > 0 effects is as
(k + 1) decay^k, and any columns are as likely to have them. μ, β and σ² are integrated out. The
background's share h and the ridge are sampled on grids. The ridge's prior has the tail of the
hyper-g prior (Liang, Paulo, Molina, Clyde and Berger 2008).
"""

from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.numerics.posterior.background import Background

SHARES = np.array([0, 0.01, 0.03, 0.08, 0.18, 0.35, 0.6, 0.85])
# An effect's prior variance over its sampling variance. A slab much narrower than the first
# could not be told from 0, and would let every column count as a signal.
_SLAB_RATIOS = 16 * 2.0 ** np.arange(18)
_MOST_EFFECTS = 200
_FEW_COLUMNS = 64
# The log of a probability of 0, but safe to compute with.
IMPOSSIBLE = -1e100
# The decay is n / (n + 50), up to 0.8: few rows cannot tell many effects from chance.
_ROWS_AT_HALF_DECAY, _MOST_DECAY = 50, 0.8
_ONE_EFFECT_AGAINST_NONE = 5


class Model(NamedTuple):
    """What the sampler needs. The first four have an entry for each background share.

    Attributes
    ----------
    grams, xy, yy : X'Σ⁻¹X of shape (m, m), X'Σ⁻¹y and y'Σ⁻¹y, with Σ = (1 - h) I + h K
    log_base : the log of the share's prior, less half of log |Σ|
    ridges : the grid of the slab's precision. A value's prior chance is as its square root
    weights : each column's factor on the prior odds
    odds : the prior odds of one more effect on a given column, beside k others; one entry a slot
    dof : n - 1
    """

    grams: Floats
    xy: Floats
    yy: Floats
    log_base: Floats
    ridges: Floats
    weights: Floats
    odds: Floats
    dof: int


def make_model(
    X: Floats, y: Floats, weights: Floats, p: int, background: Background, chance: float
) -> Model:
    """The model of the working columns X, shape (n, m), of p. `chance` is the background's."""
    n, m = X.shape
    rotated, grams = background.directions.T @ X, np.empty((len(SHARES), m, m))
    np.matmul(X.T, X, out=grams[0])
    for gram, share in zip(grams[1:], SHARES[1:], strict=True):
        absorbed = rotated * np.sqrt(background.absorbed(share))[:, None]
        np.matmul(absorbed.T, absorbed, out=gram)
        np.subtract(grams[0], gram, out=gram)
        gram /= 1 - share
    prior = np.where(SHARES > 0, chance / (len(SHARES) - 1), 1 - chance)
    log_base = np.log(prior, out=np.full(len(prior), IMPOSSIBLE), where=prior > 0)
    log_base -= [background.log_determinant(share) / 2 for share in SHARES]
    # Shared among few columns, a background would be effects that each show, and would hide them.
    # The more columns there are, the less likely it is that they all have such effects.
    widest = _SLAB_RATIOS[0] / 2 * max(p / _FEW_COLUMNS, 1)
    log_base[n * SHARES / (p * (1 - SHARES)) > widest] = IMPOSSIBLE
    k = np.arange(max(min(m, (n - 1) // 2, _MOST_EFFECTS), 1))
    odds = min(n / (n + _ROWS_AT_HALF_DECAY), _MOST_DECAY) * (k + 2) / (p - k)
    odds[0] = _ONE_EFFECT_AGAINST_NONE / p
    xy, yy = response_statistics(X, y, background)
    return Model(grams, xy, yy, log_base, n / _SLAB_RATIOS, weights, odds, n - 1)


def response_statistics(X: Floats, y: Floats, background: Background) -> tuple[Floats, Floats]:
    """`Model.xy` and `Model.yy`."""
    solved = np.array([background.solve(y, share) for share in SHARES])
    return solved @ X, solved @ y
