"""Each kind of summary, with every replicate's first-order influence on it.

Influences have shape (cells, replicates), sum to 0 in each cell, and are scaled so that their
squares add up to the summary's variance. Pooling and pairing are then sums and differences.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sievelab.core.arrays import Floats, Mask


@dataclass(frozen=True)
class Draws:
    """One metric in several cells. Arrays have shape (cells, replicates).

    Attributes
    ----------
    values : NaN where there is no value; the numerators of a ratio
    done : which replicates have run, with or without a value
    seed_ids : shape (cells,), equal where cells share their random numbers replicate by replicate
    denominators : of a ratio
    """

    values: Floats
    done: Mask
    seed_ids: NDArray[np.integer]
    denominators: Floats | None = None

    def parts(self) -> tuple[Floats, Floats, Mask]:
        """Numerators and denominators, 0 where there is no value, and where there is one."""
        return self._parts

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Mask]:
        denominators = 1.0 if self.denominators is None else self.denominators
        present = self.done & ~np.isnan(self.values) & ~np.isnan(denominators)
        return np.where(present, self.values, 0.0), np.where(present, denominators, 0.0), present

    def weights(self) -> Floats:
        """Shape (cells, 1), so that cells count alike; exactly 1 if all have run equally often."""
        counts = self.done.sum(axis=1, keepdims=True)
        weights: Floats = counts.max(initial=1) / np.maximum(counts, 1)
        return weights

    def cell(self, number: int) -> "Draws":
        """One of the cells."""
        own = slice(number, number + 1)
        denominators = None if self.denominators is None else self.denominators[own]
        return Draws(self.values[own], self.done[own], self.seed_ids[own], denominators)

    def with_values(self, values: Floats) -> "Draws":
        """Other values for the replicates that have one."""
        return Draws(np.where(self.parts()[2], values, np.nan), self.done, self.seed_ids)


def ratio_of_sums(draws: Draws) -> tuple[float, Floats]:
    """A ratio, or a mean, which divides by the count of replicates that have a value."""
    numerators, denominators, _ = draws.parts()
    ratio, influence = _ratio(numerators, denominators, draws.done, draws.weights(), None)
    return ratio.item(), influence


def ratio_in_each_cell(draws: Draws) -> tuple[Floats, Floats]:
    """As `ratio_of_sums`, for each cell by itself."""
    numerators, denominators, _ = draws.parts()
    ratios, influence = _ratio(numerators, denominators, draws.done, 1.0, 1)
    return ratios[:, 0], influence


def _ratio(
    numerators: Floats, denominators: Floats, done: Mask, weights: Floats | float, axis: int | None
) -> tuple[Floats, Floats]:
    total = (weights * denominators).sum(axis=axis, keepdims=True)
    total[total == 0] = np.nan
    counts = np.maximum(done.sum(axis=1, keepdims=True), 1)
    with np.errstate(invalid="ignore"):  # Infinite values give an infinite or NaN mean.
        ratio = (weights * numerators).sum(axis=axis, keepdims=True) / total
        influence = weights * (numerators - ratio * denominators) / total
        influence -= done * influence.sum(axis=1, keepdims=True) / counts
    return ratio, influence


def root_mean_square(draws: Draws) -> tuple[float, Floats]:
    """The root of the mean of the squares."""
    with np.errstate(over="ignore"):
        return _root(*ratio_of_sums(draws.with_values(np.square(draws.values))))


def standard_deviation(draws: Draws, normal: bool) -> tuple[float, Floats]:
    """The root of the mean of the cells' variances, so that differences among cells add nothing.

    A variance s² of n values has the variance s⁴ (κ - (n - 3) / (n - 1)) / n. The kurtosis κ is 3
    if `normal`, and is otherwise estimated.
    """
    present = draws.parts()[2]
    counts = present.sum(axis=1)
    shares = draws.weights()[:, 0] * np.where(counts > 1, counts, 0)
    influence, total = np.zeros(present.shape), 0.0
    if not shares.any() or not np.isfinite(draws.values[present]).all():
        return math.nan, influence
    for cell in np.flatnonzero(shares):
        values, share = draws.values[cell, present[cell]], shares[cell] / shares.sum()
        if np.ptp(values) == 0:
            continue
        n, variance = len(values), float(values.var(ddof=1))
        scores = (values - values.mean()) / values.std()
        # Where all squares are equal, as for two values, they give no direction to scale.
        direction = scores**2 - 1 if np.ptp(np.abs(scores)) > 1e-8 else scores
        kurtosis = 3.0 if normal else _kurtosis(scores)
        size = variance * math.sqrt((kurtosis - (n - 3) / (n - 1)) * (n - 1)) / n
        influence[cell, present[cell]] = share * size * direction / np.linalg.norm(direction)
        total += share * variance
    return _root(total, influence)


def _kurtosis(scores: Floats) -> float:
    """Bonett's (2006) estimate. Its trimmed centre offsets the plain one's bias in long tails."""
    n = len(scores)
    cut = int(n / (2 * math.sqrt(n - 4))) if n > 5 else 0
    return float(np.mean((scores - np.sort(scores)[cut : n - cut].mean()) ** 4))


def _root(square: float, influence: Floats) -> tuple[float, Floats]:
    root = math.sqrt(square)
    return root, influence / (2 * root) if 0 < root < math.inf else influence
