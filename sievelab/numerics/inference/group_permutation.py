"""The permutation F-test of groups of columns in a ridge fit.

For a group, let M = I - H be the residual maker of the fit without it, and r = My. Adding columns
Z with the penalties Λ lowers the residual sum of squares by

    gain = 2 b'v - |MZb|²,   with b = inv(Z'MZ + Λ) u,  u = Z'r  and  v = Z'Mr.

The rows of the group's columns are permuted together, which keeps the correlations among them.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.inference.least_squares import Tested
from sievelab.numerics.inference.permutation import gain_to_reach, permutation_pvalues
from sievelab.numerics.linalg.rounding import ratio
from sievelab.numerics.ridge.fit import RidgeFit

# The most entries of permuted columns that are held at a time.
_CHUNK_ENTRIES = 2**18


def group_permutation_test(
    fit: RidgeFit,
    groups: Sequence[Indices],
    n_permutations: int,
    rng: np.random.Generator,
    stop_at: int | None = None,
) -> Tested:
    """As `permutation_test`, with a statistic and a p-value for each group of the fit's columns."""
    models = [WithoutGroup(fit, members) for members in groups]

    def exceedances(running: Indices, permutations: Indices) -> Mask:
        inverses = np.argsort(permutations, axis=1)
        found = [models[group].exceedances(permutations, inverses) for group in running]
        return np.column_stack(found)

    pvalues = permutation_pvalues(
        exceedances, len(fit.y), len(groups), n_permutations, rng, stop_at
    )
    gains = np.array([model.own_gain for model in models])
    return Tested(fit.coef, np.maximum(ratio(gains, fit.rss), 0.0), pvalues)


class WithoutGroup:
    """The fit without one group, to which that group is added with its rows reordered."""

    def __init__(self, fit: RidgeFit, members: Indices) -> None:
        self._fit = fit
        # In units in which each column's penalty is 1.
        self._columns = fit.X[:, members] / np.sqrt(fit.penalty[members])
        # The group takes `W_g' inv(A_gg) W_g` from the full hat matrix: here, CC'.
        triangle = linalg.qr(fit.root[members].T, mode="economic")[1]
        self._taken = linalg.solve_triangular(triangle, fit.influence[members], trans="T").T
        self._residual = self._times_m(fit.y[:, None])[:, 0]
        self._smoothed = self._times_m(self._residual[:, None])[:, 0]
        self.own_gain = float(self.gains(np.arange(len(fit.y))[None])[0])
        squares = np.sum(self._columns**2)
        typical = self._residual @ self._residual * squares / (1 + squares)
        self._to_reach = gain_to_reach(self.own_gain, typical)

    def _times_m(self, Z: Floats) -> Floats:
        return Z - self._fit.times_hat(Z) + self._taken @ (self._taken.T @ Z)

    def gains(self, permutations: Indices) -> Floats:
        """RSS0 - RSS1 for each of the permutations, of shape (B, n)."""
        (n, size), count = self._columns.shape, len(permutations)
        side_by_side = self._columns[permutations.T].reshape(n, -1)
        Z, MZ = (
            part.reshape(n, count, size).transpose(1, 0, 2)
            for part in (side_by_side, self._times_m(side_by_side))
        )
        u = (self._residual @ side_by_side).reshape(count, size, 1)
        coef = np.linalg.solve(Z.mT @ MZ + np.eye(size), u)
        fitted = (MZ @ coef)[:, :, 0]
        return np.vecdot(fitted, 2 * self._residual - fitted)

    def exceedances(self, permutations: Indices, inverses: Indices) -> Mask:
        """Whether `F_b >= F`, for each permutation. `inverses` undo them."""
        # Z'MZ + I is at least I, so the gain is at most 2 |u| |v|. That settles a strong group.
        u, v = (values[inverses] @ self._columns for values in (self._residual, self._smoothed))
        is_open = 2 * np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1) >= self._to_reach
        exceeds, unsettled = np.zeros(len(permutations), bool), np.flatnonzero(is_open)
        at_once = max(_CHUNK_ENTRIES // self._columns.size, 1)
        for first in range(0, len(unsettled), at_once):
            chunk = unsettled[first : first + at_once]
            exceeds[chunk] = self.gains(permutations[chunk]) >= self._to_reach
        return exceeds
