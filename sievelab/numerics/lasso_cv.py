"""The Lasso tuned by cross-validation or on a validation set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats
from sievelab.numerics.folds import Fold, choose
from sievelab.numerics.lasso import default_grid
from sievelab.numerics.path import Path
from sievelab.numerics.walker import Walker, prepare
from sievelab.numerics.working_set import Party, first_subset, solve_path

# Folds that advance together each hold a Cholesky factor. More go in groups, to the grid's end.
_MOST_AT_ONCE = 20
# Alphas between looks at the error.
_STRIDE = 5


@dataclass(frozen=True)
class TunedLasso:
    """The Lasso on all rows at `grid[best]`, and the errors that chose it.

    `errors`, shape (n_folds, n_tried), holds mean squared errors on held-out rows. It and
    `fold_paths` cover the first `n_tried` alphas of `grid`: all, unless the path ended early.
    """

    grid: Floats
    errors: Floats
    best: int
    coef: Floats
    intercept: float
    fold_paths: list[Path]

    @property
    def alpha(self) -> float:
        """The chosen penalty."""
        return float(self.grid[self.best])

    @property
    def at_floor(self) -> bool:
        """Whether tuning chose the grid's last value, so that a deeper grid might do better."""
        return self.best == len(self.grid) - 1 > 0


def cross_validate_lasso(
    X: Floats,
    y: Floats,
    folds: Sequence[Fold],
    *,
    alphas: Floats | None = None,
    weights: Floats | None = None,
    fold_weights: Floats | None = None,
    n_alphas: int = 100,
    floor: float | None = None,
    rule: str = "min",
    early_stop: bool = False,
    fit_intercept: bool = True,
    is_centred: bool = False,
) -> TunedLasso:
    """Tune `RSS / (2n) + alpha * sum(w_j |b_j|)` on `folds`, and refit on all rows.

    Each fold has its own intercept. Columns are not scaled, and no input is checked; `alphas`
    must decrease. With `early_stop`, the path ends once the error has clearly turned upwards.
    `fold_weights`, shape (n_folds, p), replace `weights` within the folds.
    `is_centred` promises that X has column means 0, and saves a copy.
    """
    data = prepare(X, y, weights, fit_intercept, is_centred)
    grid = default_grid(data, n_alphas, floor) if alphas is None else alphas
    each = [data.weights] * len(folds) if fold_weights is None else list(fold_weights)
    subset = first_subset(data, [data.weights, *each], len(folds) + 1)
    errors, paths = [], []
    for first in range(0, len(folds), _MOST_AT_ONCE):
        group = slice(first, first + _MOST_AT_ONCE)
        walkers = [
            Walker(data, grid, *pair) for pair in zip(each[group], folds[group], strict=True)
        ]
        party = Party(data, walkers, subset)
        errors.append(_errors_along(party, early_stop and len(folds) <= _MOST_AT_ONCE))
        paths += [walker.path(data, party.done) for walker in walkers]
        subset = party.subset
    all_errors = np.vstack(errors)
    best = choose(all_errors, rule)
    refit = solve_path(data, grid[best : best + 1], subset)
    return TunedLasso(grid, all_errors, best, refit.coef(0), refit.intercept(0), paths)


def _errors_along(party: Party, early_stop: bool) -> Floats:
    """Advance the folds together, to the grid's end or until their error has turned."""
    while True:
        party.advance(party.done + _STRIDE if early_stop else party.length)
        errors = np.array([walker.errors[: party.done] for walker in party.walkers])
        if party.done == party.length or has_turned(errors):
            return errors


def has_turned(errors: Floats) -> bool:
    """Whether the error, shape (n_folds, n_tried), has clearly risen from its minimum."""
    mean = errors.sum(axis=0)
    best = mean.argmin()
    return len(mean) - 1 - best >= 12 and mean[-1] > 1.10 * mean[best]
