"""Advance Lasso paths together, on a working set of columns when p is large.

The homotopy runs within the working set. One matrix product then checks the optimality
conditions of every other column, for all paths at several alphas. From the first alpha that
fails, the paths go on with a new set; so each solution is exact, and no p × p matrix is needed.
"""

from collections.abc import Sequence

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.path import Path
from sievelab.numerics.walker import NO_GRAM, Data, Subset, Walker

# Alphas checked by one product.
_CHECKED_AT_ONCE = 5
# A working set holds the active variables, and this many candidates plus some for each of those.
_CANDIDATES, _CANDIDATES_PER_ACTIVE = 400, 1.5
# A correlation may pass its bound by this share.
_SLACK = 1e-9


def needs_working_set(n: int, p: int) -> bool:
    """Whether p columns are too many to follow all at once."""
    return p > min(max(1200, 2 * n), 3000)


def first_subset(data: Data, weights: Sequence[Floats], n_paths: int) -> Subset:
    """All columns that some path may use, or if they are too many, the likeliest to enter."""
    lightest = np.minimum.reduce(list({id(each): each for each in weights}.values()))
    usable, free = np.isfinite(lightest).nonzero()[0], (lightest == 0).nonzero()[0]
    if not needs_working_set(len(data.y), len(usable)):
        return _subset(data, usable, free, n_paths, is_complete=True)
    urgency = np.abs(data.xty) / np.where(lightest > 0, lightest, np.inf)
    return _subset(data, _with_candidates(free, urgency), free, n_paths, is_complete=False)


def _subset(
    data: Data, variables: Indices, free: Indices, n_paths: int, is_complete: bool
) -> Subset:
    X = data.X if len(variables) == data.shape[1] else data.X.take(variables, axis=1)
    # A matrix product runs several times as fast as computing Gram columns one by one.
    is_worth_it = len(variables) < min(4 * n_paths * len(X), 4000)
    return Subset(variables, free, X, X.T @ X if is_worth_it else NO_GRAM, is_complete)


def _with_candidates(kept: Indices, urgency: Floats) -> Indices:
    urgency[kept] = np.inf
    size = min(_CANDIDATES + int((1 + _CANDIDATES_PER_ACTIVE) * len(kept)), len(urgency))
    return np.sort(np.argsort(-urgency, kind="stable")[:size])


class Party:
    """Paths along one grid that share a working set. The first `done` alphas are solved."""

    def __init__(self, data: Data, walkers: list[Walker], subset: Subset) -> None:
        self.data, self.walkers, self.alphas = data, walkers, walkers[0].alphas
        self.done, self.length = 0, len(self.alphas)
        self._begin(subset)

    def _begin(self, subset: Subset) -> None:
        self.subset, self.began_at = subset, self.done
        for walker in self.walkers:
            walker.begin(self.data, subset, self.done)

    def advance(self, goal: int) -> None:
        """Solve the first `goal` alphas."""
        goal = min(goal, self.length)
        while self.done < goal:
            last = goal if self.subset.is_complete else min(goal, self.done + _CHECKED_AT_ONCE)
            for walker in self.walkers:
                walker.advance(self.done, last)
            if self.subset.is_complete:
                self.done = last
            else:
                self._keep_what_holds(last)

    def _keep_what_holds(self, last: int) -> None:
        urgency = self._entry_alphas(last)
        urgency[:, self.subset.variables] *= -1  # Only the others can fail.
        allowed = self.alphas[self.done : last] * (1 + _SLACK) + self._rounding()
        fails = urgency.max(axis=1) > allowed
        self.done = self.done + int(fails.argmax()) if fails.any() else last
        if fails.any():
            variables = self._next_variables(np.abs(urgency[fails][0]), urgency[-1])
            is_all = len(variables) == self.data.shape[1]
            self._begin(_subset(self.data, variables, self.subset.free, len(self.walkers), is_all))

    def _entry_alphas(self, last: int) -> Floats:
        """|x_j'r| / w_j, the largest over the paths, at each unchecked alpha; shape (count, p)."""
        residuals = [walker.training_residuals(self.done, last) for walker in self.walkers]
        correlations = np.split(np.vstack(residuals) @ self.data.X, len(self.walkers))
        largest = np.zeros(correlations[0].shape)
        for walker, values in zip(self.walkers, correlations, strict=True):
            np.abs(values, out=values)
            values /= np.where(walker.weights > 0, walker.weights, np.inf)
            np.maximum(largest, values, out=largest)
        return largest

    def _rounding(self) -> float:
        return 1e-12 * self.data.alpha_max()

    def _next_variables(self, at_failure: Floats, at_last: Floats) -> Indices:
        if self.done == self.began_at:  # No progress: only growing is sure to end.
            inside, urgency = self.subset.variables, at_failure
            urgency[inside] = np.inf
            size = len(inside) + max(_CANDIDATES, len(inside) // 2)
            return np.sort(np.argsort(-urgency, kind="stable")[:size])
        active = [walker.support(self.done - 1) for walker in self.walkers]
        free = [self.subset.free]
        kept = np.unique(np.concatenate(active + free))
        return _with_candidates(kept, np.maximum(at_failure, np.abs(at_last)))


def solve_path(data: Data, alphas: Floats, subset: Subset | None = None) -> Path:
    """The path for all the rows, beginning within `subset` if one is at hand."""
    walker = Walker(data, alphas, data.weights, None)
    subset = first_subset(data, [data.weights], 1) if subset is None else subset
    Party(data, [walker], subset).advance(len(alphas))
    return walker.path(data, len(alphas))
