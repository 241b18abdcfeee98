"""The Lasso tuned by cross-validation or on a validation set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.lasso.batched import BatchedPaths
from sievelab.numerics.lasso.fold_data import prepare, share
from sievelab.numerics.lasso.lockstep import MOST_AT_ONCE, SCOUTED_SHARE, SEGMENT, all_rows
from sievelab.numerics.lasso.path import Path
from sievelab.numerics.lasso.solve import default_grid
from sievelab.numerics.tuning.styles import (
    QUADRUPEN,
    STANDARD,
    choose_in_style,
    fold_shares,
    quadrupen_floor,
)

# A path with fewer variables costs little, and is not ended early.
_CHEAP_SIZE = 20
# The fewest alphas past the minimum at which a path ends.
_PATIENCE = 5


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
    style: str = STANDARD,
) -> TunedLasso:
    """Tune `RSS / (2n) + alpha * sum(w_j |b_j|)` on `folds`, and refit on all rows.

    `style` is one of `styles.CV_STYLES`. Columns are not scaled, and no input is checked; `alphas`
    must decrease. With `early_stop`, the path ends once the error has clearly turned upwards
    and GCV sees no lower error ahead.
    `fold_weights`, shape (n_folds, p), replace `weights` within the folds.
    `is_centred` promises that X has column means 0, and saves a copy.
    """
    data = prepare(X, y, weights, fit_intercept, is_centred)
    everyone = [*folds, all_rows(len(y))]
    alpha_factors = np.ones(len(everyone))
    if style == QUADRUPEN:
        data, floor = replace(data, fit_intercept=False), floor or quadrupen_floor(*data.shape)
        alpha_factors = len(y) / np.array([len(fold.train) for fold in everyone])
    grid = default_grid(data, n_alphas, floor) if alphas is None else alphas
    penalties = np.tile(data.weights, (len(everyone), 1))
    if fold_weights is not None:
        penalties[:-1] = fold_weights
    penalties *= alpha_factors[:, None]
    shared, errors, paths = share(data, everyone, penalties), [], []
    may_end_early = early_stop and len(everyone) <= MOST_AT_ONCE
    if may_end_early:  # The scout needs its training error.
        everyone[-1] = Fold(everyone[-1].train, everyone[-1].train)
    for first in range(0, len(everyone), MOST_AT_ONCE):
        group = slice(first, first + MOST_AT_ONCE)
        batch = BatchedPaths(data, shared, everyone[group], penalties[group], grid)
        if may_end_early:
            n_judged = sum(len(fold.test) for fold in folds)
            _advance_until_turned(batch, n_judged, fold_shares(folds, style))
        batch.finish()
        errors.append(batch.errors(batch.limits[0]))
        paths += batch.paths()
    if style == QUADRUPEN:
        pairs = zip(paths, alpha_factors, strict=True)
        paths = [replace(path, alphas=path.alphas * factor) for path, factor in pairs]
    fold_errors, refit = np.vstack(errors)[:-1], paths.pop()
    best = choose_in_style(
        fold_errors, folds, rule, style, lambda step: held_out_residuals(X, y, folds, paths, step)
    )
    return TunedLasso(grid, fold_errors, best, refit.coef(best), refit.intercept(best), paths)


def held_out_residuals(
    X: Floats, y: Floats, folds: Sequence[Fold], paths: Sequence[Path], step: int
) -> Floats:
    """The residuals of every fold's held-out rows, at one step of the folds' paths."""
    residuals = []
    for fold, path in zip(folds, paths, strict=True):
        support = path.support(step)
        fitted = X[:, support][fold.test] @ path.coef(step)[support] + path.intercept(step)
        residuals.append(y[fold.test] - fitted)
    return np.concatenate(residuals)


def _advance_until_turned(batch: BatchedPaths, n_judged: int, shares: Floats) -> None:
    """Set the limits of the folds, and of the last path, which is for all the rows."""
    done = batch.limits[-1] = 0
    segment, promising = 10, None
    while done < batch.n_alphas:
        batch.limits[:-1] = min(done + segment, batch.n_alphas)  # A fold that is ahead waits.
        batch.advance(segment)
        done = batch.solutions.n_exact[:-1].min()
        if done:
            error = (shares[:, None] * batch.errors(done)[:-1]).sum(axis=0)
            batch.limits[-1] = error.argmin() + 1
            if batch.solutions.sizes[0, done] >= _CHEAP_SIZE:
                if has_turned(error, n_judged):
                    promising = _scout(batch, done) if promising is None else promising
                    if promising < done:
                        break
                segment = max(batch.limits[-1] + _PATIENCE + 3 - done, 3)  # Late alphas cost most.
    batch.limits[:-1] = done


def _scout(batch: BatchedPaths, done: int) -> int:
    """Send the path of all rows ahead alone, and return where its GCV error is least.

    Variables that only help together enter late, after the folds' error has risen.
    """
    limits, n = batch.limits.copy(), len(batch.data.y)
    sizes, n_exact, most = batch.solutions.sizes, batch.solutions.n_exact, SCOUTED_SHARE * n
    if sizes[0, done] > most:
        return 0
    batch.limits[:-1], batch.limits[-1] = done, batch.n_alphas
    while n_exact[-1] < batch.n_alphas and sizes[-1, n_exact[-1]] <= most:
        batch.advance(SEGMENT)
    batch.limits[:] = limits
    df, errors = sizes[-1, 1 : n_exact[-1] + 1], batch.errors(n_exact[-1])[-1]
    return int(np.where(df <= most, errors / np.maximum(n - 1 - df, 1) ** 2, np.inf).argmin())


def has_turned(error: Floats, n_judged: int) -> bool:
    """Whether an error curve, from `n_judged` held-out rows, is clearly rising from its minimum.

    The curve's relative wiggles shrink like 1 / n, so the rise asked for does too.
    """
    since_best = error[error.argmin() :]
    rise = max(10 / n_judged, 0.01)
    is_rising = len(since_best) > _PATIENCE and since_best[-1] == since_best.max()
    return bool(is_rising and since_best[-1] > (1 + rise) * since_best[0])
