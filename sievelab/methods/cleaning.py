"""The second stage of screen and clean: test the screened variables on fresh rows."""

from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.methods.screening import Screen
from sievelab.methods.stages import warn
from sievelab.numerics.inference.group_permutation import group_permutation_test
from sievelab.numerics.inference.least_squares import Tested
from sievelab.numerics.inference.permutation import permutation_test
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.numerics.ridge.fit import RidgeFit
from sievelab.numerics.ridge.path import support_ridge
from sievelab.stats.multiplicity import permutation_count

# An adaptive test stops after these, since its p-value is then clearly large.
_ENOUGH_EXCEEDANCES = 50


def permutation_clean(
    fit: RidgeFit,
    n_permutations: int | None,
    level: float,
    rng: np.random.Generator,
    groups: Sequence[Indices] | None = None,
) -> Tested:
    """The permutation F-test of each column or group, with a fixed count or an adaptive one."""
    m = len(fit.coef if groups is None else groups)
    count = permutation_count(n_permutations, m, level)
    stop_at = _ENOUGH_EXCEEDANCES if n_permutations is None else None
    if stop_at and count * level < m:
        warn(
            f"{count:,} permutations cannot resolve a lone signal at a nominal rate of {level:g}. "
            "Raise n_permutations or `level`."
        )
    if groups is None:
        return permutation_test(fit, count, rng, stop_at)
    return group_permutation_test(fit, groups, count, rng, stop_at)


def limit_for_ols(screen: Screen, n_rows: int) -> Screen:
    """Cut the screen, with a warning, so that least squares has a residual degree of freedom."""
    if len(screen.variables) <= n_rows - 2:
        return screen
    warn(
        f"The screen kept too many variables for least squares on {n_rows} rows. "
        f"Only the {n_rows - 2} with the largest coefficients are tested."
    )
    return screen.strongest(n_rows - 2)


def tuned_ridge_penalty(X: Floats, y: Floats, folds: Sequence[Fold]) -> float:
    """The μ in `RSS / n + μ |b|²` with the least held-out error, for standardised columns."""
    penalties = np.geomspace(1e3, 1e-4, 36)
    errors, every, unit = np.zeros(len(penalties)), np.arange(X.shape[1]), np.ones(X.shape[1])
    for train, test in folds:
        (columns, x_mean, _), (response, y_mean) = standardize(X[train], False), center(y[train])
        gram, moments = columns.T @ columns, response @ columns
        coefs = support_ridge(gram, moments, every, unit, len(train) * penalties)
        errors += np.mean((y[test] - y_mean - coefs @ (X[test] - x_mean).T) ** 2, axis=1)
    return float(penalties[errors.argmin()])
