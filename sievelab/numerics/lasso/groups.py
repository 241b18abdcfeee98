"""The group Lasso and the elastic net, by block coordinate descent.

Both minimise `RSS / (2n) + alpha * (r * sum(sqrt(p_g) |b_g|) + (1 - r) |b|² / 2)`, where r is the
`l1_ratio`. `labels`, shape (p,), number each column's group from 0; in the elastic net each column
is a group. Turning a group's columns to be orthogonal leaves the penalty as it is, and lets a step
solve the group exactly, however alike its columns are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices, Mask
from sievelab.numerics.jit.compile import kernel, kernel_array, step, warm_up
from sievelab.numerics.linalg.scaling import center, standardize

_N_ALPHAS = 25
# The search ends this many alphas past the least error.
_PATIENCE = 3
# A fit ends once no step moves a gradient by more than this share of the largest alpha.
_FOLD_TOLERANCE, _FINAL_TOLERANCE = 1e-6, 1e-11
_MOST_SWEEPS, _MOST_NEWTON_STEPS = 100_000, 100


class TunedGroups(NamedTuple):
    """The fit on all rows, at the alpha with the least held-out error."""

    coef: Floats
    alpha: float
    at_floor: bool = False
    has_converged: bool = True


class Blocks(NamedTuple):
    """The turned columns. Those of group g are the rows from `starts[g]` to `starts[g + 1]`."""

    columns: Floats  # (q, n)
    mean_squares: Floats  # (q,)
    starts: Indices  # (n_groups + 1,)
    weights: Floats  # (n_groups,) sqrt(p_g)


def group_sizes(coef: Floats, labels: Indices) -> Floats:
    """The root mean square of each column's group."""
    return np.sqrt(np.bincount(labels, coef**2) / np.bincount(labels))[labels]


