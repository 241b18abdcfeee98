"""An upper-triangular factor R of a Gram matrix, R'R = G, as variables come and go.

R lives in the top left k x k corner of a larger array. The solves take four rows at a time.
"""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.numerics.jit.compile import step
from sievelab.numerics.jit.simd import (
    LANES,
    fma,
    less,
    load,
    load_whole,
    splat,
    store,
    store_whole,
    total,
)
from sievelab.numerics.linalg.products import dot, subtract_four


@step
def solve_transposed(R: Floats, k: int, x: Floats) -> None:
    """Overwrite x with the solution of R'z = x."""
    whole = k - k % 4
    for i in range(0, whole, 4):
        r0, r1, r2, r3 = R[i], R[i + 1], R[i + 2], R[i + 3]
        z0 = x[i] * (1 / r0[i])
        z1 = (x[i + 1] - z0 * r0[i + 1]) * (1 / r1[i + 1])
        z2 = (x[i + 2] - z0 * r0[i + 2] - z1 * r1[i + 2]) * (1 / r2[i + 2])
        z3 = (x[i + 3] - z0 * r0[i + 3] - z1 * r1[i + 3] - z2 * r2[i + 3]) * (1 / r3[i + 3])
        x[i], x[i + 1], x[i + 2], x[i + 3] = z0, z1, z2, z3
        subtract_four((r0, r1, r2, r3), (z0, z1, z2, z3), x, i + 4, k)
    for i in range(whole, k):
        for j in range(whole, i):
            x[i] -= R[j, i] * x[j]
        x[i] /= R[i, i]


@step
def solve(R: Floats, k: int, z: Floats, x: Floats) -> None:
    """Set x to the solution of Rx = z; x may be z itself."""
    whole = k - k % 4
    for i in range(k - 1, whole - 1, -1):
        x[i] = (z[i] - dot(R[i, i + 1 :], x[i + 1 :], k - i - 1)) / R[i, i]
    for i in range(whole - 4, -1, -4):
        r0, r1, r2, r3 = R[i], R[i + 1], R[i + 2], R[i + 3]
        # From the far end, so that the entries just solved are needed last.
        far, zero = k - (k - i - 4) % LANES, splat(0.0)
        known = load(x, far, k)
        s0, s1 = fma(load(r0, far, k), known, zero), fma(load(r1, far, k), known, zero)
        s2, s3 = fma(load(r2, far, k), known, zero), fma(load(r3, far, k), known, zero)
        for j in range(far - LANES, i + 3, -LANES):
            known = load_whole(x, j)
            s0, s1 = fma(load_whole(r0, j), known, s0), fma(load_whole(r1, j), known, s1)
            s2, s3 = fma(load_whole(r2, j), known, s2), fma(load_whole(r3, j), known, s3)
        x3 = (z[i + 3] - total(s3)) * (1 / r3[i + 3])
        x2 = (z[i + 2] - total(s2) - r2[i + 3] * x3) * (1 / r2[i + 2])
        x1 = (z[i + 1] - total(s1) - r1[i + 3] * x3 - r1[i + 2] * x2) * (1 / r1[i + 1])
        x0 = (z[i] - total(s0) - r0[i + 3] * x3 - r0[i + 2] * x2 - r0[i + 1] * x1) * (1 / r0[i])
        x[i], x[i + 1], x[i + 2], x[i + 3] = x0, x1, x2, x3


@step
def append(R: Floats, k: int, column: Floats, square: float, least: float) -> bool:
    """Add a variable, given its `square`, and `solve_transposed` of its products with the others.

    Returns False, with R unchanged, if the others explain all but `least` of that square.
    """
    unexplained = square - dot(column, column, k)
    if not unexplained > least:
        return False
    for i in range(k):
        R[i, k] = column[i]
    R[k, k] = np.sqrt(max(unexplained, 1e-16 * square))
    return True


@step
def remove(R: Floats, k: int, position: int, z: Floats, beside: Floats, width: int) -> None:
    """Delete a variable's column, and restore the triangle by Givens rotations.

    They also turn z, and the rows of `beside` as far as `width`, rounded up to whole vectors. So
    these go on solving R'z = x for the other variables.
    """
    for i in range(k):
        row = R[i]
        for j in range(max(position, i - 1), k - 1, LANES):
            store(row, j, k - 1, load(row, j + 1, k))
    for i in range(position, k - 1):
        upper, lower = R[i], R[i + 1]
        radius = np.sqrt(upper[i] * upper[i] + lower[i] * lower[i])
        cosine, sine, zero = upper[i] / radius, lower[i] / radius, splat(0.0)
        for j in range(i, k - 1, LANES):
            a, b = load(upper, j, k - 1), load(lower, j, k - 1)
            store(upper, j, k - 1, fma(splat(cosine), a, fma(splat(sine), b, zero)))
            store(lower, j, k - 1, fma(splat(cosine), b, fma(splat(-sine), a, zero)))
        z[i], z[i + 1] = cosine * z[i] + sine * z[i + 1], cosine * z[i + 1] - sine * z[i]
        upper, lower = beside[i], beside[i + 1]
        for j in range(0, width, LANES):
            a, b = load_whole(upper, j), load_whole(lower, j)
            store_whole(upper, j, fma(splat(cosine), a, fma(splat(sine), b, zero)))
            store_whole(lower, j, fma(splat(cosine), b, fma(splat(-sine), a, zero)))


@step
def factorize(R: Floats, k: int, least: Floats) -> None:
    """Overwrite the upper triangle of a Gram matrix with R. No pivot falls below its `least`.

    Rows must end on a whole vector. What lies below the diagonal or beyond k becomes 0.
    """
    width = k + -k % LANES
    for first in range(0, k, 4):
        stop, start = min(first + 4, k), first - first % LANES
        for i in range(first, stop):
            row = R[i]
            for j in range(start, i):
                row[j] = 0.0
            for j in range(k, width):
                row[j] = 0.0
        for j in range(start, width, LANES):
            s0 = s1 = s2 = s3 = splat(0.0)
            for above in range(np.uintp(first)):
                row, at = R[above], np.uintp(first)
                part = load_whole(row, j)
                s0, s1 = less(s0, row[at], part), less(s1, row[at + np.uintp(1)], part)
                s2, s3 = (
                    less(s2, row[at + np.uintp(2)], part),
                    less(s3, row[at + np.uintp(3)], part),
                )
            for offset, sums in enumerate((s0, s1, s2, s3)):
                if first + offset < stop:
                    row = R[first + offset]
                    store_whole(row, j, fma(splat(1.0), sums, load_whole(row, j)))
        for i in range(first, stop):
            row = R[i]
            for above in range(first, i):
                amount, other = R[above, i], R[above]
                for j in range(start, width, LANES):
                    store_whole(row, j, less(load_whole(row, j), amount, load_whole(other, j)))
            pivot = np.sqrt(max(row[i], least[i]))
            scale, zero = splat(1 / pivot), splat(0.0)
            for j in range(start, width, LANES):
                store_whole(row, j, fma(scale, load_whole(row, j), zero))
            for j in range(start, i):
                row[j] = 0.0
            row[i] = pivot
