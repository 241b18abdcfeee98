"""Screen and clean over many splits, with each variable tested against its neighbours."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed
from scipy.special import ndtri

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.core.checks import check_count, check_fraction
from sievelab.core.runtime.allocator import release_freed_memory
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.lasso import warn_at_floor
from sievelab.methods.stages import shared_stage, warn
from sievelab.numerics.correlation.neighbours import Neighbours, find_neighbours, first_copies
from sievelab.numerics.inference import conditional
from sievelab.numerics.inference.strata import select_by_strata
from sievelab.numerics.lasso.solve import check_grid
from sievelab.numerics.linalg.lazy import WIDE, with_zeros
from sievelab.numerics.linalg.scaling import center, standardize_for_lasso
from sievelab.numerics.ridge.cross_fit import CrossFit, average, cross_fit
from sievelab.numerics.tuning.folds import make_folds
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso

T = TypeVar("T")

# With less of its variance left than this, a column cannot be told from its neighbours' span.
_COLLINEAR = 0.05


class _Evidence(NamedTuple):
    """All that does not depend on the level. Slopes and means are in the data's units."""

    z: Floats
    slope: Floats
    frequency: Floats
    neighbours: dict[int, Neighbours]
    have_copies: Indices
    x_mean: Floats
    y_mean: float


@dataclass(repr=False, eq=False)
class MultiClean(Selector):
    """Select variables at a false discovery rate, by cross-fitted adaptive-ridge cleaning.

    Each of `n_repeats * n_folds` splits screens its training rows with the Lasso, refits the
    screened variables there by adaptive ridge, and predicts its held-out rows. A variable that any
    split screened is tested once, on all rows: does the part of it that its correlated neighbours
    do not explain predict what the other variables' held-out predictions leave of y? The tests are
    corrected over all p variables by Benjamini-Hochberg, except that a neighbourhood full of
    signals is corrected by itself.

    A variable that its neighbours reproduce almost exactly, as in strong linkage disequilibrium,
    is tested against one of them at a time, and stands for its locus. Of identical columns only
    the first can be selected.

    Control of the false discovery rate is observed in simulations, not proved, so the estimator
    gives no p-values.

    Parameters
    ----------
    level : the nominal false discovery rate
    n_folds : each split holds out one of this many folds
    n_repeats : how many times the rows are dealt into folds; more makes the seed matter less
    max_neighbours : the most columns that one test adjusts for; never more than n / 2
    floor, early_stop : as in `LassoCV`
    random_state : seeds the folds
    n_jobs : threads, or -1 for all cores; the result does not depend on it

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    selection_frequency_ : the share of splits whose screen kept each variable. It shows stability,
        and is no test: a null variable can be kept every time
    screened_ : the variables that any split kept, which are those tested
    statistics_ : the size of each test statistic on the normal scale; 0 where not tested
    coef_, intercept_ : the selected variables' slopes in their tests, in the units of X and y.
        Selection biases them away from 0

    Examples
    --------
    There may be more variables than rows.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 500))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.MultiClean(level=0.05, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    """

    takes_lazy = True

    level: float = 0.05
    _: KW_ONLY
    n_folds: int = 10
    n_repeats: int = 2
    max_neighbours: int = 40
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None
    n_jobs: int | None = None

    def check(self, n: int, p: int) -> None:
        check_fraction("level", self.level)
        check_count("n_folds", self.n_folds, 2)
        check_count("n_repeats", self.n_repeats)
        check_count("max_neighbours", self.max_neighbours)
        check_grid(100, self.floor)
        check_rows(n, max(self.n_folds, 6), f"MultiClean with {self.n_folds} folds")

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        settings = self.n_folds, self.n_repeats, self.max_neighbours, self.floor, self.early_stop
        found = shared_stage(
            X, y, ("multi_clean", settings, seed), lambda: self._evidence(X, y, seed)
        )
        self.support_ = select_by_strata(found.z, found.neighbours, self.level)
        self.statistics_ = np.abs(found.z)
        self.selection_frequency_ = found.frequency.copy()
        self.screened_ = found.frequency > 0
        self.coef_ = np.where(self.support_, found.slope, 0.0)
        self.intercept_ = found.y_mean - float(found.x_mean @ self.coef_)
        if self.support_[found.have_copies].any():
            warn("A selected column has identical copies. The first one stands for them all.")

    def _evidence(self, X: Floats, y: Floats, seed: int) -> _Evidence:
        n, p = X.shape
        X, mean, scale = standardize_for_lasso(X)
        y, y_mean = center(y)
        first = first_copies(X)
        is_copy = first != np.arange(p)
        X = with_zeros(X, is_copy) if is_copy.any() else X

        fit = self._cross_fit(X, y, seed)
        found = find_neighbours(X, fit.screened, min(self.max_neighbours, n // 2))
        neighbours = dict(zip(fit.screened.tolist(), found, strict=True))
        slope, z, frequency = np.zeros((3, p))
        tests = self._in_threads(lambda j: self._test(X, fit, j, neighbours[j].columns), neighbours)
        slope[fit.screened], z[fit.screened] = np.reshape(tests, (-1, 2)).T
        frequency[fit.screened] = fit.frequency
        return _Evidence(z, slope / scale, frequency, neighbours, first[is_copy], mean, y_mean)

    def _cross_fit(self, X: Floats, y: Floats, seed: int) -> CrossFit:
        """The first dealing of the rows tunes the Lasso's alpha for all."""
        seeds = stream(seed, "folds").integers(2**32, size=self.n_repeats)
        dealings = [make_folds(len(y), self.n_folds, each) for each in seeds.tolist()]
        tuned = cross_validate_lasso(
            X, y, dealings[0], floor=self.floor, early_stop=self.early_stop, is_centred=True
        )
        warn_at_floor(tuned)
        if X.shape[1] > WIDE:
            release_freed_memory()
        alphas = tuned.grid[: tuned.best + 1]
        noise_variance = float(tuned.errors[:, tuned.best].mean())

        def screen_and_refit(folds: list[Fold]) -> CrossFit:
            lasso = tuned
            if folds is not dealings[0]:
                lasso = cross_validate_lasso(X, y, folds, alphas=alphas, is_centred=True)
            screens = np.array([path.coef(tuned.best) for path in lasso.fold_paths])
            return cross_fit(X, y, folds, screens, noise_variance)

        return average(self._in_threads(screen_and_refit, dealings))

    def _in_threads(self, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        return Parallel(self.n_jobs, require="sharedmem")(map(delayed(function), items))

    def _test(self, X: Floats, fit: CrossFit, j: int, neighbours: Indices) -> conditional.Evidence:
        n, p = X.shape
        Z, n_fitted = X[:, neighbours], float(fit.frequency.sum())
        x, r = conditional.whiten(X[:, j], _residual_without(fit, [j]), Z)
        if x @ x >= _COLLINEAR * (n - 2):
            return conditional.weakest_slope(x[:, None], r[:, None], n - 2, n_fitted)
        # The screens divide a locus's signal among its columns at whim, so all of it is put back.
        locus_signal = _residual_without(fit, [j, *neighbours])
        entry = -ndtri(self.level / (2 * p))
        return conditional.against_each_rival(X[:, j], locus_signal, Z, entry, n_fitted)


def _residual_without(fit: CrossFit, variables: list[int]) -> Floats:
    """What is left of y, centred, by the held-out predictions of all other variables."""
    residual = fit.residual + fit.terms[:, np.isin(fit.screened, variables)].sum(axis=1)
    return residual - residual.mean()
