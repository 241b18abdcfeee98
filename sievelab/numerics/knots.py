"""The Lasso path at its knots, for methods that choose among the models along it."""

from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.cholesky import dot
from sievelab.numerics.compile import kernel, warm_up
from sievelab.numerics.homotopy import Problem, move, new_state, next_knot, record, start, turn


class Knots(NamedTuple):
    """The path is linear between knots. The first is the empty model; tied knots repeat."""

    alphas: Floats  # (n_knots,), decreasing
    order: Indices  # (m,), the variables in the order in which they first became non-zero
    coefs: Floats  # (n_knots, m), one column for each of `order`
    rss: Floats  # (n_knots,)


@kernel
def lasso_knots(X: Floats, y: Floats, max_active: int, floor: float) -> Knots:
    """Knots of the path of `RSS / (2n) + alpha |b|_1`, with no centring or scaling.

    The path ends where more than `max_active` variables would be active, or at `floor` times
    the first alpha (0 for the whole path). Other kernels may call this; from Python, pass X of
    shape (n, p) and y through `kernel_array`.
    """
    n, p = X.shape
    xty, weights = np.zeros(p), np.empty(p)
    for i in range(n):
        for j in range(p):
            xty[j] += X[i, j] * y[i]
    for j in range(p):
        weights[j] = n
    problem = Problem(np.empty((0, 0)), X, xty, weights)
    capacity = max(min(max_active, n, p), 0)
    state = new_state(capacity, n, p)
    start(problem, state, state.active[:0], state.sign[:0], 0.0)

    room = 20 * capacity + 100
    alphas, rss, sizes = np.empty(room), np.empty(room), np.empty(room, np.intp)
    variables, values = np.empty((room, capacity), np.intp), np.empty((room, capacity))
    lowest, total, count, going = floor * state.alpha[0], dot(y, y, n), 0, True
    while going:
        if count == room:
            raise RuntimeError("The Lasso path has too many knots. Remove near-duplicate columns.")
        size = state.size[0]
        knot, j, position = next_knot(state)
        move(state, max(knot, lowest))
        going = knot > lowest and (position >= 0 or size < max_active)
        if going and not turn(problem, state, j, position):
            continue
        alphas[count] = state.alpha[0]
        sizes[count] = record(state, state.alpha[0], variables[count], values[count])
        explained = 0.0
        for i in range(sizes[count]):
            j = variables[count, i]
            explained += values[count, i] * (xty[j] + state.correlation[j])
        rss[count] = max(total - explained, 0.0)
        count += 1
    order, coefs = _by_entry_order(sizes[:count], variables, values, p)
    return Knots(alphas[:count], order, coefs, rss[:count])


@kernel
def _by_entry_order(
    sizes: Indices, variables: Indices, values: Floats, p: int
) -> tuple[Indices, Floats]:
    order, rank, m = np.empty(p, np.intp), np.zeros(p, np.intp), 0
    for knot in range(len(sizes)):
        for j in variables[knot, : sizes[knot]]:
            if rank[j] == 0:
                order[m], rank[j] = j, m + 1
                m += 1
    coefs = np.zeros((len(sizes), m))
    for knot in range(len(sizes)):
        for i in range(sizes[knot]):
            coefs[knot, rank[variables[knot, i]] - 1] = values[knot, i]
    return order[:m], coefs


@warm_up
def _warm_up() -> None:
    lasso_knots(np.eye(2), np.ones(2), 2, 0.0)
