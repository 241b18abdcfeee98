"""Set up the homotopy for all the rows, or for a fold's training rows, and run it on a grid."""

from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import kernel_array
from sievelab.numerics.homotopy import Problem, follow, new_state, start
from sievelab.numerics.path import Path
from sievelab.numerics.scaling import center, standardize

NO_GRAM = np.empty((0, 0))


@dataclass(frozen=True)
class Data:
    """A Lasso problem, centred if it has an intercept."""

    X: Floats
    y: Floats
    weights: Floats
    x_mean: Floats
    y_mean: float
    fit_intercept: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.weights)

    def alpha_max(self) -> float:
        """The smallest alpha at which every penalised coefficient is 0."""
        residual, free = self.y, self.weights == 0
        if free.any():
            columns = self.X[:, free]
            columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
            residual = self.y - columns @ np.linalg.lstsq(columns, self.y)[0]
            if residual @ residual <= 1e-26 * (self.y @ self.y):
                return 0.0
        ratios = np.abs(residual @ self.X)[~free] / self.weights[~free]
        return float(ratios.max(initial=0.0)) / len(self.y)


def prepare(X: Floats, y: Floats, weights: Floats | None, fit_intercept: bool) -> Data:
    """Bring the arrays into the form that the kernels take."""
    p = X.shape[1]
    weights = np.ones(p) if weights is None else kernel_array(weights)
    if not fit_intercept:
        return Data(kernel_array(X), kernel_array(y), weights, np.zeros(p), 0.0, False)
    X, x_mean, _ = standardize(X, scale=False)
    y, y_mean = center(y)
    return Data(X, y, weights, x_mean, y_mean, True)


def solve_paths(data: Data, alphas: Floats, gram: Floats = NO_GRAM) -> Path:
    """Solve at each alpha."""
    (n, p), alphas = data.shape, kernel_array(alphas)
    rows = data.X[:0] if gram.size else data.X
    problem = Problem(gram, rows, data.y @ data.X, n * data.weights)
    capacity = min(n, p)
    state = new_state(capacity, len(rows), p)
    free: Indices = np.flatnonzero(data.weights == 0)
    start(problem, state, free, np.zeros(len(free)), 0.0)
    sizes = np.empty(len(alphas), np.intp)
    variables = np.empty((len(alphas), capacity), np.intp)
    values = np.empty((len(alphas), capacity))
    follow(problem, state, alphas, sizes, variables, values)
    return Path(alphas, sizes, variables, values, data.x_mean, data.y_mean)
