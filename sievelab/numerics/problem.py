"""A Lasso problem, and its layout for the kernels that solve all its folds together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import kernel_array
from sievelab.numerics.folds import Fold
from sievelab.numerics.products import aligned
from sievelab.numerics.scaling import center, pieces, standardize_for_lasso

# The widest Gram matrix that is formed: 72 MB.
_WIDEST_GRAM = 3000


@dataclass(frozen=True)
class Data:
    """A Lasso problem, centred if it has an intercept."""

    X: Floats
    y: Floats
    xty: Floats
    weights: Floats
    x_mean: Floats
    y_mean: float
    fit_intercept: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.weights)

    def alpha_max(self) -> float:
        """The smallest alpha at which every penalised coefficient is 0."""
        correlation, free = self.xty, self.weights == 0
        if free.any():
            columns = self.X[:, free]
            columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
            residual = self.y - columns @ np.linalg.lstsq(columns, self.y)[0]
            if residual @ residual <= 1e-26 * (self.y @ self.y):
                return 0.0
            correlation = residual @ self.X
        ratios = np.abs(correlation[~free]) / self.weights[~free]
        return float(ratios.max(initial=0.0)) / len(self.y)


def prepare(
    X: Floats, y: Floats, weights: Floats | None, fit_intercept: bool, is_centred: bool = False
) -> Data:
    """Bring the arrays into the form that the kernels take."""
    p = X.shape[1]
    if fit_intercept and not is_centred:
        X, x_mean, _ = standardize_for_lasso(X, scale=False)
    else:
        X, x_mean = np.asarray(X, dtype=np.float64), np.zeros(p)
    y, y_mean = center(y) if fit_intercept else (kernel_array(y), 0.0)
    weights = np.ones(p) if weights is None else kernel_array(weights)
    return Data(X, y, y @ X, weights, x_mean, y_mean, fit_intercept)


class Layout(NamedTuple):
    """The data of K paths. Rows may be reordered, to bring each fold's held-out ones together."""

    columns: Floats  # (p, n) X'
    y: Floats  # (n,)
    base: Floats  # (p, p) X'X, or (0, 0)
    recentre: bool  # whether each path has its own intercept
    weights: Floats  # (K, p) penalty weights times the number of training rows
    train: Floats  # (K, n) how often each row is trained on
    test: Floats  # (K, n) each row's share of the held-out error
    counts: Indices  # (K, 4) training rows, `rows`, and the range of all but once-trained rows
    rows: Indices  # (K, r) the rows that make up a variable's vector v


class Shared(NamedTuple):
    """What all folds have in common: the variables that can be used, and the rows' order."""

    variables: Indices
    order: Indices
    columns: Floats
    base: Floats


def share(data: Data, folds: Sequence[Fold], weights: Floats) -> Shared:
    """Transpose the usable columns, and form their Gram matrix if that saves work."""
    usable = np.flatnonzero(np.isfinite(weights).any(axis=0))
    n, p = len(data.y), len(usable)
    if data.X.flags.f_contiguous and p == data.shape[1] > _WIDEST_GRAM:
        order, columns = np.arange(n), kernel_array(data.X.T)
    else:
        last_held_out_in = np.zeros(n, np.intp)
        for k, fold in enumerate(folds):
            last_held_out_in[fold.test] = k
        order, columns = np.argsort(last_held_out_in, kind="stable"), aligned(1, p, n)[0]
        for piece in pieces(p):
            columns[piece] = data.X[:, piece if p == data.shape[1] else usable[piece]][order].T
    # It costs n p² once, and spares every fold its products over the training rows.
    pays = p <= min(_WIDEST_GRAM, max(400 + 150 * len(folds), 1.5 * n), 2 * len(folds) * n)
    subtracts = pays and all(_leaves_out_few(fold, n) for fold in folds)
    return Shared(usable, order, columns, columns @ columns.T if subtracts else np.empty((0, 0)))


def _leaves_out_few(fold: Fold, n: int) -> bool:
    return 2 * len(fold.train) > n and np.bincount(fold.train).max() == 1


def lay_out(data: Data, shared: Shared, folds: Sequence[Fold], weights: Floats) -> Layout:
    """The layout for these folds, whose penalty weights have shape (K, p)."""
    n = len(data.y)
    train = np.array([np.bincount(fold.train, minlength=n) for fold in folds])[:, shared.order]
    test = np.array([np.bincount(fold.test, minlength=n) for fold in folds])[:, shared.order]
    times = 1 - train if len(shared.base) else train
    special = (train != 1) | (test > 0)
    start, stop = special.argmax(axis=1), (n - special[:, ::-1].argmax(axis=1)) * special.any(1)
    counts = np.column_stack([train.sum(axis=1), times.sum(axis=1), start, stop])
    rows = np.zeros((len(folds), counts[:, 1].max() + 1), np.intp)
    rows[np.arange(rows.shape[1]) < counts[:, 1:2]] = (np.arange(times.size) % n).repeat(
        times.ravel()
    )
    return Layout(
        shared.columns,
        data.y[shared.order],
        shared.base,
        bool(data.fit_intercept),
        kernel_array(weights[:, shared.variables] * counts[:, :1]),
        kernel_array(train),
        kernel_array(test / np.maximum(test.sum(axis=1, keepdims=True), 1)),
        counts,
        rows,
    )
