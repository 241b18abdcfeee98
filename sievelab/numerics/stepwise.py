"""Forward stepwise regression, by Gram-Schmidt on the columns that enter.

`columns` is (p, n), and each row of it is centred with unit norm, or zero; `y` is centred.
"""

import numpy as np
from numba import njit

from sievelab.arrays import Floats, Indices

# A column with less than this share of its variance left is a combination of the model's.
COLLINEAR = 1e-12
# A residual sum below this share of the total is rounding error.
EXACT_FIT = 1e-20
# Scores that agree this closely are tied, and the earlier column wins.
_TIE = 1 + 1e-10


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def extend_basis(basis: Floats, size: int, column: Floats) -> float:
    """Put in `basis[size]` the unit part of `column` that the earlier rows do not span.

    Returns that part's squared norm before scaling.
    """
    new = basis[size]
    new[:] = column
    for _ in range(2):  # the second pass removes the rounding error of the first
        for k in range(size):
            overlap = basis[k] @ new
            for i in range(new.size):
                new[i] -= overlap * basis[k, i]
    left = new @ new
    if left > COLLINEAR:
        new /= np.sqrt(left)
    return left


@njit(cache=True, nogil=True, error_model="numpy")
def best_candidate(products: Floats, left: Floats, by_gain: bool) -> int:
    """The column to add, or -1 if the model spans them all.

    `products` holds x_j'residual, and `left` the squared norm of x_j outside the model.
    """
    best, best_score = -1, -1.0
    for j in range(products.size):
        if left[j] > COLLINEAR:
            score = products[j] ** 2 / left[j] if by_gain else products[j] ** 2
            if score > best_score * _TIE:
                best, best_score = j, score
    return best


@njit(cache=True, nogil=True, error_model="numpy")
def forward_steps(
    columns: Floats, y: Floats, max_steps: int, by_gain: bool, least_gain: float
) -> tuple[Indices, Floats]:
    """The k columns in order of entry, and the k + 1 residual sums from the empty model on.

    With `by_gain`, each step adds the column that lowers the residual sum most; without, the one
    most correlated with the residual. It stops before a step that gains at most `least_gain`.
    """
    order, rss = np.empty(max_steps, np.intp), np.empty(max_steps + 1)
    basis, residual = np.empty((max_steps, y.size)), y.copy()
    products, left = columns @ y, np.ones(len(columns))
    rss[0], size = y @ y, 0
    while size < max_steps and rss[size] > EXACT_FIT * rss[0]:
        j = best_candidate(products, left, by_gain)
        if j < 0:
            break
        left[j] = 0.0
        if extend_basis(basis, size, columns[j]) <= COLLINEAR:
            continue
        step = basis[size] @ residual
        if step**2 <= least_gain:
            break
        residual -= step * basis[size]
        overlaps = columns @ basis[size]
        for i in range(len(columns)):
            products[i] -= step * overlaps[i]
            left[i] -= overlaps[i] ** 2
        order[size], rss[size + 1] = j, residual @ residual
        size += 1
    return order[:size], rss[: size + 1]
