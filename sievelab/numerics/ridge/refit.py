"""Ridge, adaptive-ridge and OLS fits on the supports of a Lasso path."""

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.numerics.lasso.path import Path
from sievelab.numerics.ridge.path import support_ridge


class Refits:
    """Fits on the supports of `path`, which is the Lasso on these `rows` of X and y.

    With G = X'X / n and c = X'y / n on a support, a fit solves (G + μΛ) b = c. Λ is the identity,
    or if `adaptive` has entries alpha / |Lasso coefficient|, so that μ = 1 returns the Lasso.
    """

    def __init__(self, X: Floats, y: Floats, rows: Indices, path: Path) -> None:
        supports = [path.support(i) for i in range(len(path.alphas))]
        is_used = np.bincount(np.concatenate(supports), minlength=X.shape[1]) > 0
        self._path, self._positions = path, np.cumsum(is_used) - 1
        self._X, self._y = X.compress(is_used, axis=1), y - path.y_mean
        self._X -= path.x_mean[is_used]
        columns = self._X[rows]
        self._gram = columns.T @ columns / rows.size
        self._moments = self._y[rows] @ columns / rows.size

    def coefs(self, i: int, penalties: Floats, adaptive: bool) -> Floats:
        """The coefficients of the support at step i for each μ, shape (n_penalties, its size)."""
        path = self._path
        lasso, positions = path.values[i, : path.sizes[i]], self._positions[path.support(i)]
        spread = np.sqrt(np.abs(lasso) / path.alphas[i]) if adaptive else np.ones(lasso.size)
        return support_ridge(self._gram, self._moments, positions, spread, penalties)

    def residuals(self, test: Indices, steps: Indices, penalties: Floats, adaptive: bool) -> Floats:
        """The residuals of the `test` rows, shape (n_steps, n_penalties, n_test)."""
        columns = self._X[test].T.copy()
        predictions = [
            self.coefs(i, penalties, adaptive) @ columns[self._positions[self._path.support(i)]]
            for i in steps
        ]
        return self._y[test] - np.array(predictions)
