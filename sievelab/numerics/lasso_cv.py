"""The Lasso tuned by cross-validation or on a validation set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats
from sievelab.numerics.folds import Fold, choose
from sievelab.numerics.lasso import default_grid, fit_path
from sievelab.numerics.path import Path
from sievelab.numerics.solver import prepare, solve_paths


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
) -> TunedLasso:
    """Tune `RSS / (2n) + alpha * sum(w_j |b_j|)` on `folds`, and refit on all rows.

    Each fold has its own intercept. Columns are not scaled, and no input is checked; `alphas`
    must decrease. With `early_stop`, the path ends once the error has clearly turned upwards.
    `fold_weights`, shape (n_folds, p), replace `weights` within the folds.
    """
    data = prepare(X, y, weights, fit_intercept)
    grid = default_grid(data, n_alphas, floor) if alphas is None else alphas
    paths = [
        fit_path(
            X[train],
            y[train],
            grid,
            weights=weights if fold_weights is None else fold_weights[k],
            fit_intercept=fit_intercept,
        )
        for k, (train, _) in enumerate(folds)
    ]
    errors = np.array(
        [
            np.mean((path.predict(X[test]) - y[test, None]) ** 2, axis=0)
            for path, (_, test) in zip(paths, folds, strict=True)
        ]
    )
    best = choose(errors, rule)
    path = solve_paths(data, grid[: best + 1])
    return TunedLasso(grid, errors, best, path.coef(best), path.intercept(best), paths)
