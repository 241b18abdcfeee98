"""Best subsets, by the optional package abess."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count
from sievelab.core.errors import import_extra
from sievelab.methods.glm.candidates import Choice, Data, Refitted
from sievelab.methods.glm.tuned import TunedModel
from sievelab.methods.stages import warn
from sievelab.numerics.glm.null import null_intercept, null_residuals
from sievelab.numerics.linalg.scaling import standardize

_ESTIMATORS = {"gaussian": "LinearRegression", "binomial": "LogisticRegression"}
_ESTIMATORS |= {"poisson": "PoissonRegression", "cox": "CoxPHSurvivalAnalysis"}
_USUAL_LARGEST = 50
_MOST_SEARCHED = 2000
_JITTER = 1e-10


@dataclass(repr=False, eq=False)
class BestSubsets(TunedModel):
    """Best-subset selection: the unpenalised model of k variables that fits best.

    The size k is tuned by held-out deviance. This needs the `abess` extra. abess searches by
    exchanging variables, so a subset is a local optimum, with no certificate. For a Gaussian
    response, a size that has at most 2,000 subsets is searched in full instead.

    Parameters
    ----------
    family, cv, random_state : as in `PenalizedGLM`
    early_stop : as in `RelaxedLasso`
    max_size : the largest k; by default the least of p, n / 2 and 50

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model of `size_` variables, on the scale of the link
    size_ : the chosen k
    deviance_path_ : shape (sizes tried, 1), from size 0 on

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 8))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.BestSubsets(random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    family: str | None = None
    _: KW_ONLY
    max_size: int | None = None
    cv: Any = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        if self.max_size is not None:
            check_count("max_size", self.max_size)
        import_extra("abess", "abess")

    def _tune(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Choice:
        n, p = Z.shape
        largest = min(p, self.max_size or min(n // 2, _USUAL_LARGEST))
        candidates = Refitted(self._family, np.arange(1 + largest), self._path, Z, y)
        choice = candidates.choose(self._folds(n, held, seed), held, self.early_stop)
        self.size_ = choice.step
        if 0 < self.size_ == largest < p:
            warn("Tuning chose the largest size that was tried. A higher max_size may fit better.")
        return choice

    def _path(self, Z: Floats, y: Floats, grid: Indices) -> Iterator[Floats]:
        family, (columns, mean, _) = self._family, standardize(Z, scale=False)
        usable = np.flatnonzero(columns.any(axis=0) & null_residuals(family, y).any())
        model = np.append(np.zeros(Z.shape[1]), null_intercept(family, y))
        for size in grid:
            if 0 < size <= min(len(usable), len(y) - 2):
                model = np.zeros(len(model))
                model[usable], intercept = _best_subset(family, columns[:, usable], y, int(size))
                model[-1] = intercept - mean @ model[:-1]
            yield model[None]


def _best_subset(family: str, Z: Floats, y: Floats, size: int) -> tuple[Floats, float]:
    if family == "gaussian" and math.comb(Z.shape[1], size) <= _MOST_SEARCHED:
        return _full_search(Z, y - y.mean(), size), float(y.mean())
    estimator = getattr(import_extra("abess", "abess"), _ESTIMATORS[family])
    fitted = estimator(support_size=[size], important_search=0, thread=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        fitted.fit(Z, y)
    return fitted.coef_, float(np.ravel(getattr(fitted, "intercept_", 0.0))[0])


def _full_search(Z: Floats, y: Floats, size: int) -> Floats:
    subsets = np.array(list(combinations(range(Z.shape[1]), size)))
    # The jitter lets a subset with dependent columns be solved; the winner is fitted without it.
    gram, moments = Z.T @ Z + _JITTER * len(y) * np.eye(Z.shape[1]), (y @ Z)[subsets]
    solved = np.linalg.solve(gram[subsets[:, :, None], subsets[:, None, :]], moments[..., None])
    best, coef = subsets[(solved[..., 0] * moments).sum(axis=1).argmax()], np.zeros(Z.shape[1])
    coef[best] = np.linalg.lstsq(Z[:, best], y)[0]
    return coef
