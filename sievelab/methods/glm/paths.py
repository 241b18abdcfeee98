"""Elastic-net paths. A model is an array of shape (p + 1,), with the intercept last."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

import numpy as np
from numba import NumbaPerformanceWarning
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from sievelab.core.arrays import Floats
from sievelab.core.errors import import_extra
from sievelab.core.runtime.clock import clock_stopped
from sievelab.methods.glm.families import null_intercept, null_residuals
from sievelab.methods.stages import warn
from sievelab.numerics.lasso.solve import default_floor, fit_path
from sievelab.numerics.linalg.scaling import standardize

# On the optimality conditions, as a share of the largest alpha.
_TOLERANCE = 1e-6
_NOT_CONVERGED = "The solver did not converge at some alpha. Raise floor, to end the path sooner."


def import_skglm() -> ModuleType:
    """The optional package that fits other families than the Gaussian."""
    return import_extra("skglm", "skglm")


def largest_alpha(family: str, Z: Floats, y: Floats, l1_ratio: float) -> float:
    """The smallest alpha that selects nothing."""
    columns = standardize(Z, scale=False).X
    return float(np.abs(null_residuals(family, y) @ columns).max()) / (len(y) * l1_ratio)


def alpha_grid(largest: float, count: int, floor: float | None, shape: tuple[int, ...]) -> Floats:
    """Log-spaced as for `LassoCV`; just one value if no variable can enter."""
    if largest == 0:
        return np.ones(1)
    return largest * np.geomspace(1, floor or default_floor(*shape), count)


def penalized_path(
    family: str, Z: Floats, y: Floats, alphas: Floats, l1_ratio: float
) -> Iterator[Floats]:
    """The model at each of the decreasing `alphas`, computed when it is asked for."""
    largest = largest_alpha(family, Z, y, l1_ratio)
    null = np.append(np.zeros(Z.shape[1]), null_intercept(family, y))
    active = alphas[alphas < largest * (1 - 1e-12)]
    yield from (null for _ in range(len(alphas) - len(active)))
    if not active.size:
        return
    columns, mean, _ = standardize(Z, scale=False)
    if family == "gaussian":
        models = _gaussian_path(columns, y, active, l1_ratio)
    else:
        _compile(family)
        models = _newton_path(family, columns, y, active, l1_ratio, _TOLERANCE * largest * l1_ratio)
    yield from (np.append(coef, intercept - mean @ coef) for coef, intercept in models)


def _gaussian_path(
    Z: Floats, y: Floats, alphas: Floats, l1_ratio: float
) -> Iterator[tuple[Floats, float]]:
    if l1_ratio == 1:
        yield from ((coef, y.mean()) for coef in fit_path(Z, y, alphas).coefs().T)
        return
    Z, centred, coef = np.asfortranarray(Z), y - y.mean(), np.zeros(Z.shape[1])
    for part in np.array_split(alphas, -(-len(alphas) // 10)):
        settings = {"tol": _TOLERANCE**1.5, "max_iter": 100_000, "coef_init": coef.copy()}
        with _quietly():
            _, coefs, gaps = enet_path(Z, centred, l1_ratio=l1_ratio, alphas=part, **settings)
        for coef, gap in zip(coefs.T, gaps, strict=True):
            if gap > _TOLERANCE * y.var():
                warn(_NOT_CONVERGED)
            yield coef, y.mean()


def _newton_path(
    family: str, Z: Floats, y: Floats, alphas: Floats, l1_ratio: float, tolerance: float
) -> Iterator[tuple[Floats, float]]:
    skglm, p = import_skglm(), Z.shape[1]
    names = {"binomial": "Logistic", "poisson": "Poisson", "cox": "Cox"}
    datafit, has_intercept = getattr(skglm.datafits, names[family])(), family != "cox"
    solver = skglm.solvers.ProxNewton(fit_intercept=has_intercept, tol=tolerance, max_iter=100)
    intercept = null_intercept(family, y)
    model = np.append(np.zeros(p), [intercept] * has_intercept)
    predictor = np.full(len(y), intercept)
    # One layout for each array, since every other would be compiled afresh.
    Z, y = np.array(Z, order="F"), np.array(2 * y - 1 if family == "binomial" else y, order="F")
    for alpha in alphas:
        penalty = skglm.penalties.L1_plus_L2(float(alpha), float(l1_ratio))
        with _quietly():
            model, _, violation = solver.solve(Z, y, datafit, penalty, model, predictor)
        if not violation <= 100 * tolerance:
            warn(_NOT_CONVERGED)
        yield model[:p].copy(), float(model[p]) if has_intercept else 0.0


@contextmanager
def _quietly() -> Iterator[None]:
    """The solvers' own warnings advise settings that a user cannot reach."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", NumbaPerformanceWarning)
        yield


@cache
def _compile(family: str) -> None:
    """skglm compiles once in each process, which is no part of a method's time."""
    Z, y = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]), np.array([1.0, 1, 0, 0])
    with clock_stopped():
        y = np.column_stack([np.arange(1.0, 5), y]) if family == "cox" else y
        list(_newton_path(family, Z, y, np.array([0.1]), 0.5, 1e-4))
