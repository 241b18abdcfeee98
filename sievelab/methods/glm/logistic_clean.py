"""Screen and clean for a binomial response."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.linear_model import LogisticRegression

from sievelab.core.arrays import Floats
from sievelab.core.errors import NotApplicableError
from sievelab.core.seeding import seed_from
from sievelab.methods.base import ColumnWeights, check_rows
from sievelab.methods.cleaning import limit_for_ols
from sievelab.methods.glm.families import mean_response
from sievelab.methods.glm.penalized import PenalizedGLM
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.screening import Screen, split_rows
from sievelab.numerics.glm.null import null_intercept
from sievelab.numerics.inference.least_squares import Tested, ols_t_test
from sievelab.numerics.linalg.scaling import center, standardize

# The ridge penalty of a covariate. It keeps the coefficient finite where a level has one class.
_NEXT_TO_NONE = 1e-6


@dataclass(repr=False, eq=False)
class LogisticScreenAndClean(ColumnWeights, PValueSelector):
    """Select variables for a response of 0 and 1, at a nominal error rate.

    It screens by a logistic Lasso on half of the rows, and tests on the other half.

    A variable is tested by its partial correlation with the residuals of an adaptive-ridge
    logistic model of the other screened variables. Those residuals do not depend on it, so the
    t-test is exact where it is normal given the others, however poor that model is. Wald's and
    the likelihood-ratio test reject too often with so many variables a row.

    Parameters
    ----------
    level, correction : the nominal error rate over the screened variables, and how to hold it:
        "bh", "by", "holm", "bonferroni" or "none"
    weights : the screen's, as in `PenalizedGLM`. A column with weight 0 is a covariate: it is in
        both models, and is not tested
    cv, floor, early_stop : the screen's, as in `PenalizedGLM`
    random_state : seeds the split and the folds

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    screened_ : mask of shape (p,), the variables that were tested
    pvalues_, adjusted_pvalues_, statistics_ : arrays of shape (p,); the statistic is |t|
    coef_, intercept_ : the cleaning model of all screened variables, in log odds
    alpha_ : the screen's penalty

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 20))
    >>> y = rng.binomial(1, 1 / (1 + np.exp(-2 * X[:, 0] + 2 * X[:, 1])))
    >>> model = sievelab.LogisticScreenAndClean(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1]
    """

    family: ClassVar[str] = "binomial"

    level: float = 0.05
    _: KW_ONLY
    correction: str = "bh"
    weights: Any = None
    cv: Any = None
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_rows(n, 6 + 2 * int(np.sum(self._given_weights(p) == 0)), "Screen and clean")
        self._lasso(0).check((n + 1) // 2, p)

    def fit(self, X: Any, y: Any, validation: tuple[Any, Any] | None = None) -> Self:
        """Fit to X of shape (n, p) and y of 0 and 1. A validation set (X, y) tunes the screen."""
        if np.shape(y)[1:] not in ((), (1,)) or not np.isin(y, (0, 1)).all():
            raise NotApplicableError("Logistic screen and clean needs a y of 0 and 1.")
        X, y = self._checked_data(X, y)
        self.check(*X.shape)
        seed = seed_from(self.random_state)
        first, second = split_rows(len(y), 2, seed)
        lasso = self._lasso(seed).fit(X[first], y[first], validation)
        weights = self._given_weights(X.shape[1])
        kept = np.flatnonzero(lasso.support_ & (weights > 0))
        scale = X[first][:, kept].std(axis=0)
        screen = Screen(kept, lasso.coef_[kept] * scale, scale, lasso.alpha_, len(first))
        screen = limit_for_ols(screen, len(second) - int(np.sum(weights == 0)))
        self.alpha_ = screen.alpha
        self.screened_ = np.isin(np.arange(X.shape[1]), screen.variables)
        self._clean(X[second], y[second], screen, weights)
        return self

    def _clean(self, X: Floats, y: Floats, screen: Screen, weights: Floats) -> None:
        tested, covariates = screen.variables, np.flatnonzero(weights == 0)
        adjusters, _, scale = standardize(X[:, covariates])
        Z = np.column_stack([screen.data(X, y, np.arange(len(y)))[0], adjusters])
        penalty = np.append(
            screen.adaptive_penalty() * weights[tested], np.full(len(covariates), _NEXT_TO_NONE)
        )
        self._set_tests(tested, residual_t_test(Z, y, penalty, len(tested)))
        coef, intercept = ridge_logistic(Z, y, penalty)
        coef /= np.append(screen.scale, scale)
        self.coef_ = self._spread(np.append(tested, covariates), coef, 0.0)
        self.intercept_ = intercept - float(X.mean(axis=0) @ self.coef_)

    def _lasso(self, seed: int) -> PenalizedGLM:
        settings = {"cv": self.cv, "floor": self.floor, "early_stop": self.early_stop}
        return PenalizedGLM("binomial", weights=self.weights, random_state=seed, **settings)


def ridge_logistic(Z: Floats, y: Floats, penalty: Floats) -> tuple[Floats, float]:
    """The coefficients and intercept that minimise `(deviance + sum(penalty_j b_j²)) / 2`."""
    if not Z.size or np.ptp(y) == 0:
        return np.zeros(Z.shape[1]), null_intercept("binomial", y)
    root = np.sqrt(penalty)
    fitted = LogisticRegression(solver="newton-cholesky", tol=1e-8).fit(Z / root, y)
    return fitted.coef_[0] / root, float(fitted.intercept_[0])


def residual_t_test(Z: Floats, y: Floats, penalty: Floats, count: int | None = None) -> Tested:
    """Test each centred column, or the first `count`, on the residuals of the model without it."""
    m = Z.shape[1] if count is None else count
    found = {name: np.zeros(m) for name in Tested._fields}
    for j in range(m):
        others = np.delete(Z, j, axis=1)
        coef, intercept = ridge_logistic(others, y, np.delete(penalty, j))
        residuals = y - mean_response("binomial", others @ coef + intercept)
        for name, values in ols_t_test(Z, center(residuals)[0])._asdict().items():
            found[name][j] = values[j]
    return Tested(**found)
