"""Methods of the optional packages hidimstat and ipss, applied to standardised columns."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np
from sklearn import linear_model

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_fraction
from sievelab.core.errors import NotApplicableError, SievelabWarning, import_extra
from sievelab.core.seeding import seed_from, seeded_globally
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.lasso import LassoCV
from sievelab.methods.pvalues import PValueSelector
from sievelab.methods.stages import shared_stage, warn
from sievelab.numerics.inference.least_squares import Tested, marginal_t_test
from sievelab.numerics.linalg.scaling import center, standardize

# Beyond this, the p × p matrices of knockoffs, the desparsified lasso and IPSS take gigabytes.
_MOST_VARIABLES = 5000


def _hidimstat() -> ModuleType:
    return import_extra("hidimstat", "hidimstat")


@contextmanager
def _each_warning_once(package: str = "hidimstat") -> Iterator[None]:
    """The packages fit many models, and would repeat a warning for each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    messages = (
        str(each.message)
        if each.category is SievelabWarning
        else f"{package}: {str(each.message).split('. ')[0].rstrip('.')}."
        for each in caught
    )
    for message in dict.fromkeys(messages):
        warn(message)


def _check_data(n: int, p: int, name: str, forms_square: bool = True) -> None:
    _hidimstat()
    check_rows(n, 5, f"{name}, with its 5-fold cross-validation,")
    if forms_square:
        _check_width(p, name)


def _check_width(p: int, name: str) -> None:
    if p > _MOST_VARIABLES:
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


@dataclass(repr=False, eq=False)
class Knockoffs(Selector):
    """Select variables at a nominal false discovery rate, by model-X knockoffs.

    Each variable competes with an artificial copy that has no effect. These are equicorrelated
    Gaussian knockoffs from a Ledoit-Wolf covariance. The threshold is knockoff+, so it selects
    nothing unless it can select `1 / level` variables. This needs the `hidimstat` extra.

    Parameters
    ----------
    level : the nominal false discovery rate
    random_state : seeds the knockoffs

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    statistics_ : array of shape (p,), the differences of absolute Lasso coefficients. They come
        from sievelab's exact `LassoCV`: hidimstat's default grid ends at alpha = 0, and is far
        slower

    Examples
    --------
    It needs many signals. Here it finds all 15.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 40))
    >>> y = X[:, :15].sum(axis=1) + rng.normal(size=300)
    >>> model = sievelab.Knockoffs(level=0.1, random_state=0).fit(X, y)
    >>> int(model.get_support()[:15].sum())
    15
    """

    level: float = 0.05
    _: KW_ONLY
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        """Raise for bad parameters, a missing package, or a shape that cannot be fitted."""
        check_fraction("level", self.level)
        _check_data(n, p, "Knockoffs")

    def caveat(self, X: Floats) -> str:
        if self.support_.any():
            return "Its control rests on Gaussian columns of a known covariance, here estimated."
        return f"It cannot select fewer than {self.fewest_discoveries} variables at this rate."

    @property
    def fewest_discoveries(self) -> int:
        """The size of the shortest list that it can give."""
        return math.ceil(1 / self.level)

    def _fit(self, X: Floats, y: Floats) -> None:
        self.statistics_, self.support_ = np.zeros(X.shape[1]), np.zeros(X.shape[1], dtype=bool)
        variables, Z, response = _varying(X, y)
        if not variables.size:
            return
        seed = _seed(self.random_state)

        def compete() -> tuple[Any, Floats]:
            model = _hidimstat().ModelXKnockoff(
                LassoCV(cv=5, standardize=False), preconfigure_lasso_path=False, random_state=seed
            )
            with _each_warning_once():
                return model, model.fit(Z, response).importance()[0]

        model, self.statistics_[variables] = shared_stage(X, y, ("knockoffs", seed), compete)
        with _each_warning_once():
            self.support_[variables] = model.fdr_selection(self.level)


@dataclass(repr=False, eq=False)
class _TestOfEachVariable(PValueSelector):
    """A subclass writes `_test(X, y, seed)`, which returns signed statistics and their p-values."""

    level: float = 0.05
    _: KW_ONLY
    correction: str = "bh"
    random_state: Any = None

    def _fit(self, X: Floats, y: Floats) -> None:
        p = X.shape[1]
        importances, pvalues = np.zeros(p), np.ones(p)
        variables, Z, response = _varying(X, y)
        if variables.size == 1:
            # hidimstat regresses each column on the others; with none, its test is the t-test.
            alone = marginal_t_test(Z, response)
            importances[variables], pvalues[variables] = alone.statistics, alone.pvalues
        elif variables.size:
            seed = _seed(self.random_state)
            test = _each_warning_once()(lambda: self._test(Z, response, seed))
            importances[variables], pvalues[variables] = shared_stage(
                X, y, (type(self).__name__, seed), test
            )
        tested = Tested(
            coef=importances,
            statistics=np.nan_to_num(np.abs(importances)),
            pvalues=np.nan_to_num(pvalues, nan=1.0),
        )
        self._set_tests(np.arange(p), tested)

    def _test(self, X: Floats, y: Floats, seed: int) -> tuple[Floats, Floats]:
        raise NotImplementedError