def members_of(labels: Indices) -> list[Indices]:
    """The columns of each label that occurs, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if order.size else []


class GroupPath:
    """Solves one problem with an intercept at one alpha after another, each from the last."""

    def __init__(self, X: Floats, y: Floats, labels: Indices, l1_ratio: float) -> None:
        X, self._x_mean, _ = standardize(X, scale=False)
        self._residual, self._y_mean = center(y)
        self._l1_ratio, counts = l1_ratio, np.bincount(labels)
        starts = np.append(0, np.cumsum(np.minimum(counts, len(y))))
        columns = np.empty((starts[-1], len(y)))
        self._singles = np.flatnonzero(counts[labels] == 1)
        self._places_of_singles = starts[labels[self._singles]]
        columns[self._places_of_singles] = X.T[self._singles]
        self._turns = []
        for label, members in enumerate(members_of(labels)):
            if len(members) > 1:
                places = slice(starts[label], starts[label + 1])
                turn = np.linalg.svd(X[:, members], full_matrices=False).Vh
                columns[places] = turn @ X.T[members]
                self._turns.append((members, places, turn))
        mean_squares = np.vecdot(columns, columns) / len(y)
        self._blocks = Blocks(columns, mean_squares, kernel_array(starts, np.intp), np.sqrt(counts))
        self._turned_coef, self._is_blank = np.zeros(len(columns)), ~X.any(axis=0)

    def solve(self, alpha: float, tolerance: float) -> bool:
        """Move to this alpha, and say whether the descent converged."""
        penalties = alpha * self._l1_ratio, alpha * (1 - self._l1_ratio)
        return _descend(self._blocks, *penalties, tolerance, self._turned_coef, self._residual)

    def coef(self) -> Floats:
        """The present solution, shape (p,)."""
        coef = np.zeros(len(self._x_mean))
        coef[self._singles] = self._turned_coef[self._places_of_singles]
        for members, places, turn in self._turns:
            coef[members] = self._turned_coef[places] @ turn
        coef[self._is_blank] = 0.0  # Turning leaves rounding error on a constant column.
        return coef

    def error(self, X: Floats, y: Floats) -> float:
        """The mean squared error of the present solution on other rows."""
        coef = self.coef()
        return float(np.mean((y - self._y_mean + self._x_mean @ coef - X @ coef) ** 2))


def cross_validate_groups(
    X: Floats,
    y: Floats,
    labels: Indices,
    folds: Sequence[Fold],
    *,
    l1_ratio: float,
    floor: float,
    early_stop: bool,
) -> TunedGroups:
    """Tune alpha on `folds`, and refit on all rows. X and y come centred."""
    largest = float(group_sizes(y @ X / len(y), labels).max())
    if not largest:
        return TunedGroups(np.zeros(X.shape[1]), 0.0)
    alphas = largest / l1_ratio * np.geomspace(1, floor, _N_ALPHAS)
    paths = [GroupPath(X[train], y[train], labels, l1_ratio) for train, _ in folds]
    errors = []
    for alpha in alphas:
        error = 0.0
        for path, (_, test) in zip(paths, folds, strict=True):
            path.solve(alpha, _FOLD_TOLERANCE * largest)
            error += path.error(X[test], y[test])
        errors.append(error)
        if early_stop and len(errors) - np.argmin(errors) > _PATIENCE:
            break
    best = int(np.argmin(errors))
    if best == 0:  # Rounding must not let a group in at the very alpha that keeps all out.
        return TunedGroups(np.zeros(X.shape[1]), float(alphas[0]))
    path = GroupPath(X, y, labels, l1_ratio)
    for alpha in alphas[1:best]:
        path.solve(alpha, _FOLD_TOLERANCE * largest)
    has_converged = path.solve(alphas[best], _FINAL_TOLERANCE * largest)
    return TunedGroups(path.coef(), float(alphas[best]), best == _N_ALPHAS - 1, has_converged)


@kernel
def _descend(
    blocks: Blocks, l1: float, l2: float, tolerance: float, coef: Floats, residual: Floats
) -> bool:
    """Sweep over all groups, then over the active ones until they settle, and so on."""
    is_active, targets = np.zeros(len(blocks.weights), np.bool_), np.empty(len(coef))
    sweeps_all = True
    for _ in range(_MOST_SWEEPS):
        largest_move = 0.0
        for group in range(len(is_active)):
            if sweeps_all or is_active[group]:
                move = _solve_group(blocks, group, l1, l2, coef, residual, targets, is_active)
                largest_move = max(largest_move, move)
        has_settled = largest_move <= tolerance
        if has_settled and sweeps_all:
            return True
        sweeps_all = has_settled
    return False


@step
def _solve_group(
    blocks: Blocks,
    group: int,
    l1: float,
    l2: float,
    coef: Floats,
    residual: Floats,
    targets: Floats,
    is_active: Mask,
) -> float:
    """Minimise over one group, given the others. Returns the largest move of its gradient."""
    start, stop, n = blocks.starts[group], blocks.starts[group + 1], len(residual)
    threshold, squares = l1 * blocks.weights[group], 0.0
    for j in range(start, stop):
        column, product = blocks.columns[j], 0.0
        for i in range(n):
            product += column[i] * residual[i]
        targets[j] = product / n + blocks.mean_squares[j] * coef[j]
        squares += targets[j] * targets[j]
    is_active[group] = squares > threshold * threshold
    length = 0.0
    if is_active[group]:
        length = _solution_length(targets, blocks.mean_squares, start, stop, threshold, l2)
    largest_move = 0.0
    for j in range(start, stop):
        curvature = blocks.mean_squares[j] + l2
        new = targets[j] * length / (curvature * length + threshold)
        change, coef[j] = new - coef[j], new
        if change != 0:
            column = blocks.columns[j]
            for i in range(n):
                residual[i] -= change * column[i]
            largest_move = max(largest_move, abs(change) * curvature)
    return largest_move


@step
def _solution_length(
    targets: Floats, mean_squares: Floats, start: int, stop: int, threshold: float, l2: float
) -> float:
    """The t = |b| at which the vector `targets / (curvature * t + threshold)` has length 1.

    One over that length is concave in t, so Newton's steps from 0 rise to the root.
    """
    length = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        squares = slope = 0.0
        for j in range(start, stop):
            curvature = mean_squares[j] + l2
            inverse = 1 / (curvature * length + threshold)
            square = (targets[j] * inverse) ** 2
            squares += square
            slope += square * curvature * inverse
        rise = squares * (np.sqrt(squares) - 1) / slope
        length += rise
        if rise <= 1e-8 * length:  # The next would be its square.
            break
    return length


@warm_up
def _warm_up() -> None:
    GroupPath(np.eye(3), np.arange(3.0), np.arange(3), 1.0).solve(0.1, 1e-3)
