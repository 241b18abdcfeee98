"""Solve the elastic-net paths of several folds together, for any family.

As for the Lasso, each path solves a short segment while it watches a few variables. One
single-precision product then checks all the others, for every path and alpha.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices, Mask
from sievelab.numerics.glm.families import as_response
from sievelab.numerics.glm.null import null_intercept
from sievelab.numerics.glm.segments import Folds, solve_segments
from sievelab.numerics.lasso.lockstep import SEGMENT, Lockstep, Lookout, unit_columns
from sievelab.numerics.linalg.lazy import WIDE, untouched
from sievelab.numerics.linalg.products import aligned, padded

# A gradient below this share of the sizes of its column and the response is rounding error.
_ROUNDING = 1e-13
# A predictor this far from the median is taken for infinite. It multiplies a rate by 3 million.
_SEPARATED = 15
_FIRST_CAPACITY = 256
# A Lasso has at most n variables, and a few more while one takes another's place.
_SPARE_PLACES = 8


class Observations:
    """What all paths have in common: X of shape (n, p), which may be lazy, and y.

    Attributes
    ----------
    columns : X' as the kernels take it. Those of a wide X take memory only once they are loaded
    rounding : the error with which a gradient of `deviance / (2n)` is computed
    has_converged : whether every solution so far has met its tolerance
    """

    def __init__(self, family: str, X: Any, y: Floats) -> None:
        self.family, self.X, self.y, self.has_converged = family, X, y, True
        n, p = X.shape
        self.units, self.response = unit_columns(X), as_response(family, y, padded(n))
        longest_column = self.units[1].max(initial=np.sqrt(n))
        self.rounding = _ROUNDING * float(longest_column * np.linalg.norm(self.response.y) / n or 1)
        self._is_loaded = np.full(p, p <= WIDE)
        if p > WIDE:
            self.columns = untouched(p + 1, padded(n))
        else:
            self.columns = aligned(1, p + 1, padded(n))[0]
            self.columns[:p, :n], self.columns[:, n:] = np.asarray(X).T, 0.0
        self.columns[p, :n] = 1.0

    def load(self, names: Indices) -> None:
        """Make sure that `columns` holds these, which are distinct."""
        if (new := names[~self._is_loaded[names]]).size:
            self.columns[new, : len(self.y)], self._is_loaded[new] = self.X[:, new].T, True


class NewtonPaths(Lockstep):
    """K paths, each meeting its KKT conditions to `tolerance`; `weights` has shape (K, p).

    Solution 0 is the fit of the intercept and the unpenalised variables. Errors are deviances.

    Attributes
    ----------
    is_separated : (K, n) the rows for which solution 0 is all but certain. No alpha changes that,
        so they are not tested on: one wrong among them would outweigh all other rows
    """

    def __init__(
        self,
        data: Observations,
        folds: Sequence[Fold],
        weights: Floats,
        l1_ratio: float,
        alphas: Floats,
        tolerance: float,
    ) -> None:
        (n, p), count = data.X.shape, len(folds)
        super().__init__(alphas, count, 0, n)
        self._data, self._folds = data, _fold_arrays(data, folds, weights, l1_ratio)
        self._intercepts = np.empty(self.solutions.sizes.shape)
        self._watched, self._sizes = np.empty((count, p), np.intp), np.zeros((count, 1), np.intp)
        unpenalised = np.flatnonzero(~weights.all(axis=0))
        self._n_unpenalised = len(unpenalised)
        data.load(unpenalised)
        self._start(folds)
        self.is_separated = self._find_separated_rows()
        self._folds.test[:, :n] *= ~self.is_separated
        self._tolerance = max(tolerance, data.rounding)
        # Ridge has a bound of 0, which every variable passes.
        bounds = max(l1_ratio, 1e-100) * self._folds.weights[:, :p]
        self.lookout = Lookout(data.units, bounds, self.solutions.residuals[:, 0])

    def _start(self, folds: Sequence[Fold]) -> None:
        for k, fold in enumerate(folds):
            y = self._data.y[fold.train]
            self._intercepts[k, 0] = null_intercept(self._data.family, y)
            if np.ptp(y) == 0:  # With one class the intercept has no optimum, so nothing is fitted.
                self._folds.train[k] = 0.0
        self.solutions.n_exact[:] = -1
        self._solve(np.zeros(len(folds), np.intp), self._data.rounding)
        self.solutions.n_exact[:] = 0

    def _find_separated_rows(self) -> Mask:
        found, n = self.solutions, len(self._data.y)
        is_separated = np.zeros((len(found.sizes), n), bool)
        for k, size in enumerate(found.sizes[:, 0] if self._data.family != "gaussian" else ()):
            if size:
                columns = self._data.columns[found.variables[k, 0, :size], :n]
                predictor = found.values[k, 0, :size] @ columns
                is_separated[k] = np.abs(predictor - np.median(predictor)) > _SEPARATED
        return is_separated

    def advance(self, n_alphas: int) -> None:
        goals = self._goals(min(n_alphas, SEGMENT))
        for k in np.flatnonzero(goals > self.solutions.n_exact).tolist():
            size = self._sizes[k, 0] = self.lookout.choose(k, self._watched[k])
            self._data.load(self._watched[k, :size])
        self._data.has_converged &= self._solve(goals, self._tolerance)
        self.lookout.check(self.solutions, goals, self._watched, self._sizes)

    def _solve(self, goals: Indices, tolerance: float) -> bool:
        self._make_room()
        state = self._folds, self.solutions, self._intercepts
        return solve_segments(*state, goals, self._watched, self._sizes, tolerance)

    def _make_room(self) -> None:
        """Let the solutions hold all that could be active by the end of the next segment."""
        found, (n, p) = self.solutions, self._data.X.shape
        most = (min(n, p) if self._folds.l1_ratio == 1 else p) + _SPARE_PLACES
        sizes = found.sizes[np.arange(len(found.sizes)), found.n_exact] + self._sizes[:, 0]
        needed, room = sizes.max() + self._n_unpenalised + _SPARE_PLACES, found.values.shape[2]
        if min(needed, most) > room:
            shape = (*found.sizes.shape, min(max(2 * needed, _FIRST_CAPACITY), most))
            variables, values = np.empty(shape, np.intp), np.empty(shape)
            variables[..., :room], values[..., :room] = found.variables, found.values
            self.solutions = found._replace(variables=variables, values=values)

    def model(self, k: int, i: int) -> Floats:
        """Path k's coefficients at `alphas[i]`, and then its intercept."""
        found, model = self.solutions, np.zeros(self._data.X.shape[1] + 1)
        size = found.sizes[k, i + 1]
        model[found.variables[k, i + 1, :size]] = found.values[k, i + 1, :size]
        model[-1] = self._intercepts[k, i + 1]
        return model


def _fold_arrays(
    data: Observations, folds: Sequence[Fold], weights: Floats, l1_ratio: float
) -> Folds:
    length = data.columns.shape[1]
    train = np.array([np.bincount(fold.train, minlength=length) for fold in folds], float)
    test = np.array([np.bincount(fold.test, minlength=length) for fold in folds], float)
    n_train = train.sum(axis=1)
    scaled = np.zeros((len(folds), len(data.columns)))
    scaled[:, :-1] = weights * n_train[:, None]
    return Folds(data.columns, data.response, float(l1_ratio), scaled, train, test, n_train)
