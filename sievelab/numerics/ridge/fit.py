"""Ridge regression with one penalty a column: minimise `|y - Xb|² + sum(Λ_j b_j²)`.

X and y come centred. With `A = inv(X'X + Λ)`, the hat matrix is `H = X A X'`. Leaving out column
j takes `w_j w_j' / A_jj` from it, where w_j is row j of `W = A X'`; so one inverse serves the
full model and every reduced one (Bécu, Grandvalet, Ambroise and Dalmasso, Appendix B).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError
from sievelab.numerics.linalg.rounding import residual_sum


@dataclass(frozen=True)
class RidgeFit:
    """The fit of y, shape (n,), on X, shape (n, m); m may exceed n."""

    X: Floats
    y: Floats
    penalty: Floats  # (m,) the diagonal of Λ
    root: Floats  # (m, m), with root @ root.T = A
    influence: Floats  # (m, n) W
    pivots: Floats  # (m,) 1 / A_jj
    coef: Floats  # (m,)
    residual: Floats  # (n,)

    @property
    def rss(self) -> float:
        """The full model's residual sum of squares."""
        return residual_sum(self.residual, self.y)

    def times_hat(self, Z: Floats) -> Floats:
        """HZ, in the cheaper of two ways."""
        n, m = self.X.shape
        return self._hat @ Z if n < 2 * m else self.X @ (self.influence @ Z)

    @cached_property
    def _hat(self) -> Floats:
        return self.X @ self.influence

    def reduced_residuals(self) -> Floats:
        """Row j holds the residuals of the fit without column j; shape (m, n)."""
        return self.residual + (self.coef * self.pivots)[:, None] * self.influence

    def gains(self) -> Floats:
        """RSS0 - RSS1 for each column, computed without subtracting the two."""
        shift = self.coef * self.pivots
        return shift * (2 * self.influence @ self.residual + shift * self.influence_squares())

    def influence_squares(self) -> Floats:
        """The diagonal of `W W' = A X'X A`."""
        return np.einsum("ji,ji->j", self.influence, self.influence)

    def residual_df(self) -> float:
        """n - 1 - tr H."""
        return len(self.y) - 1 - float(np.einsum("ji,ij->", self.influence, self.X))


def fit_ridge(X: Floats, y: Floats, penalty: Floats) -> RidgeFit:
    """Fit with the finite penalties of shape (m,), m >= 1; they may be 0 if X has full rank."""
    matrix = X.T @ X
    matrix[np.diag_indices_from(matrix)] += penalty
    factor, failed = linalg.lapack.dpotrf(matrix)
    if failed:
        raise InputError("The columns are collinear and the ridge penalty is too small to cope.")
    root = linalg.lapack.dtrtri(factor)[0]
    inverse = root @ root.T
    influence = inverse @ X.T
    coef = influence @ y
    return RidgeFit(X, y, penalty, root, influence, 1 / inverse.diagonal(), coef, y - X @ coef)
