"""Screen on some rows, and test the screened variables on the others."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.core.checks import (
    check_choice,
    check_count,
    check_fraction,
    check_positive,
    check_up_to_one,
)
from sievelab.core.errors import InputError
from sievelab.core.seeding import seed_from
from sievelab.methods import cleaning
from sievelab.methods.base import check_rows, stream
from sievelab.methods.pvalues import PValueSelector, proxy_caveat
from sievelab.methods.screening import (
    Screen,
    given_labels,
    group_screen,
    is_clusters,
    lasso_screen,
    split_rows,
)
from sievelab.methods.stages import shared_stage
from sievelab.numerics.correlation.clusters import cluster_columns
from sievelab.numerics.inference import least_squares, permutation
from sievelab.numerics.lasso.groups import members_of
from sievelab.numerics.lasso.solve import check_grid
from sievelab.numerics.linalg.scaling import standardize_for_lasso
from sievelab.numerics.ridge import path as ridge_path
from sievelab.numerics.ridge.fit import RidgeFit, fit_ridge
from sievelab.numerics.tuning.folds import RULES, make_folds
from sievelab.numerics.tuning.styles import CV_STYLES, STANDARD
from sievelab.stats.multiplicity import adjust, permutation_count

CLEANERS = ("adaptive_ridge", "ridge", "ols", "none")
TESTS = ("permutation", "f", "t")
_GROUP_PARAMETERS = ("screen_groups", "test_groups")
# Which of these a fit has depends on its parameters.
_OPTIONAL_RESULTS = (
    *("pvalues_", "adjusted_pvalues_", "statistics_"),
    *("groups_", "group_pvalues_", "sets_", "set_pvalues_", "set_adjusted_pvalues_"),
)


class FirstStage(NamedTuple):
    """The split, the screen and its groups. `folds` count within `screen_rows`."""

    screen_rows: Indices
    clean_rows: Indices
    folds: list[Fold]
    screen: Screen
    labels: Indices | None = None


@dataclass(repr=False, eq=False)
class ScreenAndClean(PValueSelector):
    """Select variables at a nominal error rate, with p-values, also where p exceeds n.

    It screens by a cross-validated Lasso on half of the rows, and tests on the other half.

    Parameters
    ----------
    level, correction : the nominal error rate over the screened variables, and how to hold it:
        "bh", "by", "holm", "bonferroni" or "none"
    cleaner : "adaptive_ridge" takes over the screen's penalty, which for the Lasso is
        `n1 * alpha / |b_j|`; "ridge" has one penalty, tuned on the screen's rows; "ols" uses
        exact t-tests; "none" selects all that is screened, and has no p-values
    test : for the ridge cleaners, "permutation", or the uncalibrated "f" or "t"
    n_permutations : by default up to `10 * m / level` for m tests, and fewer for a variable
        whose p-value is clearly large
    cv : the screen's number of folds (by default 10, or one a row if there are fewer), "loo",
        or "validation" for three parts: one to fit, one to tune and one to clean
    rule, floor, early_stop : as in `LassoCV`
    cv_style : as in `LassoCV`. It plays no part with a validation set, or in the other screens
    screen_alpha_factor : screen at this multiple of the tuned penalty; below 1 it keeps more
    screen_l1_ratio : below 1, screen by the elastic net with this share of the Lasso's penalty
    screen_groups : screen by the group Lasso. Groups are a label for each column, the size of
        consecutive groups, or "clusters" of the columns on the screen's rows
    test_groups : test such groups, not variables, by permuting their screened columns together.
        The nominal rate is then for `sets_`, and only a set of one selects its variable
    min_correlation : two clusters merge while their mean absolute correlation reaches this
    random_state : seeds the split, the folds and the permutations

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    screened_ : mask of shape (p,), the variables that were tested
    pvalues_, adjusted_pvalues_ : arrays of shape (p,), 1 where not screened
    statistics_ : array of shape (p,), F or |t|; it breaks ties between p-values
    coef_, intercept_ : the cleaning model of all screened variables, in the units of X and y
    groups_, group_pvalues_ : with `test_groups`, in place of the p-values and statistics: all the
        columns of each group that has a screened one, the strongest group first; and its p-value
    sets_, set_pvalues_, set_adjusted_pvalues_ : those of the groups that pass at `level`
    alpha_ : the screen's penalty
    n_permutations_ : the most permutations that a variable got; None for other tests

    References
    ----------
    Bécu, Grandvalet, Ambroise and Dalmasso (2017), Beyond support in two-stage variable
    selection. Statistics and Computing 27.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 500))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.ScreenAndClean(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    """

    takes_lazy = True

    level: float = 0.05
    _: KW_ONLY
    correction: str = "bh"
    cleaner: str = "adaptive_ridge"
    test: str = "permutation"
    n_permutations: int | None = None
    cv: int | str | None = None
    rule: str = "min"
    cv_style: str = STANDARD
    floor: float | None = None
    early_stop: bool = True
    screen_alpha_factor: float = 1.0
    screen_l1_ratio: float = 1.0
    screen_groups: Any = None
    test_groups: Any = None
    min_correlation: float = 0.4
    random_state: int | np.random.Generator | np.random.RandomState | None = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_choice("cleaner", self.cleaner, CLEANERS)
        check_choice("test", self.test, TESTS)
        check_choice("rule", self.rule, RULES)
        check_choice("cv_style", self.cv_style, CV_STYLES)
        check_grid(100, self.floor)
        if self.n_permutations is not None:
            check_count("n_permutations", self.n_permutations)
        if isinstance(self.cv, str):
            check_choice("cv", self.cv, ("loo", "validation"))
        elif self.cv is not None:
            check_count("cv", self.cv, 2)
        if self.cv == "validation" and self.rule != "min":
            raise InputError("A validation set gives no standard error. Use rule='min'.")
        check_positive("screen_alpha_factor", self.screen_alpha_factor)
        self._check_groups_and_penalty(p)
        if isinstance(self.cv, Integral):
            what = f"Screening on half of the rows with {self.cv} folds (cv)"
            check_rows(n, 2 * int(self.cv) - 1, what)
        check_rows(n, 9 if self.cv == "validation" else 6, "Screen and clean")

    def _check_groups_and_penalty(self, p: int) -> None:
        for name in _GROUP_PARAMETERS:
            self._given_labels(name, p)
        check_fraction("min_correlation", self.min_correlation)
        check_up_to_one("screen_l1_ratio", self.screen_l1_ratio)
        tuning = self.rule, self.screen_alpha_factor
        if not self._is_lasso and (self.cv == "validation" or tuning != ("min", 1)):
            raise InputError(
                "A group or elastic-net screen is tuned to its least cross-validated error. Leave "
                "out rule, screen_alpha_factor and cv='validation'."
            )
        if self._tests_groups and not self.can_test_groups:
            raise InputError(
                "Groups are tested by permuting a ridge fit. With test_groups, use "
                "test='permutation' and the cleaner 'adaptive_ridge' or 'ridge'."
            )

    @property
    def _is_lasso(self) -> bool:
        return self.screen_groups is None and self.screen_l1_ratio == 1

    @property
    def can_test_groups(self) -> bool:
        """Whether its test is by permutations."""
        return self.cleaner in ("adaptive_ridge", "ridge") and self.test == "permutation"

    @property
    def _tests_groups(self) -> bool:
        return self.test_groups is not None and self.cleaner != "none"

    def use_groups(self, labels: Indices) -> None:
        """Test these groups, and screen by them if the screen is by groups."""
        self.test_groups = labels
        if self.screen_groups is not None:
            self.screen_groups = labels

    def keep_columns(self, columns: Indices, p: int) -> None:
        for name in _GROUP_PARAMETERS:
            groups = getattr(self, name)
            if len(columns) < p and (isinstance(groups, Real) or np.shape(groups) == (p,)):
                setattr(self, name, np.asarray(given_labels(name, groups, p))[columns])

    def _fit(self, X: Floats, y: Floats) -> None:
        for name in _OPTIONAL_RESULTS:
            self.__dict__.pop(name, None)
        seed = seed_from(self.random_state)
        key = self._screen_key(X.shape[1], seed)
        first = shared_stage(X, y, key, lambda: self._screen(X, y, seed))
        screen, rows = first.screen, first.clean_rows
        self.alpha_ = screen.alpha
        self.n_permutations_: int | None = None
        if self.cleaner == "none":
            self.statistics_ = self._spread(screen.variables, np.abs(screen.coef), 0.0)
            self.support_ = self.statistics_ > 0
            self._set_model(X, y, first.screen_rows[self._fitted_rows(first)], screen, screen.coef)
            return
        labels = self._test_labels(X, first) if self._tests_groups else None
        groups = None if labels is None else members_of(labels[screen.variables])
        if self.cleaner == "ols" or screen.variables.size == 0:
            screen = cleaning.limit_for_ols(screen, len(rows))
            tested = least_squares.ols_t_test(*screen.data(X, y, rows))
        else:
            fit = shared_stage(X, y, (key, self.cleaner), lambda: self._fit_ridge(X, y, first))
            tested = self._test_ridge(fit, groups, seed)
        if labels is None:
            self._set_tests(screen.variables, tested)
        else:
            self._set_group_tests(labels, screen.variables, tested)
        self._set_model(X, y, rows, screen, tested.coef)

    def _screen_key(self, p: int, seed: int) -> Hashable:
        labels = self._given_labels("screen_groups", p)
        clusters = self.min_correlation if is_clusters(self.screen_groups) else None
        penalty = self.screen_l1_ratio, clusters, None if labels is None else labels.tobytes()
        tuning = self.cv or 10, self.rule, self.cv_style, self.floor, self.early_stop
        return "screen", penalty, tuning, self.screen_alpha_factor, seed

    def later_kernels(self) -> list[str]:
        permutes_columns = self.can_test_groups and self.test_groups is None
        needs = {permutation: permutes_columns, ridge_path: self.cleaner == "ridge"}
        return [module.__name__ for module, is_needed in needs.items() if is_needed]

    def caveat(self, X: Floats) -> str:
        if self.cleaner in ("adaptive_ridge", "ridge") and self.test != "permutation":
            return "The standard F and t tests are not calibrated for a ridge fit."
        if self._tests_groups and self.correction != "none":
            in_sets = np.zeros(X.shape[1], bool)
            for members in self.sets_:
                in_sets[members] = True
            return proxy_caveat(X, in_sets & self.screened_, in_sets | self.screened_)
        return "" if self.cleaner == "none" else super().caveat(X)

    def _screen(self, X: Floats, y: Floats, seed: int) -> FirstStage:
        if self.cv == "validation":
            fitting, tuning, clean_rows = split_rows(len(y), 3, seed)
            rows = np.concatenate([fitting, tuning])
            folds = [Fold(*np.split(np.arange(len(rows)), [len(fitting)]))]
        else:
            rows, clean_rows = split_rows(len(y), 2, seed)
            folds = make_folds(len(rows), self.cv or min(10, len(rows)), seed)
        if not self._is_lasso:
            labels = self._labels("screen_groups", X, rows)
            options: dict[str, Any] = {
                "l1_ratio": self.screen_l1_ratio,
                "early_stop": self.early_stop,
            }
            screen = group_screen(X[rows, :], y[rows], folds, labels, self.floor, **options)
            return FirstStage(rows, clean_rows, folds, screen, labels)
        screen = lasso_screen(
            X,
            y,
            folds,
            rows=rows,
            rule=self.rule,
            style=self.cv_style,
            floor=self.floor,
            early_stop=self.early_stop,
            alpha_factor=self.screen_alpha_factor,
        )
        return FirstStage(rows, clean_rows, folds, screen)

    def _labels(
        self, name: str, X: Floats, rows: Indices, around: Indices | None = None
    ) -> Indices | None:
        if is_clusters(getattr(self, name)):
            return cluster_columns(standardize_for_lasso(X, rows).X, self.min_correlation, around)
        return self._given_labels(name, X.shape[1])

    def _given_labels(self, name: str, p: int) -> Indices | None:
        groups, names = getattr(self, name), list(getattr(self, "feature_names_in_", ()))
        if isinstance(groups, pd.Series) and Counter(groups.index) == Counter(names):
            groups = groups.loc[names]
        return given_labels(name, groups, p)

    def _test_labels(self, X: Floats, first: FirstStage) -> Indices | None:
        if is_clusters(self.test_groups) and is_clusters(self.screen_groups):
            return first.labels
        return self._labels("test_groups", X, first.screen_rows, first.screen.variables)

    def _fitted_rows(self, first: FirstStage) -> Indices | slice:
        return first.folds[0].train if self.cv == "validation" else slice(None)

    def _fit_ridge(self, X: Floats, y: Floats, first: FirstStage) -> RidgeFit:
        screen = first.screen
        if self.cleaner == "adaptive_ridge":
            penalty = screen.adaptive_penalty()
        else:
            tuned = cleaning.tuned_ridge_penalty(*screen.data(X, y, first.screen_rows), first.folds)
            penalty = np.full(len(screen.variables), screen.n_rows * tuned)
        return fit_ridge(*screen.data(X, y, first.clean_rows), penalty)

    def _test_ridge(
        self, fit: RidgeFit, groups: list[Indices] | None, seed: int
    ) -> least_squares.Tested:
        if self.test != "permutation":
            return (
                least_squares.standard_f_test(fit)
                if self.test == "f"
                else least_squares.standard_t_test(fit)
            )
        n_tests = len(fit.coef if groups is None else groups)
        self.n_permutations_ = permutation_count(self.n_permutations, n_tests, self.level)
        rng = stream(seed, "permute")
        return cleaning.permutation_clean(fit, self.n_permutations, self.level, rng, groups)

    def _set_group_tests(
        self, labels: Indices, screened: Indices, tested: least_squares.Tested
    ) -> None:
        """A group's claim covers its unscreened columns too, for which the others may stand."""
        order = np.lexsort((-tested.statistics, tested.pvalues))
        tested_labels = np.unique(labels[screened])[order]
        self.groups_ = [np.flatnonzero(labels == label) for label in tested_labels]
        self.group_pvalues_ = tested.pvalues[order]
        adjusted = adjust(self.group_pvalues_, self.correction)
        count = np.count_nonzero(adjusted <= self.level)
        self.sets_, self.set_pvalues_ = self.groups_[:count], self.group_pvalues_[:count]
        self.set_adjusted_pvalues_ = adjusted[:count]
        self.support_ = np.zeros(len(labels), bool)
        self.support_[[members[0] for members in self.sets_ if len(members) == 1]] = True

    def _set_model(self, X: Floats, y: Floats, rows: Indices, screen: Screen, coef: Floats) -> None:
        variables, coef = screen.variables, coef / screen.scale
        self.screened_ = self._spread(variables, np.ones(len(coef)), 0.0) > 0
        self.coef_ = self._spread(variables, coef, 0.0)
        self.intercept_ = float(np.mean((y - X[:, variables] @ coef)[rows]))
