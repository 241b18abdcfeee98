"""A Lasso problem, and its arrays for the kernels that solve all its folds together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices, Mask
from sievelab.numerics.jit.compile import kernel_array
from sievelab.numerics.linalg.lazy import LazyMatrix, pieces, untouched
from sievelab.numerics.linalg.products import aligned
from sievelab.numerics.linalg.scaling import center, standardize_for_lasso

# The widest Gram matrix that is formed: 72 MB.
_WIDEST_GRAM = 3000


@dataclass(frozen=True)
class Problem:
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
) -> Problem:
    """Bring the arrays into the form that the kernels take."""
    p = X.shape[1]
    if fit_intercept and not is_centred:
        X, x_mean, _ = standardize_for_lasso(X, scale=False)
    else:
        X, x_mean = X if isinstance(X, LazyMatrix) else np.asarray(X, np.float64), np.zeros(p)
    y, y_mean = center(y) if fit_intercept else (kernel_array(y), 0.0)
    weights = np.ones(p) if weights is None else kernel_array(weights)
    return Problem(X, y, y @ X, weights, x_mean, y_mean, fit_intercept)


class FoldData(NamedTuple):
    """The data of K paths. Rows may be reordered, to bring each fold's held-out ones together."""

    columns: Floats  # (p, n) X'
    y: Floats  # (n,)
    base: Floats  # (p, p) X'X, or (0, 0)
    recentre: bool  # whether each path has its own intercept
    weights: Floats  # (K, p) penalty weights times the number of training rows
    train: Floats  # (K, n) how often each row is trained on
    test: Floats  # (K, n) each row's share of the held-out error
    n_train: Indices  # (K,)
    held_out: Indices  # (K, 2) a range outside which every row is trained on once, and not tested
    rows: Indices  # (K, r) the rows that make up a variable's vector v
    n_rows: Indices  # (K,) how many of `rows` are in use


class SharedColumns(NamedTuple):
    """What all folds have in common: the variables that can be used, and the rows' order.

    For a lazy matrix `columns` starts blank and takes no memory, and `is_loaded` says which of its
    rows have been filled since.
    """

    variables: Indices
    order: Indices
    columns: Floats
    base: Floats
    is_loaded: Mask | None = None

    def load(self, X: Floats, names: Indices) -> None:
        """Make sure that `columns` holds these."""
        if self.is_loaded is not None and (new := np.unique(names[~self.is_loaded[names]])).size:
            self.columns[new], self.is_loaded[new] = X[:, new].T, True


def share(data: Problem, folds: Sequence[Fold], weights: Floats) -> SharedColumns:
    """Transpose the usable columns, and form their Gram matrix if that saves work."""
    usable = np.flatnonzero(np.isfinite(weights).any(axis=0))
    n, p = len(data.y), len(usable)
    is_whole_and_wide = p == data.shape[1] > _WIDEST_GRAM
    if is_whole_and_wide and isinstance(data.X, LazyMatrix):
        blank = np.empty((0, 0)), np.zeros(p, dtype=bool)
        return SharedColumns(usable, np.arange(n), untouched(p, n), *blank)
    if is_whole_and_wide and data.X.flags.f_contiguous:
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
    return SharedColumns(
        usable, order, columns, columns @ columns.T if subtracts else np.empty((0, 0))
    )


def _leaves_out_few(fold: Fold, n: int) -> bool:
    return 2 * len(fold.train) > n and np.bincount(fold.train).max() == 1


def fold_data(
    data: Problem, shared: SharedColumns, folds: Sequence[Fold], weights: Floats
) -> FoldData:
    """The arrays for these folds, whose penalty weights have shape (K, p)."""
    n = len(data.y)
    train = np.array([np.bincount(fold.train, minlength=n) for fold in folds])[:, shared.order]
    test = np.array([np.bincount(fold.test, minlength=n) for fold in folds])[:, shared.order]
    special = (train != 1) | (test > 0)
    start, stop = special.argmax(axis=1), (n - special[:, ::-1].argmax(axis=1)) * special.any(1)
    times_in_v = 1 - train if len(shared.base) else train
    n_train, n_rows = train.sum(axis=1), times_in_v.sum(axis=1)
    rows = np.zeros((len(folds), n_rows.max() + 1), np.intp)
    in_use = np.arange(rows.shape[1]) < n_rows[:, None]
    rows[in_use] = np.tile(np.arange(n), len(folds)).repeat(times_in_v.ravel())
    return FoldData(
        columns=shared.columns,
        y=data.y[shared.order],
        base=shared.base,
        recentre=bool(data.fit_intercept),
        weights=kernel_array(weights[:, shared.variables] * n_train[:, None]),
        train=kernel_array(train),
        test=kernel_array(test / np.maximum(test.sum(axis=1, keepdims=True), 1)),
        n_train=n_train,
        held_out=np.column_stack([start, stop]),
        rows=rows,
        n_rows=n_rows,
    )
