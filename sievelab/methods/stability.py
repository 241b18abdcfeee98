"""Stability selection: keep the variables that a selector picks on most half-samples."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_count
from sievelab.core.errors import InputError
from sievelab.core.seeding import seed_from
from sievelab.methods.acsel import check_threshold
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.wrapped import Wrapped, batch_sizes, wrap


def half_samples(n: int, count: int, paired: bool, rng: np.random.Generator) -> Indices:
    """Rows of shape (count, n // 2). If `paired`, samples 2k and 2k + 1 share no row."""
    half, per_shuffle = n // 2, 2 if paired else 1
    shuffles = rng.permuted(np.tile(np.arange(n), (count // per_shuffle, 1)), axis=1)
    return np.sort(shuffles[:, : half * per_shuffle].reshape(count, half), axis=1)


@dataclass(repr=False, eq=False)
class StabilitySelection(Selector):
    """Rerun a selector on random halves of the rows, and keep what it picks often enough.

    Parameters
    ----------
    selector : as for `AcSel`; it is tuned afresh on each half
    threshold : the share of the halves in which a variable must be selected
    n_subsamples : the number of halves
    complementary_pairs : draw the halves in disjoint pairs
    random_state : seeds the halves, and a selector that has no seed of its own

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    selection_frequency_ : the share of the halves that select each variable

    References
    ----------
    Meinshausen and Bühlmann (2010), Stability selection.
    Shah and Samworth (2013), Variable selection with error control, for complementary pairs.

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + 2 * X[:, 2] + rng.normal(size=200)
    >>> model = sievelab.StabilitySelection("lasso_bic", threshold=0.9, random_state=0).fit(X, y)
    >>> model.get_support(indices=True).tolist()
    [0, 1, 2]
    >>> model.selection_frequency_[:3].tolist()
    [1.0, 1.0, 1.0]
    """

    selector: Any = "lasso_aicc"
    _: KW_ONLY
    threshold: float = 0.6
    n_subsamples: int = 100
    complementary_pairs: bool = False
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_threshold(self.threshold)
        check_count("n_subsamples", self.n_subsamples)
        check_choice("complementary_pairs", self.complementary_pairs, (False, True))
        if self.complementary_pairs and self.n_subsamples % 2:
            raise InputError(
                f"Complementary pairs need an even n_subsamples, not {self.n_subsamples}."
            )
        check_rows(n, 4, "Stability selection")
        wrapped = wrap(self.selector)
        try:
            wrapped.check(n // 2, p)
        except InputError as error:
            raise type(error)(f"On half of the {n} rows: {error}") from error

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        wrapped = wrap(self.selector, seed)
        key = ("stability", self.n_subsamples, self.complementary_pairs, seed)
        counts = wrapped.share(X, y, key, lambda: self._count(X, y, wrapped, seed))
        self.selection_frequency_ = counts[wrapped.row] / self.n_subsamples
        self.support_ = self.selection_frequency_ >= self.threshold

    def _count(self, X: Floats, y: Floats, wrapped: Wrapped, seed: int) -> Indices:
        rng = stream(seed, "stability")
        halves = iter(half_samples(len(y), self.n_subsamples, self.complementary_pairs, rng))
        counts: Any = 0
        for size in batch_sizes(self.n_subsamples, X.size):
            batch = [next(halves) for _ in range(size)]
            Xs, ys = zip(*(wrapped.prepare(X[rows], y[rows]) for rows in batch), strict=True)
            counts = counts + wrapped.count(np.array(Xs), np.array(ys))
        return counts
