"""The exact weighted Lasso on a grid: minimise `RSS / (2n) + alpha * sum(w_j |b_j|)`.

A weight of 0 leaves a variable unpenalised, and an infinite weight leaves it out.
"""

from numbers import Real
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.numerics.jit.compile import warm_up
from sievelab.numerics.lasso.batched import BatchedPaths
from sievelab.numerics.lasso.fold_data import Problem, prepare, share
from sievelab.numerics.lasso.lockstep import all_rows
from sievelab.numerics.lasso.path import Path


def lasso_path(
    X: Any,
    y: Any,
    alphas: Any = None,
    *,
    weights: Any = None,
    n_alphas: int = 100,
    floor: float | None = None,
) -> tuple[Floats, Floats]:
    """The Lasso's coefficients at each of a decreasing sequence of penalties.

    They are exact solutions of `RSS / (2n) + alpha * sum(w_j |b_j|)`, with no intercept, centring
    or scaling.

    Parameters
    ----------
    X, y : arrays of shape (n, p) and (n,)
    alphas : the penalties, in any order. By default a log-spaced grid, which starts at the
        smallest penalty that selects no penalised variable
    weights : array of shape (p,), from 0 (unpenalised) to infinity (left out); by default 1
    n_alphas : the number of penalties in the default grid
    floor : the default grid's last penalty over its first; by default 0.01 if n < p, else 1e-4

    Returns
    -------
    alphas : array of shape (n_alphas,), decreasing
    coefs : array of shape (p, n_alphas), with a column for each penalty

    Examples
    --------
    With orthogonal columns, the Lasso moves each least-squares coefficient towards zero by `alpha`.

    >>> import numpy as np
    >>> import sievelab
    >>> X = 2 * np.eye(4)
    >>> y = X @ [3.0, 1.5, 0.25, 0.0]
    >>> alphas, coefs = sievelab.lasso_path(X, y, alphas=[2.0, 1.0])
    >>> coefs.T.round(2).tolist()
    [[1.0, 0.0, 0.0, 0.0], [2.0, 0.5, 0.0, 0.0]]
    """
    X, y = _finite_array(X, "X", 2), _finite_array(y, "y", 1)
    if len(X) != len(y):
        raise InputError(f"X has {len(X)} rows and y has {len(y)}. They must match.")
    check_grid(n_alphas, floor)
    path = fit_path(
        X,
        y,
        checked_alphas(alphas),
        weights=checked_weights(weights, X.shape[1]),
        n_alphas=n_alphas,
        floor=floor,
        fit_intercept=False,
    )
    return path.alphas, path.coefs()


def fit_path(
    X: Floats,
    y: Floats,
    alphas: Floats | None = None,
    *,
    weights: Floats | None = None,
    n_alphas: int = 100,
    floor: float | None = None,
    fit_intercept: bool = True,
) -> Path:
    """The path at decreasing `alphas`, by default with an intercept. It checks no input."""
    data = prepare(X, y, weights, fit_intercept)
    grid = default_grid(data, n_alphas, floor) if alphas is None else alphas
    folds, weights = [all_rows(len(y))], data.weights[None]
    batch = BatchedPaths(data, share(data, folds, weights), folds, weights, grid)
    batch.finish()
    return batch.paths()[0]


def default_floor(n: int, p: int) -> float:
    """The ratio of the grid's last alpha to its first."""
    return 0.01 if n < p else 1e-4


def alpha_grid(largest: float, count: int, floor: float | None, shape: tuple[int, ...]) -> Floats:
    """Log-spaced from the largest alpha down; just one value if no variable can enter."""
    if largest == 0:
        return np.ones(1)
    return largest * np.geomspace(1, floor or default_floor(*shape), count)


def default_grid(data: Problem, n_alphas: int, floor: float | None) -> Floats:
    """Log-spaced alphas, from the smallest at which no penalised variable is selected."""
    floor = default_floor(*data.shape) if floor is None else floor
    # Where no alpha selects anything, every grid gives the same path.
    return (data.alpha_max() or 1.0) * floor ** (np.arange(n_alphas) / max(n_alphas - 1, 1))


def check_grid(n_alphas: int, floor: float | None) -> None:
    """Refuse a grid that cannot be built."""
    check_count("n_alphas", n_alphas)
    if floor is not None and not (isinstance(floor, Real) and 0 < floor < 1):
        raise InputError(f"floor must lie strictly between 0 and 1, not {floor!r}.")


def checked_alphas(alphas: Any) -> Floats | None:
    """A user's penalties in decreasing order."""
    if alphas is None:
        return None
    if np.ndim(alphas) == 0:
        raise InputError("alphas must be a list of penalties. For a count, use n_alphas.")
    values = _finite_array(alphas, "alphas", 1)
    if values.min() < 0:
        raise InputError(f"alphas must not be negative, but one is {values.min()}.")
    return -np.sort(-values)


def checked_weights(weights: Any, p: int) -> Floats | None:
    """A user's penalty weights as an array of shape (p,)."""
    if weights is None:
        return None
    values = np.asarray(weights, dtype=float)
    if values.shape != (p,) or not (values >= 0).all():
        raise InputError(f"weights must be {p} numbers, one a column, each from 0 to infinity.")
    return values


def _finite_array(values: Any, name: str, ndim: int) -> Floats:
    try:
        array = np.asarray(values).astype(float, casting="unsafe", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers: {error}") from error
    if array.ndim != ndim or array.size == 0:
        raise InputError(f"{name} must be a non-empty {ndim}-D array; its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Remove or impute those values.")
    return array


@warm_up
def _warm_up() -> None:
    for p in (3, 2000):  # Paths that watch all, and paths that are checked.
        fit_path(np.eye(3, p), np.arange(3.0), n_alphas=2)
    fit_path(np.eye(3), np.arange(3.0), n_alphas=2, weights=np.arange(3.0))
