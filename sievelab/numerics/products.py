"""Inner products and sums of rows, for kernels. Arrays are C-ordered float64."""

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import kernel, step
from sievelab.numerics.simd import LANES, fma, less, load, splat, store, total


@kernel
def aligned(count: int, rows: int, columns: int) -> Floats:
    """An empty array of this shape that starts on a cache line, so that no vector straddles two."""
    room = np.empty(count * rows * columns + LANES)
    first = -np.intp(room.ctypes.data) % (8 * LANES) // 8
    return room[first : first + count * rows * columns].reshape((count, rows, columns))


@step
def dot(a: Floats, b: Floats, length: int) -> float:
    """The inner product of the first `length` entries."""
    even = odd = splat(0.0)
    for i in range(0, length, 2 * LANES):
        even = fma(load(a, i, length), load(b, i, length), even)
        odd = fma(load(a, i + LANES, length), load(b, i + LANES, length), odd)
    return total(fma(splat(1.0), even, odd))


@step
def subtract_span(
    rows: Floats, which: Indices, amounts: Floats, count: int, out: Floats, start: int, stop: int
) -> None:
    """`out -= amounts[:count] @ rows[which[:count]]` on the entries from `start` to `stop`.

    An empty `which` means the first `count` rows. Four vectors of sums stay in registers.
    """
    in_order = len(which) == 0
    for j0 in range(start, stop, 4 * LANES):
        j1, j2, j3 = j0 + LANES, j0 + 2 * LANES, j0 + 3 * LANES
        s0, s1 = load(out, j0, stop), load(out, j1, stop)
        s2, s3 = load(out, j2, stop), load(out, j3, stop)
        for i in range(count):
            row, amount = rows[i if in_order else which[i]], amounts[i]
            s0, s1 = less(s0, amount, load(row, j0, stop)), less(s1, amount, load(row, j1, stop))
            s2, s3 = less(s2, amount, load(row, j2, stop)), less(s3, amount, load(row, j3, stop))
        store(out, j0, stop, s0)
        store(out, j1, stop, s1)
        store(out, j2, stop, s2)
        store(out, j3, stop, s3)


@step
def subtract_rows(rows: Floats, which: Indices, amounts: Floats, count: int, out: Floats) -> None:
    """`subtract_span` on all of `out`, which may be shorter than the rows."""
    # A literal 0 would have the callee compiled once more.
    subtract_span(rows, which, amounts, count, out, np.intp(0), len(out))  # type: ignore[arg-type]


@step
def subtract_product(
    left: Floats, right: Floats, which: Indices, count: int, out: Floats, stop: int
) -> None:
    """`out[rows, :stop] -= left[rows] @ right[:, :stop]` for `rows = which[:count]`.

    A tile of four rows by two vectors stays in registers. A last tile that is short of rows
    repeats one, and so stores the same result twice.
    """
    for j in range(0, stop, 2 * LANES):
        k = j + LANES
        for first in range(0, count, 4):
            a, b = which[first], which[min(first + 1, count - 1)]
            c, d = which[min(first + 2, count - 1)], which[min(first + 3, count - 1)]
            aj, ak = load(out[a], j, stop), load(out[a], k, stop)
            bj, bk = load(out[b], j, stop), load(out[b], k, stop)
            cj, ck = load(out[c], j, stop), load(out[c], k, stop)
            dj, dk = load(out[d], j, stop), load(out[d], k, stop)
            left_a, left_b, left_c, left_d = left[a], left[b], left[c], left[d]
            for i in range(len(right)):
                u, v = load(right[i], j, stop), load(right[i], k, stop)
                aj, ak = less(aj, left_a[i], u), less(ak, left_a[i], v)
                bj, bk = less(bj, left_b[i], u), less(bk, left_b[i], v)
                cj, ck = less(cj, left_c[i], u), less(ck, left_c[i], v)
                dj, dk = less(dj, left_d[i], u), less(dk, left_d[i], v)
            for row, at_j, at_k in ((a, aj, ak), (b, bj, bk), (c, cj, ck), (d, dj, dk)):
                store(out[row], j, stop, at_j)
                store(out[row], k, stop, at_k)