class DesparsifiedLasso(_TestOfEachVariable):
    """Select variables by the p-values of the desparsified, or debiased, lasso.

    They are computed with hidimstat's defaults, and corrected over all p variables. They hold only
    with many rows and few signals. This needs the `hidimstat` extra.

    Parameters
    ----------
    level : the nominal error rate
    correction : "bh", "by", "holm", "bonferroni" or "none"
    random_state : seeds its Lasso fits

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    pvalues_, adjusted_pvalues_ : arrays of shape (p,), before and after the correction
    statistics_ : array of shape (p,), the sizes of the debiased standardised coefficients

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.DesparsifiedLasso(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.pvalues_[:3].round(3).tolist()
    [0.0, 0.0, 0.0]
    """

    def check(self, n: int, p: int) -> None:
        """Raise for bad parameters, a missing package, or a shape that cannot be fitted."""
        super().check(n, p)
        _check_data(n, p, "The desparsified lasso")

    def caveat(self, X: Floats) -> str:
        if not self.support_.any():
            return ""
        return (
            "Its p-values hold only with many rows and few signals, and it exceeded its rate in "
            f"several designs tried. {super().caveat(X)}"
        ).strip()

    def _test(self, X: Floats, y: Floats, seed: int) -> tuple[Floats, Floats]:
        model = _hidimstat().DesparsifiedLasso(random_state=seed).fit(X, y)
        return model.importance(), model.pvalues_


class _Distiller(LassoCV):
    """hidimstat always passes `sample_weight`, which is None for a continuous response."""

    def fit(self, X: Any, y: Any, sample_weight: None = None) -> Self:
        return super().fit(X, y)


class DistilledCRT(_TestOfEachVariable):
    """Select variables by the distilled conditional randomisation test of each, given the others.

    It tests the variables of a cross-validated Lasso, distils y at that Lasso's alpha, and distils
    each column by sievelab's `LassoCV`. hidimstat's defaults take a minute at 250 × 500. The
    p-values are corrected over all p variables. This needs the `hidimstat` extra.

    Parameters
    ----------
    level : the nominal error rate
    correction : "bh", "by", "holm", "bonferroni" or "none"
    random_state : seeds its Lasso fits

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    pvalues_, adjusted_pvalues_ : arrays of shape (p,), before and after the correction
    statistics_ : array of shape (p,), the sizes of the normal scores

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.DistilledCRT(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.pvalues_[:3].round(3).tolist()
    [0.0, 0.0, 0.0]
    """

    def check(self, n: int, p: int) -> None:
        """Raise for bad parameters, a missing package or too few rows."""
        super().check(n, p)
        _check_data(n, p, "The distilled CRT", forms_square=False)

    def _test(self, X: Floats, y: Floats, seed: int) -> tuple[Floats, Floats]:
        p = X.shape[1]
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


@dataclass(repr=False, eq=False)
class IPSS(Selector):
    """Select variables at a nominal false discovery rate, by integrated path stability selection.

    This needs the `ipss` extra, and uses that package's defaults but for the selector.

    Parameters
    ----------
    level : the nominal false discovery rate
    selector : "l1" or "adaptive_lasso", which the package advises for linear models
    random_state : seeds the half-samples

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    adjusted_pvalues_ : array of shape (p,), the package's q-values

    References
    ----------
    Melikechi and Miller (2025), Integrated path stability selection.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 50))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.IPSS(level=0.2, random_state=0).fit(X, y)
    >>> int(model.get_support()[:3].sum())
    3
    """

    level: float = 0.05
    _: KW_ONLY
    selector: str = "l1"
    random_state: Any = None

    uses_global_generators = True

    def check(self, n: int, p: int) -> None:
        """Raise for bad parameters, a missing package, or a shape that cannot be fitted."""
        check_fraction("level", self.level)
        check_choice("selector", self.selector, ("l1", "adaptive_lasso"))
        import_extra("ipss", "ipss")
        check_rows(n, 6, "IPSS")
        _check_width(p, "IPSS")

    def caveat(self, X: Floats) -> str:
        if self.support_.any():
            return "Its q-values rest on a bound on the expected number of false positives."
        return "It seldom selects a few variables at a rate below 10%." * (self.level < 0.1)

    def _fit(self, X: Floats, y: Floats) -> None:
        self.adjusted_pvalues_ = np.ones(X.shape[1])
        variables, Z, response = _varying(X, y)
        # With one column, its bound on the false positives is that column itself.
        if variables.size > 1:
            seed = _seed(self.random_state)
            self.adjusted_pvalues_[variables] = shared_stage(
                X, y, ("ipss", self.selector, seed), lambda: self._q_values(Z, response, seed)
            )
        self.support_ = self.adjusted_pvalues_ <= self.level

    def _q_values(self, X: Floats, y: Floats, seed: int) -> Floats:
        # It takes no seed, and draws from NumPy's global generator.
        with seeded_globally(seed), _each_warning_once("ipss"):
            found = import_extra("ipss", "ipss").ipss(X, y, self.selector, force_regression=True)
        return np.minimum([found["q_values"][j] for j in range(X.shape[1])], 1.0)
