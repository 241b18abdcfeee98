"""What the estimators share: input checks, seeds, and the scikit-learn interface."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError
from sievelab.numerics.jit.compile import compile_meanwhile
from sievelab.numerics.lasso.solve import checked_weights
from sievelab.numerics.linalg.lazy import LazyMatrix

# Beyond these, sums of squares overflow or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """The random stream of one named step, such as `stream(seed, "split", 3)`."""
    key = [int.from_bytes(name.encode()) if isinstance(name, str) else name for name in names]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def check_rows(n: int, least: int, what: str) -> None:
    """Refuse fewer than `least` rows for `what`."""
    if n < least:
        raise InputError(f"{what} needs at least {least} rows, but n_samples={n}. Use more rows.")


class Selector(SelectorMixin, BaseEstimator):
    """A method that selects variables.

    A subclass lists its parameters as a dataclass, with scikit-learn's `repr` and `eq` left in
    place. It writes `_fit(X, y)`, which gets checked float64 arrays that it must not change, and
    sets the mask `support_`. It may write `check(n, p)`, which runs first. With `takes_lazy`, X may
    also be a `LazyMatrix`, whose maker vouches for its values.
    """

    takes_lazy = False
    support_: Mask

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` for bad parameters, or for data of a shape that cannot be fitted."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to X of shape (n, p) and y of shape (n,)."""
        X, y = self._checked_data(X, y)
        self.check(*X.shape)
        self._fit(X, y)
        return self

    def _fit(self, X: Floats, y: Floats) -> None:
        raise NotImplementedError

    def keep_columns(self, columns: Indices, p: int) -> None:
        """Adapt the parameters that were given for p columns to an X that has only these."""

    def later_kernels(self) -> list[str]:
        """The modules of `numerics` that it needs after its Lasso, to be compiled beside that."""
        return []

    def announce_kernels(self) -> None:
        """A worker calls this before any fit, so that it need not idle while another compiles."""
        compile_meanwhile(self.later_kernels())

    def caveat(self, X: Floats) -> str:
        """Why the level may not hold for the fit to this X, as a sentence; or nothing."""
        return ""

    def _checked_data(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        is_lazy = self.takes_lazy and isinstance(X, LazyMatrix)
        is_plain = (is_lazy or (_is_plain(X, 2) and _in_range(X))) and _is_plain(y, 1)
        if is_plain and len(X) == len(y) and _in_range(y):
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return X, y
        X = np.asarray(X) if isinstance(X, LazyMatrix) else X
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        try:
            y = y.astype(np.float64, copy=False)
        except ValueError as error:
            raise InputError(f"y must hold numbers: {error}") from error
        for name, values in (("X", X), ("y", y)):
            size = np.abs(values).max()
            if size != 0 and not _SMALLEST < size < _LARGEST:
                raise InputError(f"{name} has values of size {size:.0e}. Change its units.")
        return X, y

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_

    def get_support(self, indices: bool = False) -> Any:
        """The selected variables, as a mask of shape (p,) or as indices."""
        mask = self.support_ if hasattr(self, "support_") else self._get_support_mask()
        return np.flatnonzero(mask) if indices else mask

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class ColumnWeights(Selector):
    """A selector whose parameter `weights` has a penalty weight for each column, or is None."""

    weights: Any

    def keep_columns(self, columns: Indices, p: int) -> None:
        if np.shape(self.weights) == (p,):
            self.weights = np.asarray(self.weights)[columns]

    def leave_unpenalised(self, count: int, p: int) -> None:
        """Adapt to an X in which so many unpenalised columns follow the p."""
        self.weights = np.append(self._given_weights(p), np.zeros(count))

    def _given_weights(self, p: int) -> Floats:
        weights = checked_weights(self.weights, p)
        return np.ones(p) if weights is None else weights


class Regressor(RegressorMixin, Selector):
    """A selector that also predicts. Its `_fit` ends by calling `_set_model`."""

    def _set_model(self, coef: Floats, intercept: float) -> None:
        """Store a linear model in the user's units; its non-zeros are the selection."""
        self.coef_, self.intercept_, self.support_ = coef, float(intercept), coef != 0

    def predict(self, X: Any) -> Floats:
        """Predict the response for X of shape (n, p)."""
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False) @ self.coef_ + self.intercept_


def _is_plain(values: Any, ndim: int) -> bool:
    return type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == ndim


def _in_range(*arrays: Floats) -> bool:
    """One quick pass that fails for NaN, infinity, empty arrays and extreme units."""
    flat = (array.ravel(order="K") for array in arrays)
    with np.errstate(all="ignore"):
        return all(_SMALLEST**2 < values @ values < _LARGEST**2 for values in flat)
