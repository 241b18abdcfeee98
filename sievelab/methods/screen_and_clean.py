"""Screen on some rows, and test the screened variables on the others."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.core.checks import check_choice, check_count, check_positive
from sievelab.core.errors import InputError, import_extra
from sievelab.core.seeding import seed_from
from sievelab.methods import cleaning
from sievelab.methods.base import check_rows, stream
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.screening import Screen, group_screen, lasso_screen, split_rows
from sievelab.methods.stages import shared_stage
from sievelab.numerics.inference import least_squares, permutation
from sievelab.numerics.lasso.solve import check_grid
from sievelab.numerics.ridge import path as ridge_path
from sievelab.numerics.ridge.fit import RidgeFit, fit_ridge
from sievelab.numerics.tuning.folds import RULES, make_folds
from sievelab.numerics.tuning.styles import CV_STYLES, STANDARD
from sievelab.stats.multiplicity import permutation_count

CLEANERS = ("adaptive_ridge", "ridge", "ols", "none")
TESTS = ("permutation", "f", "t")


class FirstStage(NamedTuple):
    """The split and the screen. `folds` count within `screen_rows`."""

    screen_rows: Indices
    clean_rows: Indices
    folds: list[Fold]
    screen: Screen


@dataclass(repr=False, eq=False)
class ScreenAndClean(PValueSelector):
    """Screen by a cross-validated Lasso on half of the rows, and test on the other half.

    Parameters
    ----------
    level, correction : the error rate to control over the screened variables, and how:
        "bh", "by", "holm", "bonferroni" or "none"
    cleaner : "adaptive_ridge" penalises variable j by `n1 * alpha / |b_j|` from the screen;
        "ridge" has one penalty, tuned on the screen's rows; "ols" uses exact t-tests;
        "none" selects all that is screened, and has no p-values
    test : for the ridge cleaners, "permutation", or the uncalibrated "f" or "t"
    n_permutations : by default up to `10 * m / level` for m tests, and fewer for a variable
        whose p-value is clearly large
    cv : the screen's number of folds (by default 10, or one a row if there are fewer), "loo",
        or "validation" for three parts: one to fit, one to tune and one to clean
    rule, cv_style, floor, early_stop : as in `LassoCV`
    screen_alpha_factor : screen at this multiple of the tuned penalty; below 1 it keeps more
    screen_groups : screen by the group Lasso, which needs skglm. Either a label for each column,
        or the size of consecutive groups. Adaptive ridge then has one penalty a group
    random_state : seeds the split, the folds and the permutations

    Attributes
    ----------
    screened_ : mask of shape (p,), the variables that were tested
    pvalues_, adjusted_pvalues_ : arrays of shape (p,), 1 where not screened
    statistics_ : array of shape (p,), F or |t|; it breaks ties between p-values
    coef_, intercept_ : the cleaning model of all screened variables, in the units of X and y
    alpha_ : the screen's penalty
    n_permutations_ : the most permutations that a variable got; None for other tests

    References
    ----------
    Bécu, Grandvalet, Ambroise and Dalmasso (2017), Beyond support in two-stage variable
    selection. Statistics and Computing 27.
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
    screen_groups: Any = None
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
        if self._group_labels(p) is not None:
            import_extra("skglm", "skglm")
            if self.cv == "validation" or self.rule != "min" or self.screen_alpha_factor != 1:
                raise InputError(
                    "A group screen is tuned to its least cross-validated error. Leave out rule, "
                    "screen_alpha_factor and cv='validation'."
                )
        if isinstance(self.cv, Integral):
            what = f"Screening on half of the rows with {self.cv} folds (cv)"
            check_rows(n, 2 * int(self.cv) - 1, what)
        check_rows(n, 9 if self.cv == "validation" else 6, "Screen and clean")

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        labels = self._group_labels(X.shape[1])
        tuning = self.cv or 10, self.rule, self.floor, self.early_stop, self.screen_alpha_factor
        key = ("screen", tuning, self.cv_style, None if labels is None else labels.tobytes(), seed)
        first = shared_stage(X, y, key, lambda: self._screen(X, y, seed))
        screen, rows = first.screen, first.clean_rows
        self.alpha_ = screen.alpha
        self.n_permutations_: int | None = None
        if self.cleaner == "none":
            self._select_screen(screen)
            self._set_model(X, y, first.screen_rows[self._fitted_rows(first)], screen, screen.coef)
            return
        if self.cleaner == "ols" or screen.variables.size == 0:
            screen = cleaning.limit_for_ols(screen, len(rows))
            tested = least_squares.ols_t_test(*screen.data(X, y, rows))
        else:
            fit = shared_stage(X, y, (key, self.cleaner), lambda: self._fit_ridge(X, y, first))
            tested = self._test_ridge(fit, seed)
        self._set_tests(screen.variables, tested)
        self._set_model(X, y, rows, screen, tested.coef)

    def later_kernels(self) -> list[str]:
        permutes = self.cleaner in ("adaptive_ridge", "ridge") and self.test == "permutation"
        return [permutation.__name__] * permutes + [ridge_path.__name__] * (self.cleaner == "ridge")

    def caveat(self, X: Floats) -> str:
        if self.cleaner in ("adaptive_ridge", "ridge") and self.test != "permutation":
            return "The standard F and t tests are not calibrated for a ridge fit."
        return "" if self.cleaner == "none" else super().caveat(X)

    def _screen(self, X: Floats, y: Floats, seed: int) -> FirstStage:
        if self.cv == "validation":
            fitting, tuning, clean_rows = split_rows(len(y), 3, seed)
            rows = np.concatenate([fitting, tuning])
            folds = [Fold(*np.split(np.arange(len(rows)), [len(fitting)]))]
        else:
            rows, clean_rows = split_rows(len(y), 2, seed)
            folds = make_folds(len(rows), self.cv or min(10, len(rows)), seed)
        if (labels := self._group_labels(X.shape[1])) is not None:
            screen = group_screen(X[:, :][rows], y[rows], folds, labels, self.floor)
            return FirstStage(rows, clean_rows, folds, screen)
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

    def _group_labels(self, p: int) -> Indices | None:
        if self.screen_groups is None:
            return None
        if np.ndim(self.screen_groups) == 0:
            check_count("screen_groups", self.screen_groups)
            return np.arange(p) // int(self.screen_groups)
        if np.shape(self.screen_groups) != (p,):
            raise InputError(f"screen_groups takes a size, or a label for each of the {p} columns.")
        return np.unique(self.screen_groups, return_inverse=True)[1]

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

    def _test_ridge(self, fit: RidgeFit, seed: int) -> least_squares.Tested:
        if self.test != "permutation":
            return (
                least_squares.standard_f_test(fit)
                if self.test == "f"
                else least_squares.standard_t_test(fit)
            )
        self.n_permutations_ = permutation_count(self.n_permutations, len(fit.coef), self.level)
        return cleaning.permutation_clean(
            fit, self.n_permutations, self.level, stream(seed, "permute")
        )

    def _select_screen(self, screen: Screen) -> None:
        for name in ("pvalues_", "adjusted_pvalues_"):  # Left by a fit with another cleaner.
            self.__dict__.pop(name, None)
        self.statistics_ = self._spread(screen.variables, np.abs(screen.coef), 0.0)
        self.support_ = self.statistics_ > 0

    def _set_model(self, X: Floats, y: Floats, rows: Indices, screen: Screen, coef: Floats) -> None:
        variables, coef = screen.variables, coef / screen.scale
        self.screened_ = self._spread(variables, np.ones(len(coef)), 0.0) > 0
        self.coef_ = self._spread(variables, coef, 0.0)
        self.intercept_ = float(np.mean((y - X[:, variables] @ coef)[rows]))
