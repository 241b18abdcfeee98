"""Ridge, adaptive-ridge and OLS fits on the supports of a Lasso path."""

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.folds import Fold
from sievelab.numerics.path import Path
from sievelab.numerics.ridge_path import support_ridge


class Refits:
    """Fits on the supports at some `steps` of a path, from the rows that the path was fitted to.

    With G = X'X / n and c = X'y / n on a support, a fit solves (G + μΛ) b = c. Λ is the identity,
    or if `adaptive` has entries alpha / |Lasso coefficient|, so that μ = 1 returns the Lasso.
    """

    def __init__(self, X: Floats, y: Floats, path: Path, steps: Indices, adaptive: bool) -> None:
        self.path, self.adaptive = path, adaptive
        self.used = np.unique(np.concatenate([path.support(i) for i in steps]))
        columns = self.centred(X)
        self.gram = columns.T @ columns / len(y)
        self.moments = (y - path.y_mean) @ columns / len(y)

    def centred(self, X: Floats) -> Floats:
        """The columns that any of the supports holds, less their means on the fitted rows."""
        return X[:, self.used] - self.path.x_mean[self.used]

    def positions(self, i: int) -> Indices:
        """Where the support at step i lies among those columns."""
        return np.searchsorted(self.used, self.path.support(i))

    def coefs(self, i: int, penalties: Floats) -> Floats:
        """The coefficients of the support at step i for each μ, shape (n_penalties, its size)."""
        lasso = self.path.values[i, : self.path.sizes[i]]
        spread = (
            np.sqrt(np.abs(lasso) / self.path.alphas[i]) if self.adaptive else np.ones(lasso.size)
        )
        return support_ridge(self.gram, self.moments, self.positions(i), spread, penalties)


def refit_errors(
    X: Floats, y: Floats, fold: Fold, path: Path, steps: Indices, penalties: Floats, adaptive: bool
) -> Floats:
    """Mean squared errors on a fold's test rows, shape (n_steps, n_penalties).

    `path` is the Lasso on the fold's training rows, so the test rows shape no support.
    """
    refits = Refits(X[fold.train], y[fold.train], path, steps, adaptive)
    columns, response = refits.centred(X[fold.test]).T.copy(), y[fold.test] - path.y_mean
    predictions = [refits.coefs(i, penalties) @ columns[refits.positions(i)] for i in steps]
    errors: Floats = np.mean((np.array(predictions) - response) ** 2, axis=2)
    return errors
