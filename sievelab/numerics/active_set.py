"""What the Lasso homotopy keeps: the active variables, and those watched for entry.

The Gram matrix G is never stored for a fold. Each variable has a short vector v, and
`G_ij = v_i'v_j` if `base` is empty, else `base_ij - v_i'v_j`: a fold's Gram matrix is that of
all the data less the rows held out.
"""

from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.cholesky import append, remove, solve_transposed
from sievelab.numerics.compile import kernel, step
from sievelab.numerics.products import aligned, dot
from sievelab.numerics.simd import LANES

# A column is in the span of the active ones if they leave less than this share of its square.
DEPENDENT = 2e-14


class Active(NamedTuple):
    """The active set A. The first `size[0]` entries are in use."""

    size: Indices  # (1,)
    names: Indices  # (capacity,) the variables
    slot: Indices  # (capacity,) each one's row in `vectors` and in `Watched.gram`
    sign: Floats  # (capacity,) s_j w_j
    coef: Floats  # (capacity,)
    square: Floats  # (capacity,) G_jj
    direction: Floats  # (capacity,) d
    half_solved: Floats  # (capacity,) R d
    factor: Floats  # (capacity, capacity) R, with R'R = G_AA
    vectors: Floats  # (capacity, r) v, negated if there is no base


class Watched(NamedTuple):
    """The set W of variables that may enter. The first `size[0]` entries are in use."""

    size: Indices  # (1,)
    alpha: Floats  # (1,) where on the path the correlations hold
    names: Indices  # (width,) the variables, increasing
    weights: Floats  # (width,)
    bound: Floats  # (width,) w_j, or infinity while j cannot enter
    correlation: Floats  # (width,)
    slope: Floats  # (width,) G_WA d
    entry: Floats  # (width,) the alpha at which each would enter
    vectors: Floats  # (r, width)
    gram: Floats  # (capacity, width) G_AW


@kernel
def new_active(count: int, capacity: int, r: int) -> Active:
    """Empty sets for `count` paths, stacked along a first axis."""
    names, numbers = np.empty((2, count, capacity), np.intp), np.empty((5, count, capacity))
    for k in range(count):
        for i in range(capacity):
            names[1, k, i] = i
    factor = aligned(count, capacity, capacity + -capacity % LANES)
    vectors, size = np.empty((count, capacity, r)), np.zeros((count, 1), np.intp)
    a, b, c, d, e = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    return Active(size, names[0], names[1], a, b, c, d, e, factor, vectors)


@kernel
def new_watched(count: int, capacity: int, r: int, width: int) -> Watched:
    """Empty sets for `count` paths, stacked along a first axis."""
    width += -width % LANES
    size, names = np.zeros((count, 1), np.intp), np.empty((count, width), np.intp)
    alpha, numbers = np.empty((count, 1)), np.empty((5, count, width))
    vectors, gram = aligned(count, r, width), aligned(count, capacity, width)
    a, b, c, d, e = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    return Watched(size, alpha, names, a, b, c, d, e, vectors, gram)


@kernel
def sets_of(a: Active, w: Watched, k: int) -> tuple[Active, Watched]:
    """The k-th path's sets, as views into the stacks."""
    return (
        Active(
            a[0][k], a[1][k], a[2][k], a[3][k], a[4][k], a[5][k], a[6][k], a[7][k], a[8][k], a[9][k]
        ),
        Watched(
            w[0][k], w[1][k], w[2][k], w[3][k], w[4][k], w[5][k], w[6][k], w[7][k], w[8][k], w[9][k]
        ),
    )


@step
def add(base: Floats, active: Active, name: int, sign: float, tolerance: float) -> bool:
    """Add a variable with coefficient 0, unless the others span all but `tolerance` of it.

    Its v must be in the next free row of `vectors`, and its entries G_Aj in `direction`.
    """
    k, products = active.size[0], active.direction
    vector = active.vectors[active.slot[k]]
    own = dot(vector, vector, len(vector))
    whole = base[name, name] if len(base) else own
    square = whole - own if len(base) else own
    if not append(active.factor, k, products, square, tolerance * whole):
        return False
    active.names[k], active.sign[k], active.coef[k], active.square[k] = name, sign, 0.0, square
    active.half_solved[k] = (sign - dot(products, active.half_solved, k)) / active.factor[k, k]
    active.size[0] = k + 1
    return True


@step
def drop(active: Active, position: int) -> None:
    """Remove the variable at `position`."""
    k, freed = active.size[0] - 1, active.slot[position]
    remove(active.factor, k + 1, position)
    for i in range(position, k):
        active.names[i], active.slot[i] = active.names[i + 1], active.slot[i + 1]
        active.sign[i], active.coef[i] = active.sign[i + 1], active.coef[i + 1]
        active.square[i] = active.square[i + 1]
    active.slot[k], active.size[0] = freed, k
    for i in range(k):
        active.half_solved[i] = active.sign[i]
    solve_transposed(active.factor, k, active.half_solved)


@step
def open_bounds(active: Active, watched: Watched, barred: Indices) -> None:
    """Let every watched variable enter that is penalised and not active.

    `barred` has one entry for each of the p variables, all 0 before and after.
    """
    for i in range(active.size[0]):
        barred[active.names[i]] = 1
    for j in range(watched.size[0]):
        is_open = watched.weights[j] > 0 and not barred[watched.names[j]]
        watched.bound[j] = watched.weights[j] if is_open else np.inf
    for i in range(active.size[0]):
        barred[active.names[i]] = 0
