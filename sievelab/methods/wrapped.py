"""Run one selector on many altered copies of a data set, and count what it selects."""

import inspect
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.outcome import read_fit, selection_of
from sievelab.core.seeding import seed_arguments
from sievelab.methods.criteria import CriterionLasso, Stepwise
from sievelab.methods.stages import shared_stage
from sievelab.numerics.linalg.scaling import center, standardize
from sievelab.numerics.tuning.criteria import (
    CRITERIA,
    count_lasso_selections,
    count_stepwise_selections,
)

T = TypeVar("T")

SELECTORS = (*(f"lasso_{criterion}" for criterion in CRITERIA), "stepwise")
# Copies are made in batches of about this many numbers, which stay in the processor's cache.
_BATCH_ENTRIES = 2**16


class Wrapped:
    """Any scikit-learn selector or sparse regressor, or a function `f(X, y)`.

    Counts have one row a variant that is computed along with it; `row` is its own.
    """

    row = 0

    def __init__(self, selector: Any) -> None:
        self.selector = selector

    def check(self, n: int, p: int) -> None:
        """Raise `InputError` if the selector says that it cannot be fitted at this shape."""
        if callable(getattr(self.selector, "check", None)):
            self.selector.check(n, p)

    def prepare(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The data in the units that `count` takes."""
        return X, y

    def select(self, X: Floats, y: Floats) -> Mask:
        """The selection on one data set."""
        if not hasattr(self.selector, "fit"):
            return selection_of(read_fit(self.selector(X, y), X.shape[1]))
        fitted = clone(self.selector)
        fitted.fit(X, y)
        return selection_of(read_fit(fitted, X.shape[1]))

    def count(self, Xs: Floats, ys: Floats) -> Indices:
        """Selections over data sets of shapes (count, n, p) and (count, n)."""
        # Copies, since a selector may work in place.
        masks = [self.select(X.copy(), y.copy()) for X, y in zip(Xs, ys, strict=True)]
        return np.sum(masks, axis=0, keepdims=True)

    def share(self, X: Floats, y: Floats, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, shared with other methods if the selector is known to allow that."""
        return compute()


class _Compiled(Wrapped):
    """`CriterionLasso` or `Stepwise`: one kernel call a batch, and one path for all criteria."""

    def __init__(self, selector: CriterionLasso | Stepwise) -> None:
        self.selector = selector
        self.is_lasso = isinstance(selector, CriterionLasso)

    @property
    def row(self) -> int:  # type: ignore[override]
        return CRITERIA.index(self.selector.criterion) if self.is_lasso else 0

    def prepare(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        return standardize(X).X, center(y)[0]

    def select(self, X: Floats, y: Floats) -> Mask:
        counts = self.share(
            X, y, "alone", lambda: self.count(*(a[None] for a in self.prepare(X, y)))
        )
        selected: Mask = counts[self.row] > 0
        return selected

    def count(self, Xs: Floats, ys: Floats) -> Indices:
        count = count_lasso_selections if self.is_lasso else count_stepwise_selections
        return count(Xs, ys, self.selector._largest(ys.shape[1]))

    def share(self, X: Floats, y: Floats, key: Hashable, compute: Callable[[], T]) -> T:
        return shared_stage(X, y, ("wrapped", self.is_lasso, self.selector.max_size, key), compute)


def wrap(selector: Any, seed: int = 0) -> Wrapped:
    """Wrap a name from `SELECTORS`, an estimator or a function.

    Each `random_state`, `seed` or `rng` that is open gets `seed`, so that only the data varies.
    """
    if isinstance(selector, str):
        check_choice("selector", selector, SELECTORS)
        criterion = selector.removeprefix("lasso_")
        selector = CriterionLasso(criterion) if criterion in CRITERIA else Stepwise()
    if type(selector) in (CriterionLasso, Stepwise):
        return _Compiled(selector)
    if isinstance(selector, type) or not (hasattr(selector, "get_params") or callable(selector)):
        raise InputError(
            f"selector must be one of {', '.join(SELECTORS)}, an instance of a scikit-learn "
            f"estimator, or a function f(X, y), not {selector!r}."
        )
    if hasattr(selector, "get_params"):
        unset = [name for name, value in selector.get_params().items() if value is None]
        return Wrapped(clone(selector).set_params(**seed_arguments(unset, seed)))
    unset = _open_arguments(selector)
    return Wrapped(lambda X, y: selector(X, y, **seed_arguments(unset, seed)))


def _open_arguments(function: Callable[..., Any]) -> list[str]:
    """Those after X and y that have no value."""
    try:
        further = list(inspect.signature(function).parameters.values())[2:]
    except (TypeError, ValueError):
        return []
    return [one.name for one in further if one.default is None or one.default is one.empty]


def batch_sizes(total: int, entries: int) -> Iterator[int]:
    """Split `total` copies of a matrix with this many entries into batches, the largest first."""
    size = max(_BATCH_ENTRIES // entries, 1)
    return (min(size, total - start) for start in range(0, total, size))
