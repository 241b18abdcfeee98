"""One path's problem, and where its solver stands.

The objective is `deviance / 2 + sum(w_j (l1 |b_j| + l2 b_j² / 2))`. The intercept is one more
column, the last, with weight 0. Columns are filled up with zeros to whole vectors.
"""

from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.numerics.glm.cox import CURVATURE_ROWS
from sievelab.numerics.glm.families import GAUSSIAN, Response
from sievelab.numerics.jit.compile import inlined
from sievelab.numerics.linalg.products import aligned, padded

# How many past steps correct the factor.
MEMORY = 4
# Unpenalised columns that separate some rows, such as a site without a case, have no optimum, and
# their coefficients would run off. This ridge part holds them, far within the folds' tolerance.
_LEAST_RIDGE = 1e-11


class Data(NamedTuple):
    """What one path is fitted to."""

    columns: Floats  # (p + 1, n) X'
    response: Response
    counts: Floats  # (n,) how often each row is trained on
    weights: Floats  # (p + 1,) penalty weights times the number of training rows
    n_train: float


class Penalty(NamedTuple):
    """The factors of |b| and of b² / 2."""

    l1: float
    l2: float


class Active(NamedTuple):
    """The variables that are free to move. The first `size[0]` entries are in use."""

    size: Indices  # (1,)
    n_steps: Indices  # (1,) how many steps are worth remembering
    names: Indices
    table: Floats  # holds the arrays below, so that a variable leaves all of them together
    sign: Floats  # which the coefficient keeps, or 0 if it may have either
    weight: Floats
    least_ridge: Floats
    coef: Floats
    correlation: Floats  # x_j'r
    slope: Floats  # of the objective
    direction: Floats
    steps: Floats  # (MEMORY, capacity) past changes of `coef`
    changes: Floats  # (MEMORY, capacity) and what they did to `slope`
    scratch: Floats  # (2, capacity)


class Rows(NamedTuple):
    """The fit on each row."""

    predictor: Floats
    residual: Floats
    change: Floats  # of the predictor, along a direction
    trial: Floats  # the predictor at a step that is being tried
    curvature: Floats  # (CURVATURE_ROWS, n)
    scratch: Floats  # (3, n)


class Hessian(NamedTuple):
    """The objective's Hessian on the active set, as it was some steps ago."""

    factor: Floats  # R, with R'R the Hessian; or (0, 0) if only its diagonal is used
    diagonal: Floats
    curvature: Floats  # (CURVATURE_ROWS, n) at that time
    l2: Floats  # (1,) at that time
    spare_steps: Indices  # (1,) it is renewed when this falls below 0


class Watched(NamedTuple):
    """The variables that may enter, or that have left. The first `size[0]` are in use."""

    size: Indices  # (1,)
    names: Indices
    correlation: Floats


@inlined
def least_ridge(data: Data, name: int) -> float:
    """The factor of b² / 2 that a variable has whatever the penalty."""
    is_free = data.weights[name] == 0 and name < len(data.weights) - 1
    return _LEAST_RIDGE * data.n_train if is_free and data.response.family != GAUSSIAN else 0.0


@inlined
def ridge(active: Active, l2: float, position: int) -> float:
    """The whole factor of an active coefficient's b² / 2."""
    return float(l2 * active.weight[position] + active.least_ridge[position])


@inlined
def new_active(capacity: int) -> Active:
    """An empty set."""
    room = aligned(1, 7 + 2 * MEMORY + 2, padded(capacity))[0]
    counts, names, table = np.zeros(2, np.intp), np.empty(capacity, np.intp), room[:-2]
    current = table[0], table[1], table[2], table[3], table[4], table[5], table[6]
    steps, changes = table[7 : 7 + MEMORY], table[7 + MEMORY :]
    return Active(counts[:1], counts[1:], names, table, *current, steps, changes, room[-2:])


@inlined
def new_rows(n: int) -> Rows:
    """All 0."""
    room = aligned(1, 4 + CURVATURE_ROWS + 3, n)[0]
    room.fill(0.0)
    return Rows(room[0], room[1], room[2], room[3], room[4:-3], room[-3:])


@inlined
def new_hessian(capacity: int, n: int, is_factored: bool) -> Hessian:
    """With room for `capacity` variables, and due to be formed."""
    factor = aligned(1, capacity if is_factored else 0, padded(capacity))[0]
    curvature, spare_steps = aligned(1, CURVATURE_ROWS, n)[0], np.full(1, -1, np.intp)
    return Hessian(factor, np.empty(capacity), curvature, np.empty(1), spare_steps)
