"""The Lasso and forward selection, tuned by an information criterion."""

import numpy as np

from sievelab.arrays import Floats
from sievelab.checks import check_count
from sievelab.methods.base import Regressor, check_choice, check_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.criteria import CRITERIA, SPARE_ROWS, stepwise_by_bic, tuned_knots
from sievelab.numerics.scaling import center, standardize


class _ByCriterion(Regressor):
    max_size: int | None

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters or too few rows."""
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        check_rows(n, SPARE_ROWS + 1, "An information criterion")

    def _largest(self, n: int) -> int:
        return int(min(n - SPARE_ROWS, self.max_size or n))


class CriterionLasso(_ByCriterion):
    """The Lasso on standardised columns, at the point of its path that minimises a criterion.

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
    coef_, intercept_ : the model at `alpha_`, in the units of X and y
    alphas_ : the path's knots, decreasing
    entry_order_ : the variables in the order in which they first enter
    coef_path_ : their coefficients at the knots, of shape (len(alphas_), len(entry_order_))
    statistics_ : the alpha at which each variable first enters, or 0
    """

    def __init__(self, criterion: str = "aicc", *, max_size: int | None = None) -> None:
        self.criterion = criterion
        self.max_size = max_size

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters or too few rows."""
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


class Stepwise(_ByCriterion):
    """Forward selection: add the variable that lowers RSS most, for as long as BIC falls.

    BIC is that of `CriterionLasso`.

    Parameters
    ----------
    max_size : the most variables to select, never more than n - 3

    Attributes
    ----------
    coef_, intercept_ : the least-squares fit of the selected variables
    entry_order_ : those variables, in the order in which they enter
    """

    def __init__(self, *, max_size: int | None = None) -> None:
        self.max_size = max_size

    def _fit(self, X: Floats, y: Floats) -> None:
        (Z, mean, scale), (response, y_mean) = standardize(X), center(y)
        self.entry_order_ = order = stepwise_by_bic(Z, response, self._largest(len(y)))
        coef = np.zeros(X.shape[1])
        coef[order] = np.linalg.lstsq(Z[:, order], response)[0] / scale[order]
        self._set_model(coef, y_mean - float(mean @ coef))
