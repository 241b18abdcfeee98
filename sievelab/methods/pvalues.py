"""Selectors that apply a multiplicity correction to p-values, and the simplest of them."""

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.methods.base import Selector, check_fraction, check_rows
from sievelab.numerics.least_squares import Tested, marginal_t_test
from sievelab.numerics.multiplicity import adjust, check_correction
from sievelab.numerics.scaling import center, standardize


class PValueSelector(Selector):
    """A selector with the parameters `level` and `correction`; `_fit` calls `_set_tests`."""

    level: float
    correction: str

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for a bad level or correction."""
        check_fraction("level", self.level)
        check_correction(self.correction)

    def _set_tests(self, variables: Indices, tested: Tested) -> None:
        """Correct over the tested variables. The others get p-value 1 and statistic 0."""
        self.statistics_ = self._spread(variables, tested.statistics, 0.0)
        self.pvalues_ = self._spread(variables, tested.pvalues, 1.0)
        adjusted = adjust(tested.pvalues, self.correction)
        self.adjusted_pvalues_ = self._spread(variables, adjusted, 1.0)
        self.support_ = self.adjusted_pvalues_ <= self.level

    def _spread(self, variables: Indices, values: Floats, elsewhere: float) -> Floats:
        result = np.full(self.n_features_in_, elsewhere)
        result[variables] = values
        return result


class Univariate(PValueSelector):
    """One t-test for each variable alone, on all rows, corrected over all p variables.

    Parameters
    ----------
    level : the error rate to control
    correction : "bh", "by", "holm", "bonferroni" or "none"

    Attributes
    ----------
    pvalues_, adjusted_pvalues_, statistics_ : arrays of shape (p,); the statistic is |t|
    marginal_coef_ : array of shape (p,), each variable's own slope; together they are no model
    """

    def __init__(self, level: float = 0.05, *, correction: str = "bh") -> None:
        self.level = level
        self.correction = correction

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters or too few rows."""
        super().check(n, p)
        check_rows(n, 3, "A t-test of a slope")

    def _fit(self, X: Floats, y: Floats) -> None:
        tested = marginal_t_test(standardize(X, scale=False).X, center(y)[0])
        self.marginal_coef_ = tested.coef
        self._set_tests(np.arange(X.shape[1]), tested)
