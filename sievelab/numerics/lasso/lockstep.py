"""What the solvers of several folds' paths share: their solutions, and the check of a segment."""

from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.numerics.jit.compile import kernel_array
from sievelab.numerics.lasso.kkt import Singles, check_segments, choose_watched, to_unit_singles
from sievelab.numerics.lasso.segments import Solutions
from sievelab.numerics.linalg.lazy import LazyMatrix, over_pieces

# Alphas in a segment that is checked.
SEGMENT = 6
# Paths that advance together each hold their solutions. More go in groups, to the grid's end.
MOST_AT_ONCE = 21
# The most variables of a path that scouts ahead, as a share of the rows. Beyond, GCV is noise.
SCOUTED_SHARE = 0.6
_FIRST_WATCHED = 32

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each fit
# gets fresh pages from the system, which costs a small fit as much as its arithmetic.
np.empty(30 << 20, dtype=np.uint8)


def all_rows(n: int) -> Fold:
    """The fold that trains on everything."""
    return Fold(np.arange(n), np.arange(0))


class Lockstep:
    """K paths along one decreasing grid of alphas, with at most `capacity` variables each.

    Attributes
    ----------
    solutions : all that the paths have solved so far
    limits : (K,) how many alphas each path is to solve
    """

    def __init__(self, alphas: Floats, count: int, capacity: int, n: int) -> None:
        self.n_alphas, self.limits = len(alphas), np.full(count, len(alphas))
        shape = (count, len(alphas) + 1)
        self.solutions = Solutions(
            alphas=np.concatenate([[np.inf], alphas]),
            n_exact=np.zeros(count, np.intp),
            sizes=np.zeros(shape, np.intp),
            variables=np.empty((*shape, capacity), np.intp),
            values=np.empty((*shape, capacity)),
            errors=np.empty(shape),
            residuals=np.empty((count, SEGMENT + 1, n)),
        )

    def advance(self, n_alphas: int) -> None:
        """Try one more segment on every path. It is cut to `SEGMENT` if it must be checked."""
        raise NotImplementedError

    def _goals(self, n_alphas: int) -> Indices:
        n_exact = self.solutions.n_exact
        return n_exact + np.maximum(np.minimum(self.limits - n_exact, n_alphas), 0)

    def finish(self) -> None:
        """Take every path to its limit."""
        while (self.solutions.n_exact < self.limits).any():
            self.advance(self.n_alphas)

    def errors(self, count: int) -> Floats:
        """The mean error on held-out rows at the first `count` alphas, shape (K, count)."""
        return self.solutions.errors[:, 1 : count + 1]


class Lookout:
    """Names the variables that each path watches, and checks the others after each segment.

    It takes `unit_singles` of X', the factors of each |b_j| in K paths, and their first residuals.

    Attributes
    ----------
    n_watched : (K,) how many variables each path watches in its next segment
    priority : (K, p) which those are: the nearer to entering, the higher
    """

    def __init__(self, units: tuple[Singles, Floats], weights: Floats, residuals: Floats) -> None:
        self._unit_columns, norms = units
        self._scaled_norms = norms / np.where(weights > 0, weights, np.inf)
        self.n_watched = np.full(len(weights), min(_FIRST_WATCHED, len(norms)))
        self.priority = np.abs(self._cosines(residuals.copy())[0]) * self._scaled_norms
        self.priority /= np.maximum(self.priority.max(axis=1, keepdims=True), 1e-300)

    def _cosines(self, residuals: Floats) -> tuple[Singles, Floats]:
        """The cosine of each residual with each column, and the residuals' lengths."""
        units, norms = unit_singles(residuals)
        return units @ self._unit_columns.T, norms

    def choose(self, k: int, names: Indices) -> int:
        """Write the variables that path k is to watch, and return their count."""
        return choose_watched(self.priority[k], self.n_watched[k], names)

    def check(self, solutions: Solutions, goals: Indices, names: Indices, sizes: Indices) -> None:
        """Accept the new solutions that are exact. Path k watched `names[k, : sizes[k, 0]]`."""
        is_new = np.arange(SEGMENT) < (goals - solutions.n_exact)[:, None]
        cosines, norms = self._cosines(solutions.residuals[:, 1:][is_new])
        watching = names, sizes, self.priority, self.n_watched
        check_segments(solutions, goals, cosines, norms, self._scaled_norms, *watching)


def unit_singles(rows: Floats) -> tuple[Singles, Floats]:
    """Each row divided by its norm, in single precision, and the norms."""
    units, norms = np.empty(rows.shape, np.float32), np.empty(len(rows))
    to_unit_singles(rows, norms, units)
    return units, norms


def unit_columns(X: Any) -> tuple[Singles, Floats]:
    """`unit_singles` of X', made piece by piece. A lazy matrix keeps them."""
    kept = X.derived if isinstance(X, LazyMatrix) else {}
    if "unit singles" not in kept:
        units, norms = np.empty(X.shape[::-1], np.float32), np.empty(X.shape[1])
        over_pieces(X, lambda x, part: to_unit_singles(kernel_array(x.T), norms[part], units[part]))
        kept["unit singles"] = units, norms
    return kept["unit singles"]
