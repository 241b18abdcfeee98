"""Methods that screen one half of the rows and fit the other, once or many times."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_count, check_fraction
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.cleaning import limit_for_ols, permutation_clean
from sievelab.methods.pvalues import proxy_caveat
from sievelab.methods.screening import Screen, lasso_screen, split_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.inference import aggregation
from sievelab.numerics.inference.least_squares import ols_t_test
from sievelab.numerics.ridge.fit import fit_ridge
from sievelab.numerics.tuning.folds import make_folds
from sievelab.stats.multiplicity import dependence_factor


class Split(NamedTuple):
    """A Lasso screen of one half of the rows, the other half, and the seed of both."""

    screen: Screen
    clean_rows: Indices
    seed: int


def screened_splits(
    X: Floats, y: Floats, n_splits: int, random_state: Any, early_stop: bool = True
) -> Iterator[Split]:
    """Random halvings, each screened by a 10-fold cross-validated Lasso."""

    def screen_half(seed: int) -> Split:
        rows, clean_rows = split_rows(len(y), 2, seed)
        folds = make_folds(len(rows), min(10, len(rows)), seed)
        return Split(lasso_screen(X[rows], y[rows], folds, early_stop=early_stop), clean_rows, seed)

    for seed in stream(seed_from(random_state), "splits").integers(2**32, size=n_splits).tolist():
        yield shared_stage(X, y, ("screened half", early_stop, seed), partial(screen_half, seed))


@dataclass(repr=False, eq=False)
class MultiSplit(Selector):
    """Select variables at a nominal error rate, with p-values that rest on no single split.

    It screens and cleans on many random halvings, and combines the p-values by their quantiles.

    Parameters
    ----------
    level : the nominal error rate
    error_rate : "fdr" for the false discovery rate, or "fwer" for the family-wise error rate
    cleaner : "ols" for t-tests, or "adaptive_ridge" for permutation F-tests
    n_splits : the number of halvings
    n_permutations : by default enough for a lone signal to pass, and fewer for a variable whose
        p-value is clearly large
    early_stop : as in `LassoCV`
    random_state : seeds the splits, the folds and the permutations

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    familywise_pvalues_ : array of shape (p,), the combined p-values, adjusted for all variables
    adjusted_pvalues_ : array of shape (p,), the least nominal rate that selects each variable
    selection_frequency_ : the share of splits whose screen kept each variable

    References
    ----------
    Meinshausen, Meier and Bühlmann (2009), p-values for high-dimensional regression.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.MultiSplit(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    """

    level: float = 0.05
    _: KW_ONLY
    error_rate: str = "fdr"
    cleaner: str = "ols"
    n_splits: int = 50
    n_permutations: int | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_fraction("level", self.level)
        check_choice("error_rate", self.error_rate, ("fdr", "fwer"))
        check_choice("cleaner", self.cleaner, ("ols", "adaptive_ridge"))
        check_count("n_splits", self.n_splits)
        if self.n_permutations is not None:
            check_count("n_permutations", self.n_permutations)
        check_rows(n, 6, "Splitting in halves")

    def _fit(self, X: Floats, y: Floats) -> None:
        pvalues = np.ones((self.n_splits, X.shape[1]))
        times_screened = np.zeros(X.shape[1])
        splits = screened_splits(X, y, self.n_splits, self.random_state, self.early_stop)
        # Only an adaptive count of permutations depends on what is to be controlled.
        target = None if self.cleaner == "ols" else (self.level, self.error_rate)
        for k, split in enumerate(splits):
            times_screened[split.screen.variables] += 1
            key = (self.cleaner, self.n_permutations or target, self.early_stop, split.seed)
            tested, raw = shared_stage(X, y, key, partial(self._clean, X, y, split))
            pvalues[k, tested] = np.minimum(raw * len(tested), 1.0)
        self.selection_frequency_ = times_screened / self.n_splits
        self.familywise_pvalues_ = self.adjusted_pvalues_ = aggregation.aggregate_pvalues(pvalues)
        if self.error_rate == "fdr":
            self.adjusted_pvalues_ = aggregation.familywise_to_fdr(self.familywise_pvalues_)
        self.support_ = self.adjusted_pvalues_ <= self.level

    def caveat(self, X: Floats) -> str:
        # A few splits are enough to select a variable, so nearly all must have kept its proxies.
        is_kept = self.selection_frequency_ > 1 - aggregation.SMALLEST_QUANTILE
        return proxy_caveat(X, self.support_, is_kept | self.support_)

    def _clean(self, X: Floats, y: Floats, split: Split) -> tuple[Indices, Floats]:
        screen, rows = split.screen, split.clean_rows
        if self.cleaner == "ols" or screen.variables.size == 0:
            screen = limit_for_ols(screen, len(rows))
            return screen.variables, ols_t_test(*screen.data(X, y, rows)).pvalues
        fit = fit_ridge(*screen.data(X, y, rows), screen.adaptive_penalty())
        lone_level = self.level / aggregation.QUANTILE_SEARCH_COST
        if self.error_rate == "fdr":
            lone_level /= float(dependence_factor(X.shape[1], "by"))
        rng = stream(split.seed, "permute")
        return screen.variables, permutation_clean(
            fit, self.n_permutations, lone_level, rng
        ).pvalues


@dataclass(repr=False, eq=False)
class MirrorStatistics(Selector):
    """Select variables at a nominal false discovery rate by data splitting, without p-values.

    It selects where a Lasso on one half of the rows and least squares on the other agree in sign.
    The statistic is `M = sign(b1 b2) (|b1| + |b2|)`. Null statistics are symmetric about 0, so the
    negative ones count the false discoveries. Many splits are combined by inclusion rate.

    Parameters
    ----------
    level : the nominal false discovery rate
    n_splits : the number of halvings
    offset : added to the count of negative statistics. 0 follows the paper; 1 follows its
        authors' code, and selects nothing unless it can select `1 / level` variables
    ties : whether to "keep" or "drop" the variables whose equal inclusion rates straddle the cut.
        Dropping is stricter, and can empty a selection on which all splits agree
    early_stop : as in `LassoCV`
    random_state : seeds the splits and the folds

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    statistics_ : array of shape (p,), M for one split, and the inclusion rates for many
    selection_frequency_ : the share of splits that selected each variable

    References
    ----------
    Dai, Lin, Xing and Liu (2023), False discovery rate control via data splitting.

    Examples
    --------
    It needs many signals. Here it finds all 15.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 40))
    >>> y = X[:, :15].sum(axis=1) + rng.normal(size=300)
    >>> model = sievelab.MirrorStatistics(level=0.1, random_state=0).fit(X, y)
    >>> int(model.get_support()[:15].sum())
    15
    """

    level: float = 0.05
    _: KW_ONLY
    n_splits: int = 1
    offset: int = 0
    ties: str = "keep"
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_fraction("level", self.level)
        check_count("n_splits", self.n_splits)
        check_count("offset", self.offset, 0)
        check_choice("ties", self.ties, ("keep", "drop"))
        check_rows(n, 6, "Splitting in halves")

    def _fit(self, X: Floats, y: Floats) -> None:
        splits = screened_splits(X, y, self.n_splits, self.random_state, self.early_stop)
        mirrors = [
            shared_stage(
                X,
                y,
                ("mirror", self.early_stop, each.seed),
                partial(_mirror_statistics, X, y, each),
            )
            for each in splits
        ]
        selections = np.array(
            [aggregation.select_by_mirror(M, self.level, self.offset) for M in mirrors]
        )
        self.selection_frequency_ = selections.mean(axis=0)
        if self.n_splits == 1:
            self.statistics_, self.support_ = mirrors[0].copy(), selections[0]
        else:
            self.statistics_ = aggregation.inclusion_rates(selections)
            self.support_ = aggregation.select_by_inclusion(
                self.statistics_, self.level, self.ties == "keep"
            )

    @property
    def fewest_discoveries(self) -> int:
        """The size of the shortest list that a split can give."""
        return max(math.ceil(self.offset / self.level), 1)

    def caveat(self, X: Floats) -> str:
        least, count = math.ceil(1 / self.level), self.support_.sum()
        if self.offset and not count:
            fewest = self.fewest_discoveries
            return f"It cannot select fewer than {fewest} variables in a split at this rate."
        if self.offset:
            return "Its control needs many strong signals and screens that keep them all."
        if 0 < count < least:
            return (
                f"With fewer than {least} discoveries it controls no error rate: it often selects "
                "some variables from pure noise."
            )
        return (
            "Its control needs many strong signals and screens that keep them all, and it exceeded "
            "its nominal rate in most designs tried."
        ) * bool(count)


def _mirror_statistics(X: Floats, y: Floats, split: Split) -> Floats:
    screen = limit_for_ols(split.screen, len(split.clean_rows))
    first, second = screen.coef, ols_t_test(*screen.data(X, y, split.clean_rows)).coef
    statistics = np.zeros(X.shape[1])
    statistics[screen.variables] = np.sign(first * second) * (np.abs(first) + np.abs(second))
    return statistics
