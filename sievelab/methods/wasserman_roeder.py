"""Screen and clean as first proposed, and the adaptive lasso that it was compared with.

References
----------
Wasserman and Roeder (2009), High-dimensional variable selection, Annals of Statistics 37(5A).
"""

import math
from typing import Any

import numpy as np
from scipy import special

from sievelab.arrays import Floats, Indices
from sievelab.checks import check_count
from sievelab.errors import InputError
from sievelab.methods.base import Regressor, check_choice, check_rows, seed_from
from sievelab.methods.lasso import LassoCV
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.screening import split_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.candidates import SCREENS, screen_by_leave_one_out, screen_by_validation
from sievelab.numerics.least_squares import Tested, ols_t_test
from sievelab.numerics.scaling import center, standardize

PARTS = {"three_way": 3, "leave_one_out": 2, "two_way": 2}
QUANTILES = ("normal", "t")


def two_way_critical_value(n_part: int, p: int, max_size: int, level: float) -> float:
    """The bound on |t| that holds when the same `n_part` rows choose the model and test it."""
    return math.log(math.log(n_part)) * math.sqrt(2 * max_size * math.log(2 * p)) / level


class WassermanRoeder(PValueSelector):
    """Screen a few variables, choose among their models by held-out error, and clean by t-tests.

    Candidate models are refitted by least squares before they are judged. Asymptotically, with
    probability 1 - level the true support holds the selected set and lies in the screened set.

    Parameters
    ----------
    screen : "lasso", "stepwise" (by correlation with the residual) or "marginal";
        "marginal_no_refit" judges each model by its marginal coefficients instead
    scheme : "three_way" screens, chooses and cleans on a third of the rows each;
        "leave_one_out" screens and chooses on one half, and cleans on the other;
        "two_way" chooses and cleans on the same half, against `two_way_critical_value`
    level, correction : the error rate, and the correction over the screened variables
    quantile : refer the t statistics to the "normal" law, as the paper does, or to the exact "t"
    max_size : the largest model; by default the square root of n, and never so large that a
        least-squares fit has no residual degree of freedom

    Attributes
    ----------
    screened_ : mask of shape (p,), the upper set of the confidence sandwich
    coef_, statistics_ : the cleaning fit and its |t|, over the screened variables
    pvalues_, adjusted_pvalues_ : 1 where not screened; "two_way" has none
    critical_value_ : "two_way" only; it ignores `correction` and `quantile`
    """

    def __init__(
        self,
        screen: str = "lasso",
        *,
        scheme: str = "leave_one_out",
        level: float = 0.05,
        correction: str = "bonferroni",
        quantile: str = "normal",
        max_size: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.screen = screen
        self.scheme = scheme
        self.level = level
        self.correction = correction
        self.quantile = quantile
        self.max_size = max_size
        self.random_state = random_state

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters or too few rows."""
        super().check(n, p)
        check_choice("screen", self.screen, SCREENS)
        check_choice("scheme", self.scheme, PARTS)
        check_choice("quantile", self.quantile, QUANTILES)
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        check_rows(n, 9, "Screen and clean")

    def _fit(self, X: Floats, y: Floats) -> None:
        for name in ("pvalues_", "adjusted_pvalues_", "critical_value_"):
            self.__dict__.pop(name, None)  # An earlier fit may have had another scheme.
        seed, (n, p) = seed_from(self.random_state), X.shape
        n_part = n // PARTS[self.scheme]
        n_train = n_part - (self.scheme == "leave_one_out")
        largest = int(min(self.max_size or math.isqrt(n), n_train - 2, p))
        key = ("wasserman roeder", self.screen, self.scheme, largest, seed)
        screened, tested = shared_stage(X, y, key, lambda: self._test(X, y, largest, seed))
        self.screened_ = self._spread(screened, np.ones(len(screened)), 0.0) > 0
        self.coef_ = self._spread(screened, tested.coef, 0.0)
        if self.scheme == "two_way":
            self.critical_value_ = two_way_critical_value(n_part, p, largest, self.level)
            self.statistics_ = self._spread(screened, tested.statistics, 0.0)
            self.support_ = self.statistics_ > self.critical_value_
            return
        if self.quantile == "normal":
            tested = tested._replace(pvalues=2 * special.ndtr(-tested.statistics))
        self._set_tests(screened, tested)

    def _test(self, X: Floats, y: Floats, largest: int, seed: int) -> tuple[Indices, Tested]:
        parts, screen = split_rows(len(y), PARTS[self.scheme], seed), SCREENS[self.screen]
        if self.scheme == "leave_one_out":
            screened = screen_by_leave_one_out(screen, X[parts[0]], y[parts[0]], largest)
        else:
            screened = screen_by_validation(screen, X, y, parts[0], parts[1], largest)
        columns = standardize(X[:, screened][parts[-1]], scale=False).X
        return screened, ols_t_test(columns, center(y[parts[-1]])[0])


class SplitAdaptiveLasso(Regressor):
    """A Lasso on one half of the rows gives b; the other half fits the penalty `sum |β_j / b_j|`.

    Parameters
    ----------
    cv : how each stage is tuned: "loo" for leave-one-out, or a number of folds

    Attributes
    ----------
    screened_ : mask of shape (p,), the non-zeros of b
    coef_, intercept_ : the second stage's model
    """

    def __init__(self, cv: int | str = "loo", *, random_state: Any = None) -> None:
        self.cv = cv
        self.random_state = random_state

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters or too few rows."""
        check_rows(n, 6, "The split adaptive lasso")
        try:
            LassoCV(self.cv).check(n // 2, p)
        except InputError as error:
            raise InputError(f"On half of the {n} rows: {error}") from error

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        first, second = split_rows(len(y), 2, seed)
        coef = LassoCV(self.cv, random_state=seed).fit(X[first], y[first]).coef_
        self.screened_, intercept = coef != 0, y[second].mean()
        if self.screened_.any():
            weighted = X[second][:, self.screened_] * coef[self.screened_]
            lasso = LassoCV(self.cv, standardize=False, random_state=seed).fit(weighted, y[second])
            coef[self.screened_] *= lasso.coef_
            intercept = lasso.intercept_
        self._set_model(coef, intercept)
