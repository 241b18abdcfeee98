"""The direction of a Newton step, from a Hessian that is allowed to age.

Forming and factoring the Hessian of k variables costs as much as k / 12 steps. So the factor is
kept, and updated as variables come and go, and the last few steps correct it as in L-BFGS (Nocedal
1980). It only sets the pace: whether a solution is reached is judged by the exact gradient.
"""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.numerics.glm.families import times_hessian
from sievelab.numerics.glm.state import MEMORY, Active, Data, Hessian, Rows, least_ridge, ridge
from sievelab.numerics.jit.compile import step
from sievelab.numerics.linalg.cholesky import append, factorize, remove, solve, solve_transposed
from sievelab.numerics.linalg.products import dot, dot_rows, dot_three_by_two

# The diagonal is raised by this share. Along a direction in which the deviance is flat, a step is
# then long but finite, and ends where a coefficient reaches 0.
_DAMPING = 1e-11
# A column is in the span of the active ones if they leave less than this share of its square.
_DEPENDENT = 1e-9
_VARIABLES_PER_STEP, _STEPS_OF_A_DIAGONAL = 12, 100
_TINY = 1e-200


@step
def renew(data: Data, active: Active, rows: Rows, hessian: Hessian, l2: float) -> None:
    """Form the Hessian where the solver now stands, and factor it."""
    k, names, R, products = active.size[0], active.names, hessian.factor, rows.scratch
    for i in range(len(rows.curvature)):
        for row in range(len(rows.residual)):
            hessian.curvature[i, row] = rows.curvature[i, row]
    hessian.l2[0] = l2
    for first in range(0, k, 3):
        count = min(3, k - first)
        for i in range(count):
            column = data.columns[names[first + i]]
            square = times_hessian(data.response, hessian.curvature, column, products[i])
            hessian.diagonal[first + i] = square + ridge(active, l2, first + i) + _TINY
        for j in range(first, k if len(R) else 0, 2):
            last = min(j + 1, k - 1)
            sums = dot_three_by_two(products, data.columns[names[j]], data.columns[names[last]])
            for i in range(count):
                R[first + i, j], R[first + i, last] = sums[i], sums[3 + i]
    if len(R):
        least = active.scratch[0]
        for i in range(k):
            least[i] = _DAMPING * hessian.diagonal[i]
            R[i, i] += ridge(active, l2, i) + least[i]
        factorize(R, k, least)
    active.n_steps[0] = 0
    hessian.spare_steps[0] = 1 + k // _VARIABLES_PER_STEP if len(R) else _STEPS_OF_A_DIAGONAL


@step
def add(
    data: Data, active: Active, rows: Rows, hessian: Hessian, name: int, even_if_spanned: bool
) -> bool:
    """Give the Hessian a variable, and the active set a blank place for it."""
    k, R, product = active.size[0], hessian.factor, rows.scratch[0]
    if k == len(hessian.diagonal):
        return False
    for values in active.table:
        values[k] = 0.0
    active.names[k], active.weight[k] = name, data.weights[name]
    active.least_ridge[k] = least_ridge(data, name)
    column, own_ridge = data.columns[name], ridge(active, hessian.l2[0], k) + _TINY
    square = times_hessian(data.response, hessian.curvature, column, product) + own_ridge
    if len(R):
        products = active.scratch[0]
        dot_rows(data.columns, active.names, k, product, products)
        solve_transposed(R, k, products)
        own = dot(column, product, len(column)) + own_ridge + _DAMPING * square
        if even_if_spanned:
            own = max(own, dot(products, products, k) + _DAMPING * square)
        if not append(R, k, products, own, 0.0 if even_if_spanned else _DEPENDENT * square):
            return False
    hessian.diagonal[k] = square
    _resize(active, hessian, k + 1)
    return True


@step
def drop(active: Active, hessian: Hessian, position: int) -> None:
    """Take a variable out of the Hessian and the active set."""
    k, R = active.size[0] - 1, hessian.factor
    if len(R):
        remove(R, k + 1, position, active.scratch[0], R, np.intp(0))  # type: ignore[arg-type]
    for i in range(position, k):
        active.names[i], hessian.diagonal[i] = active.names[i + 1], hessian.diagonal[i + 1]
    for values in active.table:
        following = values[position:]
        for i in range(k - position):
            following[i] = following[i + 1]
    _resize(active, hessian, k)


@step
def _resize(active: Active, hessian: Hessian, size: int) -> None:
    """Past steps fit another active set worse than the factor does, but better than a diagonal."""
    active.size[0] = size
    if len(hessian.factor):
        active.n_steps[0] = 0


@step
def _add_multiple(out: Floats, amount: float, other: Floats, count: int) -> None:
    for j in range(count):
        out[j] += amount * other[j]


@step
def find_direction(active: Active, hessian: Hessian) -> None:
    """Set `direction` to minus the inverse Hessian times `slope`."""
    k, direction, R = active.size[0], active.direction, hessian.factor
    inverses, amounts = active.scratch[0], active.scratch[1]
    newest = active.n_steps[0] - 1
    count = min(newest + 1, MEMORY)
    for j in range(k):
        direction[j] = -active.slope[j]
    for age in range(count):
        place = (newest - age) % MEMORY
        past, change = active.steps[place], active.changes[place]
        curvature = dot(past, change, k)
        inverses[age] = 1 / curvature if curvature > _TINY else 0.0
        amounts[age] = inverses[age] * dot(past, direction, k)
        _add_multiple(direction, -amounts[age], change, k)
    if len(R):
        solve_transposed(R, k, direction)
        solve(R, k, direction, direction)
    else:
        scale = 1.0
        if count and inverses[0]:
            change, summed = active.changes[newest % MEMORY], 0.0
            for j in range(k):
                summed += change[j] * change[j] / hessian.diagonal[j]
            scale = 1 / (inverses[0] * summed)
        for j in range(k):
            direction[j] *= scale / hessian.diagonal[j]
    for age in range(count - 1, -1, -1):
        place = (newest - age) % MEMORY
        past, change = active.steps[place], active.changes[place]
        _add_multiple(direction, amounts[age] - inverses[age] * dot(change, direction, k), past, k)
