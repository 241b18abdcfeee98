"""The relaxed lasso, in the simplified form of Hastie, Tibshirani and Tibshirani (2020)."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count
from sievelab.methods.glm.candidates import Choice, Data, Refitted
from sievelab.methods.glm.tuned import TunedModel
from sievelab.numerics.lasso.fold_data import prepare
from sievelab.numerics.lasso.solve import alpha_grid, check_grid, fit_path


@dataclass(repr=False, eq=False)
class RelaxedLasso(TunedModel):
    """The relaxed lasso, which undoes some or all of the Lasso's shrinkage.

    It is `gamma` times the Lasso, plus `1 - gamma` times least squares on the Lasso's variables.
    alpha and gamma are tuned together by the held-out squared error.

    Parameters
    ----------
    cv, n_alphas, floor, random_state : as in `PenalizedGLM`
    early_stop : end the path once the error is 2% above its least, 15 or more steps after it
    n_gammas : the number of values of gamma, evenly spaced from 1 to 0

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model at `alpha_` and `gamma_`, in the units of X and y
    alpha_, gamma_ : the chosen penalty, and the Lasso's share of the model
    alphas_, deviance_path_ : the alphas tried, and the errors of shape (n_alphas, n_gammas)

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.RelaxedLasso(random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    cv: Any = None
    _: KW_ONLY
    n_alphas: int = 100
    n_gammas: int = 10
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        super().check(n, p)
        check_grid(self.n_alphas, self.floor)
        check_count("n_gammas", self.n_gammas, 2)

    def _tune(self, Z: Floats, y: Floats, held: Data | None, seed: int) -> Choice:
        largest = prepare(Z, y, None, fit_intercept=True).alpha_max()
        grid = alpha_grid(largest, self.n_alphas, self.floor, Z.shape)
        candidates = Refitted("gaussian", grid, self._path, Z, y)
        choice = candidates.choose(self._folds(len(y), held, seed), held, self.early_stop)
        self._keep_alpha(grid, choice)
        self.gamma_ = float(self._gammas()[choice.variant])
        return choice

    def _path(self, Z: Floats, y: Floats, grid: Floats) -> Iterator[Floats]:
        gammas, path, refit = self._gammas()[:, None], fit_path(Z, y, grid), None
        for step in range(len(grid)):
            lasso = np.append(path.coef(step), path.intercept(step))
            if refit is None or not np.array_equal(lasso[:-1] != 0, refit[:-1] != 0):
                refit = _least_squares(Z, y, np.flatnonzero(lasso[:-1]))
            yield gammas * lasso + (1 - gammas) * refit

    def _gammas(self) -> Floats:
        return np.linspace(1, 0, self.n_gammas)


def _least_squares(Z: Floats, y: Floats, variables: Indices) -> Floats:
    mean, model = Z[:, variables].mean(axis=0), np.zeros(Z.shape[1] + 1)
    model[variables] = np.linalg.lstsq(Z[:, variables] - mean, y - y.mean())[0]
    model[-1] = y.mean() - mean @ model[variables]
    return model
