"""The cross-validated Lasso."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.core.checks import check_choice
from sievelab.core.seeding import seed_from
from sievelab.methods.base import ColumnWeights, Regressor
from sievelab.methods.stages import shared_stage, warn
from sievelab.numerics.lasso.groups import TunedGroups
from sievelab.numerics.lasso.solve import check_grid, checked_alphas, checked_weights
from sievelab.numerics.linalg.scaling import Standardized, standardize_for_lasso
from sievelab.numerics.tuning.folds import RULES, check_cv, make_folds
from sievelab.numerics.tuning.lasso_cv import TunedLasso, cross_validate_lasso
from sievelab.numerics.tuning.styles import CV_STYLES, STANDARD


class LassoStage(NamedTuple):
    """A tuned Lasso, in the units of the standardised `columns`."""

    columns: Standardized
    folds: list[Fold]
    lasso: TunedLasso


def warn_at_floor(tuned: TunedLasso | TunedGroups) -> None:
    """Warn if tuning chose the grid's last value."""
    if tuned.at_floor:
        warn("Tuning chose the smallest alpha of the grid. A lower floor may fit better.")


@dataclass(repr=False, eq=False)
class LassoCV(ColumnWeights, Regressor):
    """The Lasso, with its penalty chosen by cross-validation.

    It minimises `RSS / (2n) + alpha * sum(w_j |b_j|)` exactly. It is tuned to predict, with
    `predict(X)`, and controls no error rate: it often selects some null variables too.

    Parameters
    ----------
    cv : a number of shuffled folds, "loo", a scikit-learn splitter, or (train, test) pairs;
        one pair is a validation set
    rule : "min", or "1se" for the largest alpha within one standard error of the minimum
    cv_style : "standard", or "quadrupen" to tune as that R package does, for Bécu et al.'s
        results. Its 1-SE rule is far stricter, and its floor is 0.005 unless n < p
    alphas : the grid. By default it is log-spaced, down from the smallest alpha that selects
        nothing
    n_alphas : the number of values in the default grid
    floor : the default grid's last alpha over its first; by default 0.01 if n < p, else 1e-4
    weights : array of shape (p,), from 0 (unpenalised) to infinity (left out)
    standardize : penalise the coefficients of columns scaled to unit variance
    fit_intercept : if False nothing is centred, and columns are scaled to unit mean square
    early_stop : end the path once the cross-validated error has clearly turned upwards, unless
        a path on all rows finds a lower error ahead
    random_state : seeds the folds

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_`, in the units of X and y
    alpha_ : the chosen penalty
    alphas_, mse_path_ : the alphas tried, and their errors of shape (n_alphas, n_folds)

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.LassoCV(random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    cv: Any = 10
    _: KW_ONLY
    rule: str = "min"
    cv_style: str = STANDARD
    alphas: Any = None
    n_alphas: int = 100
    floor: float | None = None
    weights: Any = None
    standardize: bool = True
    fit_intercept: bool = True
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_cv(self.cv, n)
        check_choice("rule", self.rule, RULES)
        check_choice("cv_style", self.cv_style, CV_STYLES)
        check_grid(self.n_alphas, self.floor)
        checked_alphas(self.alphas)
        checked_weights(self.weights, p)

    def _fit(self, X: Floats, y: Floats) -> None:
        (_, mean, scale), _, lasso = self.stage(X, y, seed_from(self.random_state))
        warn_at_floor(lasso)
        self.alpha_ = lasso.alpha
        self.alphas_, self.mse_path_ = lasso.grid[: lasso.errors.shape[1]], lasso.errors.T
        coef = lasso.coef / scale
        self._set_model(coef, lasso.intercept - float(mean @ coef))

    def stage(self, X: Floats, y: Floats, seed: int) -> LassoStage:
        """The work of `fit` on checked arrays, shared with methods that have the same settings."""
        settings = (self.cv, self.alphas, self.weights)
        if not all(each is None or isinstance(each, Integral | str) for each in settings):
            return self._tune(X, y, seed)
        grid = (self.n_alphas, self.floor, self.early_stop)
        tuning = (self.cv, self.rule, self.cv_style)
        key = ("lasso", tuning, grid, self.standardize, self.fit_intercept, seed)
        return shared_stage(X, y, key, lambda: self._tune(X, y, seed))

    def _tune(self, X: Floats, y: Floats, seed: int) -> LassoStage:
        columns, folds = self._scaled(X), make_folds(len(y), self.cv, seed)
        lasso = cross_validate_lasso(
            columns.X,
            y,
            folds,
            alphas=checked_alphas(self.alphas),
            weights=checked_weights(self.weights, X.shape[1]),
            n_alphas=self.n_alphas,
            floor=self.floor,
            rule=self.rule,
            early_stop=self.early_stop,
            fit_intercept=self.fit_intercept,
            is_centred=True,
            style=self.cv_style,
        )
        return LassoStage(columns, folds, lasso)

    def _scaled(self, X: Floats) -> Standardized:
        if self.fit_intercept:
            return standardize_for_lasso(X, scale=self.standardize)
        size = np.sqrt(np.mean(X**2, axis=0))
        scale = np.where((size > 0) & self.standardize, size, 1.0)
        return Standardized(X / scale, np.zeros_like(size), scale)
