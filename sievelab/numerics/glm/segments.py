"""Solve a segment of each fold's path: a few alphas, with a few variables watched.

A segment starts afresh from the last solution that is known to be exact. So a path keeps nothing
but its solutions, and all paths take turns in one work space, which stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.glm.families import COX, Response, deviance, differentiate
from sievelab.numerics.glm.newton import solve_alpha
from sievelab.numerics.glm.state import (
    Active,
    Data,
    Penalty,
    Rows,
    Watched,
    least_ridge,
    new_active,
    new_hessian,
    new_rows,
)
from sievelab.numerics.jit.compile import kernel, step
from sievelab.numerics.lasso.segments import Solutions
from sievelab.numerics.linalg.products import dot_rows, subtract_rows

# Only an elastic net has far more variables than rows. A factor would then be large, and the ridge
# part mostly keeps the Hessian so well conditioned that its diagonal will do.
_MOST_FACTORED_A_ROW, _ALWAYS_FACTORED = 2, 200


class Folds(NamedTuple):
    """The data of K paths."""

    columns: Floats  # (p + 1, n) X', and the intercept's column
    response: Response
    l1_ratio: float
    weights: Floats  # (K, p + 1) penalty weights times the number of training rows
    train: Floats  # (K, n) how often each row is trained on
    test: Floats  # (K, n) and tested on
    n_train: Floats  # (K,)


@step
def restore(
    data: Data,
    active: Active,
    rows: Rows,
    names: Indices,
    coef: Floats,
    intercept: float,
    l1_ratio: float,
) -> None:
    """Stand at a solution."""
    first = int(data.response.family != COX)
    k = active.size[0] = first + len(names)
    active.names[0], active.coef[0] = len(data.columns) - 1, intercept
    for j in range(len(names)):
        active.names[first + j], active.coef[first + j] = names[j], coef[j]
    for j in range(k):
        active.weight[j] = data.weights[active.names[j]]
        active.least_ridge[j] = least_ridge(data, active.names[j])
        active.sign[j] = np.sign(active.coef[j]) if l1_ratio * active.weight[j] else 0.0
        active.direction[j] = -active.coef[j]
    for i in range(len(rows.predictor)):
        rows.predictor[i] = 0.0
    subtract_rows(data.columns, active.names, active.direction, k, rows.predictor)
    differentiate(data.response, data.counts, rows.predictor, rows.residual, rows.curvature)
    dot_rows(data.columns, active.names, k, rows.residual, active.correlation)


@step
def held_out_deviance(data: Data, test: Floats, rows: Rows) -> float:
    """The deviance for each held-out row.

    A small fold has few rows at risk, so for Cox data its share is what it adds to that of the
    training rows (Verweij and van Houwelingen, 1993).
    """
    both, judged = rows.trial, 0.0
    for i in range(len(test)):
        both[i] = data.counts[i] + test[i]
        judged += test[i]
    if not judged:
        return 0.0
    if data.response.family != COX:
        return deviance(data.response, test, rows.predictor) / judged
    alone = deviance(data.response, data.counts, rows.predictor)
    return (deviance(data.response, both, rows.predictor) - alone) / judged


@step
def record(data: Data, active: Active, names: Indices, coef: Floats) -> tuple[int, float]:
    """Write the active coefficients. Returns their count, and the intercept."""
    first = int(data.response.family != COX)
    size = active.size[0] - first
    for j in range(size):
        names[j], coef[j] = active.names[first + j], active.coef[first + j]
    return size, active.coef[0] if first else 0.0


@step
def watch(data: Data, active: Active, watched: Watched, marks: Mask) -> None:
    """Watch the unpenalised variables too, but none that is active or left out. Marks them."""
    for j in range(len(marks)):
        marks[j] = data.weights[j] == 0
    for j in watched.names[: watched.size[0]]:
        marks[j] = data.weights[j] < np.inf
    for j in active.names[: active.size[0]]:
        marks[j] = False
    watch_marked(watched, marks)


@step
def watch_marked(watched: Watched, marks: Mask) -> None:
    """Make the marked variables the watched ones. The intercept is none."""
    size = 0
    for j in range(len(marks) - 1):
        if marks[j]:
            watched.names[size] = j
            size += 1
    watched.size[0] = size


@kernel
def solve_segments(
    folds: Folds,
    solutions: Solutions,
    intercepts: Floats,
    goals: Indices,
    names: Indices,
    sizes: Indices,
    tolerance: float,
) -> bool:
    """Solve path k from its last exact solution up to solution `goals[k]`; False if any fails.

    It watches `names[k, : sizes[k, 0]]`, and leaves there all that it has watched at any alpha.
    Where `n_exact` is -1, solution 0 is only a guess, and is solved.
    """
    (width, n), capacity, ratio = folds.columns.shape, solutions.values.shape[2], folds.l1_ratio
    active, rows = new_active(capacity), new_rows(n)
    marks, correlations, has_converged = np.empty(width, np.bool_), np.empty(width), True
    for k in range(len(goals)):
        done = solutions.n_exact[k]
        if goals[k] <= done:
            continue
        data = Data(
            folds.columns, folds.response, folds.train[k], folds.weights[k], folds.n_train[k]
        )
        variables, values, last = solutions.variables[k], solutions.values[k], max(done, 0)
        support = variables[last, : solutions.sizes[k, last]]
        restore(data, active, rows, support, values[last], intercepts[k, last], ratio)
        watched = Watched(sizes[k], names[k], correlations)
        watch(data, active, watched, marks)
        room = min(active.size[0] + watched.size[0] + 1, capacity)
        hessian = new_hessian(room, n, room < _MOST_FACTORED_A_ROW * n + _ALWAYS_FACTORED)
        for i in range(done + 1, goals[k] + 1):
            alpha = solutions.alphas[i] if i else 0.0
            penalty = Penalty(alpha * ratio, alpha * (1 - ratio))
            allowed = tolerance * data.n_train
            while not solve_alpha(data, active, rows, hessian, watched, penalty, allowed):
                lacks_factor = len(hessian.factor) == 0
                if not lacks_factor:
                    has_converged = False
                    break
                hessian = new_hessian(room, n, lacks_factor)  # The diagonal did not do.
            solutions.sizes[k, i], intercepts[k, i] = record(data, active, variables[i], values[i])
            solutions.errors[k, i] = held_out_deviance(data, folds.test[k], rows)
            residual = solutions.residuals[k, i - last]
            for row in range(len(residual)):
                residual[row] = rows.residual[row]
            for j in watched.names[: watched.size[0]]:
                marks[j] = True
        watch_marked(watched, marks)
    return has_converged
