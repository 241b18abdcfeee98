"""Lasso solutions on a grid, stored by their non-zeros."""

from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import kernel, kernel_array


@dataclass(frozen=True)
class Path:
    """Solutions at decreasing alphas. Row i of `variables` and `values` has `sizes[i]` entries.

    The solution at `alphas[i]` predicts `y_mean + (x - x_mean) @ coef(i)`.
    """

    alphas: Floats
    sizes: Indices
    variables: Indices
    values: Floats
    x_mean: Floats
    y_mean: float

    def support(self, i: int) -> Indices:
        """The variables that are non-zero at `alphas[i]`, in order of entry."""
        return self.variables[i, : self.sizes[i]]

    def coef(self, i: int) -> Floats:
        """The coefficients at `alphas[i]`, shape (p,)."""
        coef = np.zeros(len(self.x_mean))
        coef[self.support(i)] = self.values[i, : self.sizes[i]]
        return coef

    def intercept(self, i: int) -> float:
        """The intercept at `alphas[i]`."""
        return self.y_mean - float(self.x_mean[self.support(i)] @ self.values[i, : self.sizes[i]])

    def coefs(self) -> Floats:
        """All coefficients, shape (p, n_alphas)."""
        coefs = np.zeros((len(self.x_mean), len(self.alphas)))
        i, position = np.nonzero(np.arange(self.values.shape[1]) < self.sizes[:, None])
        coefs[self.variables[i, position], i] = self.values[i, position]
        return coefs

    def predict(self, X: Floats) -> Floats:
        """Predictions for the rows of X at every alpha, shape (n_rows, n_alphas)."""
        columns = kernel_array((X - self.x_mean).T)
        return fitted_values(columns, self.sizes, self.variables, self.values).T + self.y_mean


@kernel
def fitted_values(columns: Floats, sizes: Indices, variables: Indices, values: Floats) -> Floats:
    """X @ coef for each solution, shape (n_alphas, n), from `columns` = X' of shape (p, n)."""
    n = columns.shape[1]
    fitted = np.zeros((len(sizes), n))
    for i in range(len(sizes)):
        for k in range(sizes[i]):
            column, value = columns[variables[i, k]], values[i, k]
            for row in range(n):
                fitted[i, row] += value * column[row]
    return fitted
