"""Screen and clean as first proposed, and the adaptive lasso that it was compared with.

References
----------
Wasserman and Roeder (2009), High-dimensional variable selection, Annals of Statistics 37(5A).
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_count, check_fraction
from sievelab.core.errors import InputError
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Regressor, check_rows
from sievelab.methods.lasso import LassoCV
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.screening import split_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.inference.least_squares import Tested, ols_t_test
from sievelab.numerics.lasso.solve import fit_path
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.numerics.tuning import candidates

PARTS = {"three_way": 3, "leave_one_out": 2, "two_way": 2}
QUANTILES = ("normal", "t")


def two_way_critical_value(n_part: int, p: int, max_size: int, level: float) -> float:
    """The bound on |t| that holds when the same `n_part` rows choose the model and test it."""
    return math.log(math.log(n_part)) * math.sqrt(2 * max_size * math.log(2 * p)) / level


@dataclass(repr=False, eq=False)
class WassermanRoeder(PValueSelector):
    """Wasserman and Roeder's screen and clean, by default for the family-wise error rate.

    It screens a few variables, chooses among their models by held-out error, and cleans by t-tests.
    Candidate models are refitted by least squares before they are judged. Asymptotically, with
    probability `1 - level` the true support holds the selected set and lies in the screened set.

    Parameters
    ----------
    screen : "lasso", "stepwise" (by correlation with the residual) or "marginal";
        "marginal_no_refit" judges each model by its marginal coefficients instead
    scheme : "three_way" screens, chooses and cleans on a third of the rows each;
        "leave_one_out" screens and chooses on one half, and cleans on the other;
        "two_way" chooses and cleans on the same half, against `two_way_critical_value`
    level, correction : the nominal error rate, and the correction over the screened variables
    quantile : refer the t statistics to the "normal" law, as the paper does, or to the exact "t"
    max_size : the largest model; by default the square root of n, and never so large that a
        least-squares fit has no residual degree of freedom
    cleaning_share, tuning_share : the shares of the rows in the last part, and in the middle one
        of "three_way". By default the parts share alike what is left
    standardize_once : scale the columns on all rows, not anew for each fit
    allow_empty_model : whether tuning may choose the model without variables
    match_folds_by_size : leave-one-out compares models of one size, not of one tuning value
    random_state : seeds the split

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    screened_ : mask of shape (p,), the upper set of the confidence sandwich
    coef_, statistics_ : the cleaning fit and its |t|, over the screened variables
    pvalues_, adjusted_pvalues_ : 1 where not screened; "two_way" has none
    critical_value_ : "two_way" only; it ignores `correction` and `quantile`

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.WassermanRoeder(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    """

    screen: str = "lasso"
    _: KW_ONLY
    scheme: str = "leave_one_out"
    level: float = 0.05
    correction: str = "bonferroni"
    quantile: str = "normal"
    max_size: int | None = None
    cleaning_share: float | None = None
    tuning_share: float | None = None
    standardize_once: bool = False
    allow_empty_model: bool = True
    match_folds_by_size: bool = False
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_choice("screen", self.screen, candidates.SCREENS)
        check_choice("scheme", self.scheme, PARTS)
        check_choice("quantile", self.quantile, QUANTILES)
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        for name in ("standardize_once", "allow_empty_model", "match_folds_by_size"):
            check_choice(name, getattr(self, name), (False, True))
        for name in ("cleaning_share", "tuning_share"):
            if getattr(self, name) is not None:
                check_fraction(name, getattr(self, name))
        check_rows(n, 9, "Screen and clean")
        sizes = self._part_sizes(n)
        if min(sizes) < 3 or (self.scheme == "leave_one_out" and sizes[0] < 4):
            raise InputError(
                f"These shares give parts of {', '.join(map(str, sizes))} rows, and one is too "
                "small to fit. Choose shares nearer to equal."
            )

    def _part_sizes(self, n: int) -> list[int]:
        shares = [None, *[self.tuning_share] * (self.scheme == "three_way"), self.cleaning_share]
        given = [None if share is None else round(share * n) for share in shares]
        each, spare = divmod(n - sum(filter(None, given)), given.count(None))
        rest = iter([each + 1] * spare + [each] * 3)
        return [next(rest) if size is None else size for size in given]

    def _fit(self, X: Floats, y: Floats) -> None:
        for name in ("pvalues_", "adjusted_pvalues_", "critical_value_"):
            self.__dict__.pop(name, None)  # An earlier fit may have had another scheme.
        seed, (n, p) = seed_from(self.random_state), X.shape
        sizes = self._part_sizes(n)
        n_part = min(sizes[0], sizes[-1])
        n_train = n_part - (self.scheme == "leave_one_out")
        largest = int(max(min(self.max_size or math.isqrt(n), n_train - 2, p), 1))
        screen = candidates.SCREENS[self.screen]._replace(
            rescale=not self.standardize_once,
            allow_empty=self.allow_empty_model,
            by_size=self.match_folds_by_size,
        )
        key = ("wasserman roeder", screen, self.scheme, tuple(sizes), largest, seed)
        screened, tested = shared_stage(X, y, key, lambda: self._test(X, y, screen, largest, seed))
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

    def _test(
        self, X: Floats, y: Floats, screen: candidates.Screen, largest: int, seed: int
    ) -> tuple[Indices, Tested]:
        parts = split_rows(len(y), np.cumsum(self._part_sizes(len(y))[:-1]).tolist(), seed)
        Z = X if screen.rescale else standardize(X).X
        if self.scheme == "leave_one_out":
            screened = candidates.screen_by_leave_one_out(screen, Z[parts[0]], y[parts[0]], largest)
        else:
            screened = candidates.screen_by_validation(screen, Z, y, parts[0], parts[1], largest)
        columns = standardize(X[:, screened][parts[-1]], scale=False).X
        return screened, ols_t_test(columns, center(y[parts[-1]])[0])


@dataclass(repr=False, eq=False)
class SplitAdaptiveLasso(Regressor):
    """The adaptive lasso with its two stages on separate halves of the rows.

    A Lasso on one half gives b; the other half fits the penalty `sum |β_j / b_j|`.

    Parameters
    ----------
    cv : how each stage is tuned: "loo" for leave-one-out, or a number of folds
    allow_empty_model : whether tuning may choose the model without variables
    cancel_weights : scale the weighted columns anew, as a solver that standardises would. The
        second stage is then a plain Lasso on the screened variables
    max_size : the first stage's path ends before it has more variables than this
    reuse_rows : fit the second stage to all rows, those of the first stage too
    random_state : seeds the split and the folds

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    screened_ : mask of shape (p,), the non-zeros of b
    coef_, intercept_ : the second stage's model

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.SplitAdaptiveLasso(cv=10, random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    cv: int | str = "loo"
    _: KW_ONLY
    allow_empty_model: bool = True
    cancel_weights: bool = False
    max_size: int | None = None
    reuse_rows: bool = False
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        for name in ("allow_empty_model", "cancel_weights", "reuse_rows"):
            check_choice(name, getattr(self, name), (False, True))
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        check_rows(n, 6, "The split adaptive lasso")
        try:
            LassoCV(self.cv).check(n // 2, p)
        except InputError as error:
            raise InputError(f"On half of the {n} rows: {error}") from error

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        first, second = split_rows(len(y), 2, seed)
        second = np.arange(len(y)) if self.reuse_rows else second
        alphas = self._first_alphas(X[first], y[first])
        coef = self._tuned(X[first], y[first], True, seed, alphas).coef_
        self.screened_, intercept = coef != 0, y[second].mean()
        if self.screened_.any():
            weighted = X[second][:, self.screened_] * coef[self.screened_]
            lasso = self._tuned(weighted, y[second], self.cancel_weights, seed)
            coef[self.screened_] *= lasso.coef_
            intercept = lasso.intercept_
        self._set_model(coef, intercept)

    def _first_alphas(self, X: Floats, y: Floats) -> Floats | None:
        """The usual grid, as far as `max_size` allows."""
        if self.max_size is None:
            return None
        path = fit_path(standardize(X).X, y)
        return path.alphas[np.maximum.accumulate(path.sizes) <= self.max_size]

    def _tuned(
        self, X: Floats, y: Floats, scale: bool, seed: int, alphas: Floats | None = None
    ) -> LassoCV:
        lasso = LassoCV(self.cv, alphas=alphas, standardize=scale, random_state=seed).fit(X, y)
        if self.allow_empty_model or lasso.coef_.any() or len(lasso.alphas_) < 2:
            return lasso
        return lasso.set_params(alphas=lasso.alphas_[1:]).fit(X, y)
