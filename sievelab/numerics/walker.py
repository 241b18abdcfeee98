"""One Lasso path in progress: for all the rows, or for a fold's training rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.cholesky import dot
from sievelab.numerics.compile import kernel, kernel_array, step
from sievelab.numerics.folds import Fold
from sievelab.numerics.homotopy import Problem, follow, new_state, start, subtract_rows
from sievelab.numerics.path import Path
from sievelab.numerics.scaling import center, standardize

NO_GRAM = np.empty((0, 0))

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each fit
# gets fresh pages from the system, which costs a small fit as much as its arithmetic.
np.empty(30 << 20, dtype=np.uint8)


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
        X, x_mean, _ = standardize(X, scale=False)
    else:
        X, x_mean = kernel_array(X), np.zeros(p)
    y, y_mean = center(y) if fit_intercept else (kernel_array(y), 0.0)
    weights = np.ones(p) if weights is None else kernel_array(weights)
    return Data(X, y, y @ X, weights, x_mean, y_mean, fit_intercept)


class Subset(NamedTuple):
    """The columns that the homotopy sees, and their Gram matrix if it is worth having."""

    variables: Indices  # (w,), increasing
    free: Indices  # The variables that some path leaves unpenalised; all are among `variables`.
    X: Floats  # (n, w)
    gram: Floats  # (w, w) or NO_GRAM
    is_complete: bool  # No variable outside can ever enter.


class Walker:
    """Follows one path along `alphas` within a subset of the columns, and keeps the solutions."""

    def __init__(self, data: Data, alphas: Floats, weights: Floats, fold: Fold | None) -> None:
        n, p = data.shape
        self.alphas, self.fold = kernel_array(alphas), fold
        self.counts = np.ones(n) if fold is None else np.bincount(fold.train, minlength=n)
        self.n_train = n if fold is None else len(fold.train)
        self.weights, self.y = self.n_train * weights, data.y
        self.recentre = data.fit_intercept and fold is not None
        self.y_mean = float(self.counts @ data.y) / self.n_train if self.recentre else 0.0
        self.sizes, self.errors = np.empty(len(alphas), np.intp), np.empty(len(alphas))
        self.variables = np.empty((len(alphas), min(self.n_train, p)), np.intp)
        self.values = np.empty(self.variables.shape)

    def begin(self, data: Data, subset: Subset, done: int) -> None:
        """Take up the path within `subset`, from the last of the first `done` solutions."""
        self.subset, self.problem = subset, self._problem(data, subset)
        width = len(subset.variables)
        self.state = new_state(min(self.n_train, width), len(self.problem.rows), width)
        if done and self.weights[self.support(done - 1)].any():
            active = np.searchsorted(subset.variables, self.support(done - 1))
            signs, alpha = np.sign(self.values[done - 1, : len(active)]), self.alphas[done - 1]
        else:
            active = (self.problem.weights == 0).nonzero()[0]
            signs, alpha = np.zeros(len(active)), 0.0
        start(self.problem, self.state, active, signs, float(alpha))
        if self.fold is not None:
            self.test_columns = kernel_array((subset.X[self.fold.test] - self.x_mean).T)
            self.test_y = self.y[self.fold.test] - self.y_mean

    def _problem(self, data: Data, subset: Subset) -> Problem:
        X, y, weights = subset.X, self.y, self.weights[subset.variables]
        self.x_mean = np.zeros(X.shape[1])
        if self.fold is None:
            rows = X[:0] if subset.gram.size else X
            return Problem(subset.gram, rows, data.xty[subset.variables], weights)
        left_out = (self.counts == 0).nonzero()[0]
        is_cheaper = len(left_out) < self.n_train == len(y) - len(left_out)
        if not (subset.gram.size and is_cheaper and self.counts.max() == 1):
            rows, y = X[self.fold.train], y[self.fold.train]
            if self.recentre:
                (rows, self.x_mean, _), y = standardize(rows, scale=False), center(y)[0]
            return Problem(NO_GRAM, rows, y @ rows, weights)
        # The centred Gram matrix of the training rows is that of all rows, less the rows left
        # out, less one more row: sqrt(n_train) times the training mean.
        rows = np.empty((len(left_out) + 1, X.shape[1]))
        rows[:-1] = X[left_out]
        if self.recentre:
            self.x_mean = rows[:-1].sum(axis=0) / -self.n_train
        rows[-1] = self.n_train**0.5 * self.x_mean
        xty = data.xty[subset.variables] - y[left_out] @ rows[:-1]
        return Problem(subset.gram, rows, xty - self.n_train * self.y_mean * self.x_mean, weights)

    def advance(self, first: int, last: int) -> None:
        """Solve at `alphas[first:last]`."""
        solutions = self.sizes[first:last], self.variables[first:last], self.values[first:last]
        follow(self.problem, self.state, self.alphas[first:last], *solutions)
        if self.fold is not None:
            _score(self.test_columns, self.test_y, *solutions, self.errors[first:last])
        if len(self.subset.variables) < len(self.weights):
            _rename(self.sizes[first:last], self.variables[first:last], self.subset.variables)

    def support(self, i: int) -> Indices:
        """The non-zero variables of solution i."""
        return self.variables[i, : self.sizes[i]]

    def training_residuals(self, first: int, last: int) -> Floats:
        """Residuals of these solutions, shape (last - first, n), 0 outside the training rows."""
        coefs = np.zeros((last - first, len(self.subset.variables)))
        for i, coef in enumerate(coefs, first):
            within = np.searchsorted(self.subset.variables, self.support(i))
            coef[within] = self.values[i, : len(within)]
        used = coefs.any(axis=0)
        fitted = coefs[:, used] @ self.subset.X[:, used].T - (coefs @ self.x_mean)[:, None]
        return (self.y - self.y_mean - fitted) * self.counts

    def path(self, data: Data, done: int) -> Path:
        """The first `done` solutions, for the data before it was centred."""
        x_mean = self.x_mean
        if len(x_mean) < len(data.x_mean):
            x_mean = np.zeros(len(data.x_mean))
            if self.recentre:  # The columns of X sum to 0, so rows that count once add nothing.
                others = (self.counts != 1).nonzero()[0]
                x_mean = (self.counts[others] - 1.0) @ data.X[others] / self.n_train
        solutions = self.sizes[:done], self.variables[:done], self.values[:done]
        return Path(self.alphas[:done], *solutions, data.x_mean + x_mean, data.y_mean + self.y_mean)


@kernel
def _score(
    columns: Floats, y: Floats, sizes: Indices, variables: Indices, values: Floats, errors: Floats
) -> None:
    """Set `errors` to each solution's mean squared error, given `columns` = X' and y."""
    residual = np.empty(len(y))
    for i in range(len(sizes)):
        for row in range(len(y)):
            residual[row] = y[row]
        subtract_rows(columns, variables[i], values[i], sizes[i], residual)
        errors[i] = dot(residual, residual, len(y)) / len(y)


@step
def _rename(sizes: Indices, variables: Indices, names: Indices) -> None:
    for i in range(len(sizes)):
        for k in range(sizes[i]):
            variables[i, k] = names[variables[i, k]]
