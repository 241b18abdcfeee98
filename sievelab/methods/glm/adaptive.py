"""The adaptive lasso for each family of response, tuned by standard or nested cross-validation."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_positive
from sievelab.methods.adaptive_lasso import RIDGE_PENALTIES, TUNINGS, check_nesting, coefficients
from sievelab.methods.base import ColumnWeights
from sievelab.methods.glm.candidates import Choice, Data
from sievelab.methods.glm.paths import NetPath
from sievelab.methods.glm.tuned import TunedModel
from sievelab.methods.stages import warn
from sievelab.numerics.glm.nets import elastic_net
from sievelab.numerics.glm.null import null_residuals
from sievelab.numerics.lasso.solve import alpha_grid, check_grid
from sievelab.numerics.linalg.scaling import standardize_for_lasso

INITIALS = ("lasso", "ridge")


@dataclass(repr=False, eq=False)
class AdaptiveGLM(ColumnWeights, TunedModel):
    """The adaptive lasso for a Gaussian, binary, count or survival response.

    It minimises `deviance / (2n) + alpha * sum(w_j |b_j| / |c_j|^exponent)`, c being a first
    estimate, so that variables which looked strong are penalised less.

    This is `AdaptiveLasso` for any family. Columns are standardised, and a penalised column with
    c_j = 0 is left out.

    Parameters
    ----------
    family, cv, n_alphas, floor, random_state : as in `PenalizedGLM`
    initial : the first estimate: "lasso" (the one-step lasso) or "ridge", each of the same family
        and tuned in the same way; or any estimator with `coef_`
    tuning : "nested" computes the first estimate again on each fold's training rows, its own
        cross-validation included. "standard" computes it once. On a validation set they are alike
    exponent : a positive number
    weights : w, as in `PenalizedGLM`. They hold in both stages
    early_stop : as in `PenalizedGLM`. Under standard tuning the weighted fit always follows the
        whole path, because its deviance can rise and then fall lower

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_`, on the scale of the link and in the units of X
    alpha_ : the chosen penalty
    weights_ : the penalty weights of the standardised columns, shape (p,)
    fold_weights_ : those that each fold used, shape (n_folds, p)
    alphas_, deviance_path_ : the alphas tried, and their deviances of shape (n_alphas, 1)

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 50))
    >>> y = rng.poisson(np.exp(X[:, 0] - X[:, 1]))
    >>> model = sievelab.AdaptiveGLM("poisson", random_state=0).fit(X, y)
    >>> model.get_support()[:2].tolist()
    [True, True]
    >>> model.coef_[:2].round().tolist()
    [1.0, -1.0]
    """

    takes_lazy = True

    family: str | None = None
    _: KW_ONLY
    initial: Any = "lasso"
    tuning: str = "nested"
    exponent: float = 1.0
    weights: Any = None
    cv: Any = None
    n_alphas: int = 100
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        if not hasattr(self.initial, "fit"):
            check_choice("initial", self.initial, INITIALS)
        check_choice("tuning", self.tuning, TUNINGS)
        check_positive("exponent", self.exponent)
        check_grid(self.n_alphas, self.floor)
        self._given_weights(p)
        if self.tuning == "nested" and self.initial in INITIALS and not self._insists():
            check_nesting(self.cv or 2, n)

    def _tune(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Choice:
        folds, is_nested = self._folds(len(y), held, seed), self.tuning == "nested"
        self.weights_ = self._adaptive_weights(Z, y, held, seed)
        self.fold_weights_ = np.tile(self.weights_, (len(folds), 1))
        for k, fold in enumerate(folds if is_nested else ()):
            self.fold_weights_[k] = self._weights_in_fold(Z, y, fold.train, seed)
        net = elastic_net(self._family, Z, y, weights=self.weights_)
        shape = len(y), int(np.isfinite(self.weights_).sum())
        grid = alpha_grid(net.largest_alpha, self.n_alphas, self.floor, shape)
        candidates = NetPath(self._family, grid, net, self.fold_weights_)
        choice = candidates.choose(folds, held, self.early_stop and is_nested)
        self._keep_alpha(grid, choice)
        return choice

    def _weights_in_fold(self, Z: Floats, y: Floats, rows: Indices, seed: int) -> Floats:
        """Weights for the columns of Z from these rows alone, on which they are scaled anew."""
        columns, _, scale = standardize_for_lasso(Z, rows)
        return scale * self._adaptive_weights(columns, y[rows], None, seed)

    def _adaptive_weights(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Floats:
        given = self._given_weights(Z.shape[1])
        if not np.isfinite(given[given > 0]).any():
            return given
        if self.initial == "lasso":
            estimate = self._first_lasso(Z, y, given, held, seed)
        elif self.initial == "ridge":
            estimate = self._first_ridge(Z, y, given, held, seed)
        else:
            estimate = coefficients(self.initial, np.asarray(Z), y, seed, family=self._family)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return np.where(given > 0, given / np.abs(estimate) ** self.exponent, 0.0)

    def _first_lasso(
        self, Z: Floats, y: Floats, weights: Floats, held: Data | None, seed: int
    ) -> Floats:
        net = elastic_net(self._family, Z, y, weights=weights)
        grid = alpha_grid(net.largest_alpha, 100, None, Z.shape)
        folds = self._folds(len(y), held, seed)
        choice = NetPath(self._family, grid, net).choose(folds, held, self.early_stop)
        if choice.step == len(grid) - 1 > 0:
            warn("The first Lasso chose its smallest alpha. Try initial=PenalizedGLM(floor=...).")
        return choice.model[:-1]

    def _first_ridge(
        self, Z: Floats, y: Floats, weights: Floats, held: Data | None, seed: int
    ) -> Floats:
        """Ridge stays in the span of the rows, so it is fitted to at most n turned columns."""
        Z, is_free, is_penalised = np.asarray(Z), weights == 0, (weights > 0) & (weights < np.inf)
        spread = weights[is_penalised] ** -0.5
        turn = spread[:, None] * np.linalg.svd(Z[:, is_penalised] * spread, False).Vh.T

        def turned(X: Floats) -> Floats:
            return np.column_stack([X[:, is_penalised] @ turn, X[:, is_free]])

        count = turn.shape[1]
        new_weights = np.repeat([1.0, 0.0], [count, is_free.sum()])
        net = elastic_net(self._family, turned(Z), y, 0.0, new_weights)
        grid = RIDGE_PENALTIES * _typical_curvature(self._family, y)
        held = held and (turned(held[0]), held[1])
        folds = self._folds(len(y), held, seed)
        choice = NetPath(self._family, grid, net).choose(folds, held, self.early_stop)
        estimate = np.zeros(len(weights))
        estimate[is_penalised] = turn @ choice.model[:count]
        return estimate


def _typical_curvature(family: str, y: Floats) -> float:
    """The Hessian's diagonal without variables, which sets the scale of a ridge penalty."""
    if family == "gaussian":
        return 1.0
    return float((y.mean() if family == "poisson" else null_residuals(family, y).var()) or 1.0)
