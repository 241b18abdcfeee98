"""Two styles of cross-validating a Lasso.

"standard" is that of glmnet and scikit-learn: one alpha serves every fit, a fold has its own
intercept, and the folds' mean errors are averaged.

"quadrupen" is that of the R package which Bécu et al. used. One λ = alpha times the rows serves
every fit, so a fold is penalised more for each row. The data are centred once, a fold has no
intercept, and the held-out rows are pooled.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.tuning.folds import choose

STANDARD, QUADRUPEN = CV_STYLES = ("standard", "quadrupen")


def quadrupen_floor(n: int, p: int) -> float:
    """The ratio of the last alpha to the first in quadrupen's grid."""
    return 0.01 if n < p else 0.005


def fold_shares(folds: Sequence[Fold], style: str) -> Floats:
    """The weight of each fold's mean error. The weights average 1."""
    if style == STANDARD:
        return np.ones(len(folds))
    sizes = np.array([len(fold.test) for fold in folds])
    return sizes / sizes.mean()


def choose_in_style(
    errors: Floats,
    folds: Sequence[Fold],
    rule: str,
    style: str,
    held_out_residuals: Callable[[int], Floats],
) -> int:
    """Pick a column of `errors`, as `choose` does. `held_out_residuals` gives one column's."""
    if style == STANDARD:
        return choose(errors, rule)
    pooled = (fold_shares(folds, style)[:, None] * errors).sum(axis=0) / len(folds)
    best = int(pooled.argmin())
    if rule == "min":
        return best
    # quadrupen divides the rows' variance by the number of folds, not of rows.
    standard_error = np.sqrt(np.var(held_out_residuals(best) ** 2, ddof=1) / len(folds))
    return int(np.argmax(pooled <= pooled[best] + standard_error))
