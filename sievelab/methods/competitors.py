"""Methods of the optional package hidimstat, applied to standardised columns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, Self

import numpy as np
from sklearn import linear_model

from sievelab.arrays import Floats, Indices
from sievelab.errors import NotApplicableError, import_extra
from sievelab.methods.base import Selector, check_fraction, check_rows, seed_from, stream
from sievelab.methods.lasso import LassoCV
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.stages import warn
from sievelab.numerics.least_squares import Tested, marginal_t_test
from sievelab.numerics.scaling import center, standardize

# Beyond this, the p × p matrices of knockoffs and the desparsified lasso take gigabytes.
_MOST_VARIABLES = 5000


def _hidimstat() -> ModuleType:
    return import_extra("hidimstat", "hidimstat")


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """hidimstat fits a model for each variable, and would repeat a warning for each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for sentence in dict.fromkeys(str(each.message).split(". ")[0] for each in caught):
        warn(f"hidimstat: {sentence.rstrip('.')}.")


def _check_data(n: int, p: int, name: str, forms_square: bool = True) -> None:
    _hidimstat()
    check_rows(n, 5, f"{name}, with its 5-fold cross-validation,")
    if forms_square and p > _MOST_VARIABLES:
        raise NotApplicableError(
            f"{name} forms p × p matrices, and takes at most {_MOST_VARIABLES:,} variables, not "
            f"{p:,}. Use multi_clean."
        )


def _varying(X: Floats, y: Floats) -> tuple[Indices, Floats, Floats]:
    """The columns that can explain y, their standardised values, and y centred."""
    X, y = standardize(X).X, center(y)[0]
    variables = np.flatnonzero(X.any(axis=0) & y.any())
    return variables, X[:, variables], y


def _seed(random_state: Any) -> int:
    # With the user's own seed, knockoffs would repeat the very normals that simulated X.
    return int(stream(seed_from(random_state), "hidimstat").integers(2**32))


class Knockoffs(Selector):
    """Model-X knockoffs: equicorrelated Gaussian knockoffs from a Ledoit-Wolf covariance.

    The threshold is knockoff+, so it selects nothing unless it can select `1 / level` variables.
    `statistics_`, shape (p,), holds the differences of absolute Lasso coefficients. They come from
    sievelab's exact `LassoCV`: hidimstat's default grid ends at alpha = 0, and is far slower.
    """

    def __init__(self, level: float = 0.05, *, random_state: Any = None) -> None:
        self.level = level
        self.random_state = random_state

    def check(self, n: int, p: int) -> None:
        """Raise for a bad level, a missing package, or data of a shape that cannot be fitted."""
        check_fraction("level", self.level)
        _check_data(n, p, "Knockoffs")

    def _fit(self, X: Floats, y: Floats) -> None:
        self.statistics_, self.support_ = np.zeros(X.shape[1]), np.zeros(X.shape[1], dtype=bool)
        variables, X, y = _varying(X, y)
        if not variables.size:
            return
        seed = _seed(self.random_state)
        model = _hidimstat().ModelXKnockoff(
            LassoCV(cv=5, standardize=False), preconfigure_lasso_path=False, random_state=seed
        )
        with _each_warning_once():
            self.statistics_[variables] = model.fit(X, y).importance()[0]
            self.support_[variables] = model.fdr_selection(self.level)


class _TestOfEachVariable(PValueSelector):
    """A subclass writes `_test(X, y)`, which returns signed statistics and their p-values."""

    def __init__(
        self, level: float = 0.05, *, correction: str = "bh", random_state: Any = None
    ) -> None:
        self.level = level
        self.correction = correction
        self.random_state = random_state

    def _fit(self, X: Floats, y: Floats) -> None:
        p = X.shape[1]
        importances, pvalues = np.zeros(p), np.ones(p)
        variables, X, y = _varying(X, y)
        if variables.size == 1:
            # hidimstat regresses each column on the others; with none, its test is the t-test.
            alone = marginal_t_test(X, y)
            importances[variables], pvalues[variables] = alone.statistics, alone.pvalues
        elif variables.size:
            with _each_warning_once():
                importances[variables], pvalues[variables] = self._test(X, y)
        tested = Tested(
            coef=importances,
            statistics=np.nan_to_num(np.abs(importances)),
            pvalues=np.nan_to_num(pvalues, nan=1.0),
        )
        self._set_tests(np.arange(p), tested)

    def _test(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError


class DesparsifiedLasso(_TestOfEachVariable):
    """The desparsified lasso's p-values, with hidimstat's defaults, corrected over all p variables.

    `statistics_`, shape (p,), holds the sizes of the debiased standardised coefficients.
    """

    def check(self, n: int, p: int) -> None:
        """Raise for a bad level, a missing package, or data of a shape that cannot be fitted."""
        super().check(n, p)
        _check_data(n, p, "The desparsified lasso")

    def _test(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        model = _hidimstat().DesparsifiedLasso(random_state=_seed(self.random_state)).fit(X, y)
        return model.importance(), model.pvalues_


class _Distiller(LassoCV):
    """hidimstat always passes `sample_weight`, which is None for a continuous response."""

    def fit(self, X: Any, y: Any, sample_weight: None = None) -> Self:
        return super().fit(X, y)


class DistilledCRT(_TestOfEachVariable):
    """The distilled conditional randomisation test, corrected over all p variables.

    It tests the variables of a cross-validated Lasso, distils y at that Lasso's alpha, and distils
    each column by sievelab's `LassoCV`. hidimstat's defaults take a minute at 250 × 500.
    `statistics_`, shape (p,), holds the sizes of the normal scores.
    """

    def check(self, n: int, p: int) -> None:
        """Raise for a bad level, a missing package or too few rows."""
        super().check(n, p)
        _check_data(n, p, "The distilled CRT", forms_square=False)

    def _test(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        seed, p = _seed(self.random_state), X.shape[1]
        screen = LassoCV(cv=5, random_state=seed).fit(X, y)
        if not screen.support_.any():
            return np.zeros(p), np.ones(p)
        lasso = linear_model.Lasso(alpha=screen.alpha_, max_iter=10_000)
        model = _hidimstat().D0CRT(
            lasso,
            lasso_screening=lasso,
            screening_threshold=100 * screen.support_.mean(),
            model_distillation_x=_Distiller(cv=5),
            random_state=seed,
        )
        return model.fit(X, y).importance(X, y), model.pvalues_
