"""The adaptive lasso, tuned by standard or by nested cross-validation."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from sievelab.core.arrays import Floats, Fold
from sievelab.core.checks import check_choice, check_positive
from sievelab.core.errors import InputError, NotApplicableError
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Regressor, check_rows
from sievelab.methods.lasso import LassoCV, warn_at_floor
from sievelab.methods.stages import shared_stage, warn
from sievelab.numerics.lasso.solve import check_grid, default_floor
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.numerics.ridge.path import cross_validated_ridge, least_squares
from sievelab.numerics.tuning.folds import RULES, check_cv, make_folds
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso

INITIALS = ("lasso", "ridge", "ols")
TUNINGS = ("nested", "standard")
# For RSS / n + μ |b|² on standardised columns, ten values a decade.
RIDGE_PENALTIES = np.geomspace(1e3, 1e-3, 61)


@dataclass(repr=False, eq=False)
class AdaptiveLasso(Regressor):
    """The adaptive lasso, which penalises a variable less if a first estimate found it strong.

    It minimises `RSS / (2n) + alpha * sum(|b_j| / |c_j|^exponent)`, c being that estimate.
    Columns are standardised and there is an intercept. A column with c_j = 0 is left out.

    Parameters
    ----------
    initial : the first estimate: "lasso" (the one-step lasso) or "ridge", each tuned with `cv`;
        "ols", which needs more rows than columns; or any estimator with `coef_`
    tuning : "nested" computes the first estimate again on each fold's training rows, its own
        cross-validation included. "standard" computes it once, so the held-out rows have shaped
        the weights and the error is too hopeful
    exponent : a positive number
    cv, rule, random_state : as for `LassoCV`
    n_alphas, floor : as for `LassoCV`, for the weighted fit alone. The grid comes from all the
        rows, and its default floor counts only the columns that are left in
    early_stop : as for `LassoCV`, in both stages. Under standard tuning the weighted fit always
        follows the whole path, because its error can rise and then fall lower

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_`, in the units of X and y
    alpha_ : the chosen penalty
    weights_ : the penalty weights of the standardised columns, shape (p,)
    fold_weights_ : those that each fold used, shape (n_folds, p)
    alphas_, mse_path_ : the alphas tried, and their errors of shape (n_alphas, n_folds)

    References
    ----------
    Ballout, Étiévant and Viallon (2022). On the use of cross-validation for the calibration of
    the tuning parameter in the adaptive lasso. Preprint.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.AdaptiveLasso(random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    initial: Any = "lasso"
    _: KW_ONLY
    tuning: str = "nested"
    exponent: float = 1.0
    cv: Any = 10
    rule: str = "min"
    n_alphas: int = 100
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        if not hasattr(self.initial, "fit"):
            check_choice("initial", self.initial, INITIALS)
        check_choice("tuning", self.tuning, TUNINGS)
        check_positive("exponent", self.exponent)
        check_cv(self.cv, n)
        check_choice("rule", self.rule, RULES)
        check_grid(self.n_alphas, self.floor)
        if self.tuning == "nested" and self.initial in ("lasso", "ridge"):
            check_nesting(self.cv, n)

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        folds = make_folds(len(y), self.cv, seed)
        self._check_ols_applies(X, folds)
        Z, mean, scale = standardize(X)
        weights = self._weights(X, y, scale, seed)
        fold_weights = np.tile(weights, (len(folds), 1))
        if self.tuning == "nested":
            for k, (train, _) in enumerate(folds):
                fold_weights[k] = self._weights(X[train], y[train], scale, seed)

        # One column stays in any case, so that an empty first estimate needs no path of its own.
        used = np.isfinite(weights) | np.isfinite(fold_weights).any(axis=0)
        used[0] = True
        lasso = cross_validate_lasso(
            Z if used.all() else Z[:, used],
            y,
            folds,
            weights=weights[used],
            fold_weights=fold_weights[:, used] if self.tuning == "nested" else None,
            n_alphas=self.n_alphas,
            floor=self.floor or default_floor(len(y), int(np.isfinite(weights).sum())),
            rule=self.rule,
            early_stop=self.early_stop and self.tuning == "nested",
            is_centred=True,
        )
        warn_at_floor(lasso)
        self.weights_, self.fold_weights_, self.alpha_ = weights, fold_weights, lasso.alpha
        self.alphas_, self.mse_path_ = lasso.grid[: lasso.errors.shape[1]], lasso.errors.T
        coef = np.zeros(X.shape[1])
        coef[used] = lasso.coef / scale[used]
        self._set_model(coef, lasso.intercept - float(mean @ coef))

    def _weights(self, X: Floats, y: Floats, scale: Floats, seed: int) -> Floats:
        """Weights from these rows alone, for columns that were divided by `scale`."""
        estimate, own_scale = self._first_estimate(X, y, seed)
        with np.errstate(divide="ignore", over="ignore"):
            return own_scale / scale / np.abs(estimate) ** self.exponent

    def _first_estimate(self, X: Floats, y: Floats, seed: int) -> tuple[Floats, Floats]:
        """The coefficients of the columns as standardised on these rows, and their scales."""
        if self.initial == "lasso":
            columns, _, lasso = LassoCV(self.cv, early_stop=self.early_stop).stage(X, y, seed)
            if lasso.at_floor:
                warn("The first Lasso chose its smallest alpha. Try initial=LassoCV(floor=...).")
            return lasso.coef, columns.scale
        Z, _, scale = standardize(X)
        if self.initial == "ols":
            return least_squares(Z, center(y)[0]), scale
        if self.initial == "ridge":
            return _ridge(X, y, Z, self.cv, seed, self.early_stop), scale
        return coefficients(self.initial, X, y, seed) * scale, scale

    def _check_ols_applies(self, X: Floats, folds: list[Fold]) -> None:
        n, p = X.shape
        nested = self.tuning == "nested"
        rows = min(fold.train.size for fold in folds) if nested else n
        if self.initial == "ols" and p >= rows:
            raise NotApplicableError(
                f"OLS weights need more rows than columns, but there are {p} columns and {rows} "
                f"rows{' in a training fold' if nested else ''}. Use initial='lasso' or 'ridge'."
            )


def check_nesting(cv: Any, n: int) -> None:
    """Refuse a `cv` that cannot be applied again to a fold's training rows."""
    if isinstance(cv, Integral | str):
        least = 3 if isinstance(cv, str) else math.ceil(int(cv) ** 2 / (int(cv) - 1))
        check_rows(n, least, f"Nested cross-validation with cv={cv!r}")
    elif not hasattr(cv, "split"):
        raise InputError(
            "A list of folds cannot be applied again within a fold. Give cv as a number or a "
            "splitter, or give `initial` as an estimator with its own cv."
        )


def _ridge(X: Floats, y: Floats, Z: Floats, cv: Any, seed: int, early_stop: bool) -> Floats:
    def tune() -> Floats:
        folds = make_folds(len(y), cv, seed)
        return cross_validated_ridge(Z, center(y)[0], folds, RIDGE_PENALTIES, early_stop)[0]

    if not isinstance(cv, Integral | str):
        return tune()
    return shared_stage(X, y, ("ridge_weights", str(cv), seed, early_stop), tune)


def coefficients(estimator: Any, X: Floats, y: Floats, seed: int, **settings: Any) -> Floats:
    """Fit a copy of a user's estimator, with our seed and settings where it has left them None."""
    estimator = clone(estimator)
    for name, value in {"random_state": seed, **settings}.items():
        if estimator.get_params().get(name, 0) is None:
            estimator.set_params(**{name: value})
    coef = getattr(estimator.fit(X, y), "coef_", None)
    if coef is None or np.size(coef) != X.shape[1] or not np.isfinite(coef).all():
        raise InputError(
            f"A {type(estimator).__name__} gives no finite coef_ for each column, so it gives no "
            "weights. Use a linear model as `initial`."
        )
    return np.ravel(coef).astype(float)
