"""Solve the Lasso paths of several folds together, exactly, and with no p × p matrix if p is large.

A knot costs in proportion to the variables that are watched for entry. So each path goes a short
leg watching only the likeliest. One matrix product then checks the optimality conditions of all
other variables for every path and alpha, and a path that missed one goes back to its last exact
solution.
"""

from collections.abc import Sequence

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.active_set import new_active, new_watched
from sievelab.numerics.folds import Fold
from sievelab.numerics.leg_check import check_legs, to_unit_singles
from sievelab.numerics.legs import Trail, set_out, walk_leg
from sievelab.numerics.path import Path
from sievelab.numerics.problem import Data, Shared, lay_out

# Alphas in a leg.
LEG = 6
# Up to this many variables, it is quicker to watch them all and check nothing.
_WATCH_ALL = 600
_FIRST_WATCHED = 32

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each fit
# gets fresh pages from the system, which costs a small fit as much as its arithmetic.
np.empty(30 << 20, dtype=np.uint8)


def all_rows(n: int) -> Fold:
    """The fold that trains on everything."""
    return Fold(np.arange(n), np.arange(0))


class Party:
    """K paths along one decreasing grid; `weights` has shape (K, p).

    Path k has solved the first `trail.at[k]` alphas, and goes no further than `limits[k]`.
    """

    def __init__(
        self, data: Data, shared: Shared, folds: Sequence[Fold], weights: Floats, alphas: Floats
    ) -> None:
        self.data, self.shared, self.length = data, shared, len(alphas)
        self.layout = layout = lay_out(data, shared, folds, weights)
        count, (p, n) = len(folds), layout.columns.shape
        self.capacity = min(int(layout.counts[:, 0].max()), n, p)
        self.trail = _new_trail(alphas, count, self.capacity, n)
        self.limits = np.full(count, self.length)
        self.is_checked = p > _WATCH_ALL
        self.wanted = np.full(count, min(_FIRST_WATCHED, p) if self.is_checked else p)
        self.actives = new_active(count, self.capacity, layout.rows.shape[1])
        self._make_room(min(p, 96) if self.is_checked else p)
        set_out(layout, self.actives, self.watches, self.trail)
        self.urgency = np.zeros((count, p))
        if self.is_checked:
            self._prepare_checks()

    def _make_room(self, width: int) -> None:
        count, r = self.layout.rows.shape
        self.width, self.watches = width, new_watched(count, self.capacity, r, width)

    def _prepare_checks(self) -> None:
        weights = self.layout.weights
        self.unit_columns, norms = _unit_singles(self.layout.columns)
        self.reach = norms / np.where(weights > 0, weights, np.inf)
        cosines, _ = self._cosines(self.trail.residuals[:, 0].copy())
        self.urgency = np.abs(cosines) * self.reach
        self.urgency /= np.maximum(self.urgency.max(axis=1, keepdims=True), 1e-300)

    def _cosines(self, residuals: Floats) -> tuple[np.ndarray, Floats]:
        units, norms = _unit_singles(residuals)
        return units @ self.unit_columns.T, norms

    def advance(self, leg: int) -> None:
        """Try one more leg on every path. It is cut to `LEG` alphas if it must be checked."""
        trail, is_checked = self.trail, self.is_checked
        leg = min(leg, LEG) if is_checked else leg
        goals = trail.at + np.maximum(np.minimum(self.limits - trail.at, leg), 0)
        if (most := int(self.wanted.max())) > self.width:
            self._make_room(min(most + 32, len(self.layout.columns)))
        sets = self.actives, self.watches
        walk_leg(self.layout, *sets, trail, goals, self.urgency, self.wanted, is_checked)
        if is_checked:
            self._check(goals)
        else:
            trail.at[:] = goals

    def _check(self, goals: Indices) -> None:
        walked = np.arange(LEG) < (goals - self.trail.at)[:, None]
        cosines, norms = self._cosines(self.trail.residuals[:, 1:][walked])
        watched = self.watches.names, self.watches.size
        check_legs(
            self.trail, goals, cosines, norms, self.reach, *watched, self.urgency, self.wanted
        )

    def finish(self) -> None:
        """Take every path to its limit."""
        while (self.trail.at < self.limits).any():
            self.advance(self.length)

    def errors(self, count: int) -> Floats:
        """Held-out mean squared errors at the first `count` alphas, shape (K, count)."""
        return self.trail.errors[:, 1 : count + 1]

    def paths(self) -> list[Path]:
        """Each path up to its limit, for the data as it was given."""
        data, trail, solved = self.data, self.trail, slice(1, self.limits.max() + 1)
        variables = trail.variables[:, solved]
        if len(self.shared.variables) < data.shape[1]:
            variables = np.append(self.shared.variables, 0).take(variables, mode="clip")
        # Centred columns sum to 0, so a training mean comes from the rows not used just once.
        shares = np.zeros(self.layout.train.shape)
        if data.fit_intercept:
            shares[:, self.shared.order] = (self.layout.train - 1) / self.layout.counts[:, :1]
        x_means, y_means = data.x_mean + shares @ data.X, data.y_mean + shares @ data.y
        alphas, sizes, values = trail.alphas[1:], trail.sizes[:, 1:], trail.values[:, 1:]
        return [
            Path(
                alphas[:end],
                sizes[k, :end],
                variables[k, :end],
                values[k, :end],
                x_means[k],
                y_means[k],
            )
            for k, end in enumerate(self.limits)
        ]


def _new_trail(alphas: Floats, count: int, capacity: int, n: int) -> Trail:
    shape = (count, len(alphas) + 1)
    return Trail(
        alphas=np.concatenate([[np.inf], alphas]),
        at=np.zeros(count, np.intp),
        sizes=np.empty(shape, np.intp),
        variables=np.empty((*shape, capacity), np.intp),
        values=np.empty((*shape, capacity)),
        errors=np.empty(shape),
        residuals=np.empty((count, LEG + 1, n)),
    )


def _unit_singles(rows: Floats) -> tuple[np.ndarray, Floats]:
    units, norms = np.empty(rows.shape, np.float32), np.empty(len(rows))
    to_unit_singles(rows, norms, units)
    return units, norms
