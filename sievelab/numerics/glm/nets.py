"""Elastic-net problems of any family, each with the solver that suits it.

They minimise `deviance / (2n) + alpha * sum(w_j (r |b_j| + (1 - r) b_j² / 2))`, with r the
`l1_ratio`. X has centred columns. A model is an array of shape (p + 1,), the intercept last.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.glm.batched import NewtonPaths, Observations
from sievelab.numerics.jit.compile import warm_up
from sievelab.numerics.lasso.batched import BatchedPaths
from sievelab.numerics.lasso.fold_data import prepare, share
from sievelab.numerics.lasso.lockstep import SEGMENT, Lockstep, all_rows
from sievelab.numerics.linalg.scaling import center

# On the KKT conditions, as a share of the largest alpha: in the folds, and on all rows.
_FOLD_TOLERANCE, _FINAL_TOLERANCE = 1e-7, 1e-10
# A gradient within this many times its rounding error is taken for 0.
_NOTHING_LEFT = 1e3
# So is what the least ridge part leaves of one where all rows are separated.
_LEFT_BY_SEPARATION = 1e-5


class Net:
    """A problem, whose paths have not been solved yet.

    Attributes
    ----------
    weights : shape (p,), from 0 (unpenalised) to infinity (left out)
    largest_alpha : the smallest that selects no penalised variable; 0 if every alpha does that
    n_separated : how many rows the unpenalised columns alone predict with certainty
    """

    family: str
    n_rows: int
    weights: Floats
    largest_alpha: float
    n_separated = 0

    def paths(self, folds: Sequence[Fold], weights: Floats, alphas: Floats) -> Lockstep:
        """The folds' paths at decreasing `alphas`, with penalty weights of shape (K, p)."""
        raise NotImplementedError

    def models(self, alphas: Floats) -> Iterator[Floats]:
        """The model of all rows at each of the decreasing `alphas`."""
        raise NotImplementedError

    def has_converged(self) -> bool:
        """Whether every solution so far has met its KKT conditions."""
        return True


def elastic_net(
    family: str, X: Any, y: Floats, l1_ratio: float = 1.0, weights: Floats | None = None
) -> Net:
    """The problem of these data. It checks no input."""
    weights = np.ones(X.shape[1]) if weights is None else weights
    if family == "gaussian" and l1_ratio == 1:
        return GaussianLasso(X, y, weights)
    return NewtonNet(family, X, y, l1_ratio, weights)


class GaussianLasso(Net):
    """Its path is piecewise linear, so the homotopy solves it exactly."""

    def __init__(self, X: Any, y: Floats, weights: Floats) -> None:
        self.family, self.n_rows = "gaussian", len(y)
        self._data = prepare(X, y, weights, fit_intercept=True, is_centred=True)
        self.weights, self.largest_alpha = weights, self._data.alpha_max()

    def paths(self, folds: Sequence[Fold], weights: Floats, alphas: Floats) -> BatchedPaths:
        return BatchedPaths(self._data, share(self._data, folds, weights), folds, weights, alphas)

    def models(self, alphas: Floats) -> Iterator[Floats]:
        batch = self.paths([all_rows(self.n_rows)], self.weights[None], alphas)
        batch.finish()
        path = batch.paths()[0]
        return (np.append(path.coef(i), path.intercept(i)) for i in range(len(alphas)))


class NewtonNet(Net):
    """Any other. With an `l1_ratio` of 0 it is ridge, which has no largest alpha."""

    def __init__(self, family: str, X: Any, y: Floats, l1_ratio: float, weights: Floats) -> None:
        self.family, self.n_rows = family, len(y)
        y, self._offset = center(y) if family == "gaussian" else (y, 0.0)
        self._data, self._l1_ratio, self.weights = Observations(family, X, y), l1_ratio, weights
        self._everyone = [all_rows(len(y))]
        top = NewtonPaths(self._data, self._everyone, weights[None], l1_ratio, np.empty(0), 0.0)
        self.n_separated = int(top.is_separated.sum())
        is_penalised = (weights > 0) & (weights < np.inf)
        gradient = np.abs(top.solutions.residuals[0, 0] @ X)[is_penalised] / len(y)
        gradient[gradient < _NOTHING_LEFT * self._data.rounding] = 0.0
        if self.n_separated and gradient.max(initial=0.0) < _LEFT_BY_SEPARATION:
            gradient[:] = 0.0
        largest_l1 = float((gradient / weights[is_penalised]).max(initial=0.0))
        self.largest_alpha = largest_l1 / l1_ratio if l1_ratio else np.inf
        # Small weights raise the largest alpha, which must not loosen the tolerance.
        self._unit = min(largest_l1, float(gradient.max(initial=0.0)))

    def paths(self, folds: Sequence[Fold], weights: Floats, alphas: Floats) -> NewtonPaths:
        tolerance = _FOLD_TOLERANCE * self._unit
        return NewtonPaths(self._data, folds, weights, self._l1_ratio, alphas, tolerance)

    def models(self, alphas: Floats) -> Iterator[Floats]:
        problem = self._data, self._everyone, self.weights[None], self._l1_ratio, alphas
        path = NewtonPaths(*problem, _FINAL_TOLERANCE * self._unit)
        for i in range(len(alphas)):
            while path.solutions.n_exact[0] <= i:
                path.advance(SEGMENT)
            model = path.model(0, i)
            model[-1] += self._offset
            yield model

    def has_converged(self) -> bool:
        return self._data.has_converged


@warm_up
def _warm_up() -> None:
    next(elastic_net("poisson", np.eye(3), np.arange(3.0)).models(np.ones(1)))
