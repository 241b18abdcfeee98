"""The Lasso and forward selection, tuned by an information criterion."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_choice, check_count
from sievelab.methods.base import Regressor, check_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.numerics.tuning.criteria import CRITERIA, SPARE_ROWS, stepwise_by_bic, tuned_knots
from sievelab.numerics.tuning.path_seeking import seek_by_aicc


class _ByCriterion(Regressor):
    max_size: int | None

    def check(self, n: int, p: int) -> None:
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        check_rows(n, SPARE_ROWS + 1, "An information criterion")

    def _largest(self, n: int) -> int:
        return int(min(n - SPARE_ROWS, self.max_size or n))


@dataclass(repr=False, eq=False)
class CriterionLasso(_ByCriterion):
    """The Lasso, with its penalty chosen by an information criterion such as AICc or BIC.

    Columns are standardised, and the model is the point of the path that minimises the criterion.

    Parameters
    ----------
    criterion : with df the number of non-zeros,
        "aicc" is `n log(RSS / n) + 2 n df / (n - df - 1)`;
        "gcv" is `RSS / (n (1 - df / n)²)`;
        "bic" is `RSS / τ² + df log n`, τ² from the full OLS fit if n > p + 1, else var(y);
        "bic2" is the same with τ² from the path's first model of two variables
    max_size : the most variables to select, never more than n - 3. A lower bound ends the search
        where the path first passes it, which saves time when p > n

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_`, in the units of X and y
    alpha_ : the chosen penalty
    alphas_ : the path's knots, decreasing
    entry_order_ : the variables in the order in which they first enter
    coef_path_ : their coefficients at the knots, of shape (len(alphas_), len(entry_order_))
    statistics_ : the alpha at which each variable first enters, or 0

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.CriterionLasso("bic").fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> int(model.entry_order_[0])
    0
    """

    criterion: str = "aicc"
    _: KW_ONLY
    max_size: int | None = None

    def check(self, n: int, p: int) -> None:
        check_choice("criterion", self.criterion, CRITERIA)
        super().check(n, p)

    def _fit(self, X: Floats, y: Floats) -> None:
        (Z, mean, scale), (response, y_mean) = standardize(X), center(y)
        largest = self._largest(len(y))
        knots, chosen = shared_stage(
            X, y, ("criterion lasso", largest), lambda: tuned_knots(Z, response, largest)
        )
        best = chosen[CRITERIA.index(self.criterion)]
        self.alpha_, self.alphas_ = float(knots.alphas[best]), knots.alphas.copy()
        self.entry_order_, self.coef_path_ = knots.order.copy(), knots.coefs / scale[knots.order]
        coef, self.statistics_ = np.zeros((2, X.shape[1]))
        coef[knots.order] = self.coef_path_[best]
        self.statistics_[knots.order] = knots.alphas[np.argmax(knots.coefs != 0, axis=0) - 1]
        self._set_model(coef, y_mean - float(mean @ coef))


@dataclass(repr=False, eq=False)
class PathSeekingLasso(Regressor):
    """The Lasso in small steps, tuned by AICc with generalised degrees of freedom, as in msgps.

    Parameters
    ----------
    n_steps : a step is this fraction of the least-squares coefficients' total size

    Attributes
    ----------
    coef_, intercept_, df_ : the model, and its degrees of freedom
    """

    n_steps: int = 20_000

    def check(self, n: int, p: int) -> None:
        check_count("n_steps", self.n_steps)
        check_rows(n, SPARE_ROWS + 1, "An information criterion")

    def _fit(self, X: Floats, y: Floats) -> None:
        (Z, mean, scale), (response, y_mean) = standardize(X), center(y)
        coef, self.df_ = seek_by_aicc(Z, response, self.n_steps)
        self._set_model(coef / scale, y_mean - float(mean @ (coef / scale)))


@dataclass(repr=False, eq=False)
class Stepwise(_ByCriterion):
    """Forward selection: add the variable that lowers RSS most, for as long as BIC falls.

    BIC is that of `CriterionLasso`.

    Parameters
    ----------
    max_size : the most variables to select, never more than n - 3

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the least-squares fit of the selected variables
    entry_order_ : those variables, in the order in which they enter

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 2 * X[:, 0] + 4 * X[:, 1] + rng.normal(size=200)
    >>> model = sievelab.Stepwise(max_size=2).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1]
    >>> model.entry_order_.tolist()
    [1, 0]
    """

    _: KW_ONLY
    max_size: int | None = None

    def _fit(self, X: Floats, y: Floats) -> None:
        (Z, mean, scale), (response, y_mean) = standardize(X), center(y)
        self.entry_order_ = order = stepwise_by_bic(Z, response, self._largest(len(y)))
        coef = np.zeros(X.shape[1])
        coef[order] = np.linalg.lstsq(Z[:, order], response)[0] / scale[order]
        self._set_model(coef, y_mean - float(mean @ coef))
