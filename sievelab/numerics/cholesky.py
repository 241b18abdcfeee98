"""An upper-triangular factor R of a Gram matrix, R'R = G, as variables come and go.

R lives in the top left k x k corner of a larger array. Loops count from 0 over slices, which
spares them numba's test for negative indices and lets them use vector instructions.
"""

import numpy as np

from sievelab.arrays import Floats
from sievelab.numerics.compile import step


@step
def dot(a: Floats, b: Floats, length: int) -> float:
    """The inner product of the first `length` entries."""
    total = 0.0
    for i in range(length):
        total += a[i] * b[i]
    return total


@step
def solve_transposed(R: Floats, k: int, x: Floats) -> None:
    """Overwrite x with the solution of R'z = x."""
    for i in range(k):
        x[i] = value = x[i] / R[i, i]
        row, rest = R[i, i + 1 :], x[i + 1 :]
        for j in range(k - i - 1):
            rest[j] -= value * row[j]


@step
def solve(R: Floats, k: int, z: Floats, x: Floats) -> None:
    """Set x to the solution of Rx = z; x may be z itself."""
    for i in range(k - 1, -1, -1):
        x[i] = (z[i] - dot(R[i, i + 1 :], x[i + 1 :], k - i - 1)) / R[i, i]


@step
def append(R: Floats, k: int, products: Floats, square: float, least: float) -> bool:
    """Add a variable, given its `products` with the k others and its own `square`.

    Returns False, with R unchanged, if the others explain all but `least` of that square.
    `products` is overwritten with R's new column.
    """
    solve_transposed(R, k, products)
    unexplained = square - dot(products, products, k)
    if not unexplained > least:
        return False
    for i in range(k):
        R[i, k] = products[i]
    R[k, k] = np.sqrt(unexplained)
    return True


@step
def remove(R: Floats, k: int, position: int) -> None:
    """Delete a variable's column, and restore the triangle by Givens rotations."""
    for i in range(k):
        row = R[i, max(position, i - 1) : k]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(position, k - 1):
        upper, lower = R[i, i:], R[i + 1, i:]
        radius = np.sqrt(upper[0] * upper[0] + lower[0] * lower[0])
        cosine, sine = upper[0] / radius, lower[0] / radius
        for j in range(k - 1 - i):
            a, b = upper[j], lower[j]
            upper[j], lower[j] = cosine * a + sine * b, cosine * b - sine * a
