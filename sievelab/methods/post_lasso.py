"""Two-stage estimation: the Lasso picks the variables, and a second fit estimates them."""

import math
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.core.checks import check_choice, check_count
from sievelab.core.errors import InputError
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Regressor
from sievelab.methods.lasso import LassoCV, LassoStage, warn_at_floor
from sievelab.methods.stages import shared_stage
from sievelab.numerics.lasso.solve import fit_path
from sievelab.numerics.ridge.refit import Refits
from sievelab.numerics.tuning.folds import RULES
from sievelab.numerics.tuning.lasso_cv import held_out_residuals
from sievelab.numerics.tuning.styles import STANDARD, choose_in_style, fold_shares

T = TypeVar("T")

REFITS = ("adaptive_ridge", "ridge", "ols")
TUNINGS = ("serial", "joint")
# From 10 down to 0.001, with 1 among them, where the adaptive ridge is the Lasso.
ADAPTIVE_PENALTIES = 10 ** (np.arange(5, -16, -1) / 5)
# From 10 down to 1e-6 on X'X / n, since little noise calls for little shrinkage; then OLS.
RIDGE_PENALTIES = np.append(10 ** (np.arange(3, -19, -1) / 3), 0.0)


@dataclass(repr=False, eq=False)
class PostLasso(Regressor):
    """Select by the Lasso, then estimate again with less shrinkage, by ridge or least squares.

    The Lasso's support S is refitted by solving `(X_S'X_S + mu Λ) b = X_S'y`.

    Columns are standardised and there is an intercept. For the adaptive ridge
    `Λ_jj = n alpha / |Lasso coefficient j|`, so `mu=1` returns the Lasso; for ridge Λ = I; OLS
    has `mu=0`. Cross-validation judges the whole chain: each fold finds its own support.

    Parameters
    ----------
    refit : "adaptive_ridge", "ridge" or "ols"
    tuning : "serial" takes alpha from the Lasso's own error and then tunes mu; "joint" tunes both
        on the error of the refit
    mu : "cv" searches 0.001 to 10 (for ridge, 1e-6 n to 10 n); or "1/n", or a number
    rule : "min", or "1se" for the largest alpha within one standard error of the minimum
    alpha_stride : joint tuning tries every this many alphas of the grid, and the Lasso's own
    cv, cv_style, n_alphas, floor, early_stop, random_state : as for `LassoCV`. Joint tuning looks
        no further than the Lasso's own cross-validation went

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    coef_, intercept_ : the model, in the units of X and y
    alpha_, mu_ : its two penalties

    References
    ----------
    Bécu, Grandvalet, Ambroise and Dalmasso (2015). Beyond support in two-stage variable
    selection. Preprint, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.PostLasso("ols", random_state=0).fit(X, y)
    >>> model.get_support()[:3].tolist()
    [True, True, True]
    >>> model.coef_[:3].round().tolist()
    [3.0, -2.0, 2.0]
    """

    refit: str = "adaptive_ridge"
    _: KW_ONLY
    tuning: str = "serial"
    mu: float | str = "cv"
    rule: str = "min"
    alpha_stride: int = 1
    cv: Any = 10
    cv_style: str = STANDARD
    n_alphas: int = 100
    floor: float | None = None
    early_stop: bool = True
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_choice("refit", self.refit, REFITS)
        check_choice("tuning", self.tuning, TUNINGS)
        check_choice("rule", self.rule, RULES)
        check_count("alpha_stride", self.alpha_stride)
        is_number = isinstance(self.mu, Real) and 0 <= float(self.mu) < math.inf
        if not (is_number or (isinstance(self.mu, str) and self.mu in ("cv", "1/n"))):
            raise InputError(f"mu must be 'cv', '1/n' or a number from 0 up, not {self.mu!r}.")
        if self.refit == "ols" and self.mu not in ("cv", 0):
            raise InputError(f"OLS has no penalty. Remove mu={self.mu!r}, or use refit='ridge'.")
        self._lasso().check(n, p)

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)

        def shared(key: Hashable, compute: Callable[[], T]) -> T:
            if not isinstance(self.cv, Integral | str):
                return compute()
            lasso_settings: tuple[Any, ...] = (
                self.cv,
                self.cv_style,
                self.n_alphas,
                self.floor,
                self.early_stop,
                seed,
            )
            return shared_stage(X, y, ("post_lasso", lasso_settings, key), compute)

        stage = self._lasso().stage(X, y, seed)
        (Z, mean, scale), folds, lasso = stage
        steps, (penalties, allowed) = self._steps(stage, y), self._penalties(len(y))

        def fold_residuals() -> list[Floats]:
            """Each fold's held-out residuals, of shape (n_steps, n_penalties, n_test)."""
            pairs = zip(shared("fold_refits", lambda: _fold_refits(stage, y)), folds, strict=True)
            return [
                refits.residuals(fold.test, steps, penalties, self._adaptive)
                for refits, fold in pairs
            ]

        row, column = 0, 0
        if steps.size > 1 or allowed.size > 1:
            residuals = shared((self._adaptive, tuple(steps), tuple(penalties)), fold_residuals)
            row, column = self._choose_pair([part[:, allowed] for part in residuals], folds)
        step, penalty = int(steps[row]), penalties[allowed[[column]]]
        warn_at_floor(replace(lasso, best=step))

        depth = max(step, lasso.best) + 1
        path = shared(("path", depth), lambda: fit_path(Z, y, lasso.grid[:depth]))
        refits = shared(("refits", depth), lambda: Refits(Z, y, np.arange(len(y)), path))
        coef = np.zeros(X.shape[1])
        coef[path.support(step)] = refits.coefs(step, penalty, self._adaptive)[0]
        coef /= scale
        self.alpha_, self.mu_ = float(lasso.grid[step]), float(penalty[0] * self._unit(len(y)))
        self._set_model(coef, path.y_mean - float(mean @ coef))

    @property
    def _adaptive(self) -> bool:
        return self.refit == "adaptive_ridge"

    def _lasso(self) -> LassoCV:
        return LassoCV(
            self.cv,
            cv_style=self.cv_style,
            n_alphas=self.n_alphas,
            floor=self.floor,
            early_stop=self.early_stop,
        )

    def _unit(self, n: int) -> int:
        """What a penalty on X'X / n is multiplied by to give mu."""
        return 1 if self._adaptive else n

    def _steps(self, stage: LassoStage, y: Floats) -> Indices:
        """The positions in the Lasso's grid that are in the running."""
        columns, folds, lasso = stage
        if self.tuning == "joint":
            return np.union1d(np.arange(0, lasso.errors.shape[1], self.alpha_stride), [lasso.best])
        residuals = partial(held_out_residuals, columns.X, y, folds, lasso.fold_paths)
        return np.array([choose_in_style(lasso.errors, folds, self.rule, self.cv_style, residuals)])

    def _choose_pair(self, residuals: list[Floats], folds: list[Fold]) -> tuple[int, int]:
        """Give each alpha its best mu, and let the rule choose among the alphas."""
        errors = np.array([np.mean(part**2, axis=2) for part in residuals])
        shares = fold_shares(folds, self.cv_style)
        columns = (shares[:, None, None] * errors).mean(axis=0).argmin(axis=1)
        profile = errors[:, np.arange(columns.size), columns]

        def residuals_at(row: int) -> Floats:
            return np.concatenate([part[row, columns[row]] for part in residuals])

        row = choose_in_style(profile, folds, self.rule, self.cv_style, residuals_at)
        return row, int(columns[row])

    def _penalties(self, n: int) -> tuple[Floats, Indices]:
        """The penalties to compute, and those to choose from: OLS and ridge share one stage."""
        grid = ADAPTIVE_PENALTIES if self._adaptive else RIDGE_PENALTIES
        if self.refit == "ols":
            return grid, np.flatnonzero(grid == 0)
        if self.mu == "cv":
            return grid, np.flatnonzero(grid > 0)
        mu = 1 / n if self.mu == "1/n" else float(self.mu)
        return np.array([mu / self._unit(n)]), np.array([0])


def _fold_refits(stage: LassoStage, y: Floats) -> list[Refits]:
    """Each fold refits the supports of its own Lasso, which never saw its test rows."""
    pairs = zip(stage.folds, stage.lasso.fold_paths, strict=True)
    return [Refits(stage.columns.X, y, fold.train, path) for fold, path in pairs]
