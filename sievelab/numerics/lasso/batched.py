"""Solve the Lasso paths of several folds together, exactly, and with no p × p matrix if p is large.

A knot costs in proportion to the variables that are watched for entry. So each path solves a short
segment watching only the likeliest. One matrix product then checks the optimality conditions of all
other variables for every path and alpha, and a path that missed one goes back to its last exact
solution.
"""

from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.lasso.active_set import new_active, new_watched
from sievelab.numerics.lasso.fold_data import Problem, SharedColumns, fold_data
from sievelab.numerics.lasso.lockstep import SEGMENT, Lockstep, Lookout, unit_columns, unit_singles
from sievelab.numerics.lasso.path import Path
from sievelab.numerics.lasso.segments import solve_segments, solve_unpenalised

# Up to this many variables, it is quicker to watch them all and check nothing.
_WATCH_ALL = 1200


class BatchedPaths(Lockstep):
    """K Lasso paths; `weights` has shape (K, p). Their errors are mean squares.

    Attributes
    ----------
    actives, watches : the state of each path's homotopy, stacked
    lookout : None if every variable is watched
    """

    def __init__(
        self,
        data: Problem,
        shared: SharedColumns,
        folds: Sequence[Fold],
        weights: Floats,
        alphas: Floats,
    ) -> None:
        self.data, self.shared = data, shared
        self.folds = fold_data(data, shared, folds, weights)
        count, (p, n) = len(folds), shared.columns.shape
        self.most_active = min(int(self.folds.n_train.max()), n, p)
        super().__init__(alphas, count, self.most_active, n)
        is_checked = p > _WATCH_ALL
        self.actives = new_active(count, self.most_active, self.folds.rows.shape[1])
        self._make_room(min(p, 96) if is_checked else p)
        has_unpenalised = self._start()
        self._restores = is_checked or has_unpenalised or None
        self.lookout: Lookout | None = None
        if is_checked:
            is_lazy = shared.is_loaded is not None
            units = unit_columns(data.X) if is_lazy else unit_singles(shared.columns)
            self.lookout = Lookout(units, self.folds.weights, self.solutions.residuals[:, 0])
        else:
            self.watches.names[:, :p], self.watches.size[:] = np.arange(p), p

    def _start(self) -> bool:
        """Find solution 0 of each path, and say whether any has unpenalised variables."""
        folds = self.folds
        means = (folds.train - 1) @ folds.y / folds.n_train * folds.recentre
        self.solutions.residuals[:, 0] = folds.train * (folds.y - means[:, None])
        if has_unpenalised := not folds.weights.all():
            self.shared.load(self.data.X, np.flatnonzero(~folds.weights.all(axis=0)))
            solve_unpenalised(folds, self.actives, self.watches, self.solutions)
        return has_unpenalised

    def _make_room(self, most_watched: int) -> None:
        count, r = self.folds.rows.shape
        self.most_watched = most_watched
        self.watches = new_watched(count, self.most_active, r, most_watched)

    def advance(self, n_alphas: int) -> None:
        lookout, solutions = self.lookout, self.solutions
        goals = self._goals(min(n_alphas, SEGMENT) if lookout else n_alphas)
        if lookout:
            if (most := int(lookout.n_watched.max())) > self.most_watched:
                self._make_room(min(most + 32, len(self.folds.columns)))
            for k in np.flatnonzero(goals > solutions.n_exact).tolist():
                names = self.watches.names[k]
                self.watches.size[k] = lookout.choose(k, names)
                self.shared.load(self.data.X, names[: self.watches.size[k, 0]])
        state = self.folds, self.actives, self.watches, solutions
        solve_segments(*state, goals, bool(lookout), self._restores)
        if lookout:
            lookout.check(solutions, goals, self.watches.names, self.watches.size)
        else:
            solutions.n_exact[:] = goals

    def paths(self) -> list[Path]:
        """Each path up to its limit, for the data as it was given."""
        data, found = self.data, self.solutions
        variables = found.variables[:, 1 : self.limits.max() + 1]
        if len(self.shared.variables) < data.shape[1]:
            variables = np.append(self.shared.variables, 0).take(variables, mode="clip")
        # Centred columns sum to 0, so a training mean comes from the rows not used just once.
        shares = np.zeros(self.folds.train.shape)
        if data.fit_intercept:
            shares[:, self.shared.order] = (self.folds.train - 1) / self.folds.n_train[:, None]
        x_means, y_means = np.tile(data.x_mean, (len(shares), 1)), data.y_mean + shares @ data.y
        # A column that was never loaded has no coefficient, so its mean plays no part.
        known = slice(None) if self.shared.is_loaded is None else self.shared.is_loaded
        x_means[:, known] += shares @ data.X[:, known]
        alphas, sizes, values = found.alphas[1:], found.sizes[:, 1:], found.values[:, 1:]
        return [
            Path(alphas[:i], sizes[k, :i], variables[k, :i], values[k, :i], x_means[k], y_means[k])
            for k, i in enumerate(self.limits)
        ]
