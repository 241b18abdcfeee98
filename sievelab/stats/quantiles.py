"""A quantile of the replicates of one or more cells, and what its standard error needs.

The share of replicates below a quantile is a mean, whose error is known also when cells are pooled
or paired. The slope of the quantile function carries that error to the scale of the values.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from sievelab.core.arrays import Floats
from sievelab.stats.influence import Draws

_Z = float(ndtri(0.975))
_NORMAL_SCORES = ndtri((np.arange(201) + 0.5) / 201)
_EVEN_STEPS = np.linspace(-1, 1, 41)
_ROUNDING = 1e-12


class Quantile:
    """The quantile `q` of all values, in which each cell weighs as it does in a mean."""

    def __init__(self, draws: Draws, q: float) -> None:
        self.done, self.q, self.present = draws.done, q, draws.parts()[2]
        values = draws.values[self.present]
        weights = np.broadcast_to(draws.weights(), self.present.shape)[self.present]
        order = np.lexsort((weights, values))
        self.sorted, ends = values[order], np.append(0, np.cumsum(weights[order]))
        # With equal weights these are 0, 1, 2, ..., as for NumPy's and R's default quantile.
        self.positions = (ends[1:] + ends[:-1] - ends[1]) / 2
        self.shares = weights / ends[-1]
        self.share_under = ends[np.searchsorted(self.sorted, values, "left")] / ends[-1]
        self.share_up_to = ends[np.searchsorted(self.sorted, values, "right")] / ends[-1]
        self.density = math.exp(-(ndtri(q) ** 2) / 2) / math.sqrt(2 * math.pi)
        # Hall and Sheather's (1988), which is chosen for the coverage of 95% intervals.
        cube = 1.5 * (_Z * self.density) ** 2 / (2 * ndtri(q) ** 2 + 1) / len(values)
        self.bandwidth = float(np.cbrt(cube))
        self.value = float(self.at(q))

    def at(self, levels: ArrayLike) -> Floats:
        """The quantile function."""
        places = np.multiply(levels, self.positions[-1])
        return np.asarray(np.interp(places, self.positions, self.sorted))

    @property
    def has_tails(self) -> bool:
        """Whether there are values beyond it on both sides, without which its error is unknown."""
        return len(self.sorted) * min(self.q, 1 - self.q) > 1 - 1e-9

    def share_influences(self) -> Floats:
        """Influences on the share below, of shape (levels, cells, replicates), at levels near q.

        Two close methods fall on different sides of their quantiles in only a few replicates, too
        few to count at one level. Each is scaled to the variance at q, and they are then averaged.
        """
        q, tied = self.q, self.share_up_to - self.share_under
        levels = q + _EVEN_STEPS[::5, None] * min(self.bandwidth, q / 2, (1 - q) / 2)
        centred = np.clip((levels - self.share_under) / tied, 0, 1) - levels
        variances = np.maximum(centred**2 @ self.shares, _ROUNDING)[:, None]
        found = np.zeros((len(levels), *self.present.shape))
        found[:, self.present] = self.shares * centred * np.sqrt(q * (1 - q) / variances)
        counts = np.maximum(self.done.sum(axis=1, keepdims=True), 1)
        return found - self.done * found.sum(axis=2, keepdims=True) / counts

    def slope(self, share_error: float) -> float:
        """The quantile function's slope, given the standard error of the share below.

        It is that of a line through the normal quantile plot near q, which is straighter than the
        function itself. Such a line would spread a step between tied values over its whole window.
        So among ties, or near infinite values, q is moved by its own error, as by the bootstrap.
        """
        n, moves = len(self.sorted), _EVEN_STEPS / _EVEN_STEPS.std() * self.bandwidth
        with np.errstate(invalid="ignore"):
            nearby = self.at(ndtr(ndtri(self.q) + moves / self.density)) - self.value
            if np.isfinite(nearby).all() and not self._has_ties():
                # The positions stretch n values over 0 to 1, of which they span (n - 1) / (n + 1).
                return float(nearby @ moves / (moves @ moves)) * (n + 1) / (n - 1)
            moves = _NORMAL_SCORES * share_error
            return float((self.at(self.q + moves) - self.value).std() / (moves.std() or 1))

    def interval(self, share_error: float) -> tuple[float, float]:
        """Woodruff's interval: that of the share below, read off the quantile function."""
        n, q = len(self.sorted), self.q
        # The i-th of n values has on average a share i / (n + 1) below it.
        shares = q + _Z * max(share_error, 1 / n) * np.array([-1, 1])
        low, high = self.at((shares * (n + 1) - 1) / (n - 1))
        return min(float(low), self.value), max(float(high), self.value)

    def _has_ties(self) -> bool:
        """Whether a value near q is shared by more replicates than q's own error spans."""
        low, high = self.q - self.bandwidth, self.q + self.bandwidth
        near = (self.share_under <= high) & (self.share_up_to >= low)
        widest = (self.share_up_to - self.share_under)[near].max(initial=0)
        return bool(widest > math.sqrt(self.q * (1 - self.q) / len(self.sorted)))
