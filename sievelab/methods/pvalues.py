"""Selectors that apply a multiplicity correction to p-values, and the simplest of them."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.checks import check_choice, check_fraction
from sievelab.methods.base import Selector, check_rows
from sievelab.numerics.inference.least_squares import Tested, marginal_t_test
from sievelab.numerics.linalg.lazy import over_pieces
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.stats.multiplicity import CORRECTIONS, adjust

_CLOSE_PROXY = 0.7


def proxy_caveat(X: Floats, selected: Mask, screened: Mask) -> str:
    """A test after a screen cannot tell a variable from a close one that the screen dropped."""
    chosen = standardize(X[:, selected]).X.T / len(X)

    def has_proxy(block: Floats, piece: slice) -> Mask:
        return np.any(
            abs(chosen @ standardize(block[:, ~screened[piece]]).X) > _CLOSE_PROXY, axis=1
        )

    count = np.any(over_pieces(X, has_proxy), axis=0).sum() if len(chosen) else 0
    if not count:
        return ""
    return (
        f"Of the selected variables, {count} may stand in for a close one (correlation above "
        f"{_CLOSE_PROXY}) that a screen dropped. The nominal rate does not cover that mistake."
    )


class PValueSelector(Selector):
    """A selector with the parameters `level` and `correction`; `_fit` calls `_set_tests`."""

    level: float
    correction: str

    def check(self, n: int, p: int) -> None:
        check_fraction("level", self.level)
        check_choice("correction", self.correction, CORRECTIONS)

    def caveat(self, X: Floats) -> str:
        if self.correction == "none":
            return f"Without a correction, {self.level:.0%} of the null variables tested will pass."
        screened = getattr(self, "screened_", None)
        return "" if screened is None else proxy_caveat(X, self.support_, screened)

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


@dataclass(repr=False, eq=False)
class Univariate(PValueSelector):
    """Select the variables that are associated with the response, each taken alone.

    There is one t-test for each variable, on all rows, corrected over all p variables. A variable
    that is merely correlated with a true one is selected too.

    Parameters
    ----------
    level : the nominal error rate
    correction : "bh" or "by" for the false discovery rate, "holm" or "bonferroni" for the
        family-wise error rate, or "none"

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    pvalues_, adjusted_pvalues_, statistics_ : arrays of shape (p,); the statistic is |t|
    marginal_coef_ : array of shape (p,), each variable's own slope; together they are no model

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.Univariate(level=0.05).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    """

    takes_lazy = True

    level: float = 0.05
    _: KW_ONLY
    correction: str = "bh"

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_rows(n, 3, "A t-test of a slope")

    def caveat(self, X: Floats) -> str:
        marginal = (
            "Its error rate is for association alone: a variable merely correlated with a true "
            "one is selected too."
        )
        return f"{super().caveat(X)} {marginal if self.support_.sum() > 1 else ''}".strip()

    def _fit(self, X: Floats, y: Floats) -> None:
        y = center(y)[0]
        parts = over_pieces(X, lambda x, _: marginal_t_test(standardize(x, scale=False).X, y))
        tested = Tested(*np.concatenate(parts, axis=1))
        self.marginal_coef_ = tested.coef
        self._set_tests(np.arange(X.shape[1]), tested)
