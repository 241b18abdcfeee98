"""Inner products and sums of rows, for kernels. Arrays are C-ordered float64."""

from typing import TypeVar

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import kernel, step
from sievelab.numerics.simd import (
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

T = TypeVar("T")
Four = tuple[T, T, T, T]


@kernel
def aligned(count: int, rows: int, columns: int) -> Floats:
    """An empty array of this shape that starts on a cache line, so that no vector straddles two."""
    room = np.empty(count * rows * columns + LANES)
    first = -np.intp(room.ctypes.data) % (8 * LANES) // 8
    return room[first : first + count * rows * columns].reshape((count, rows, columns))


@step
def dot(a: Floats, b: Floats, length: int) -> float:
    """The inner product of the first `length` entries."""
    even, odd, i = splat(0.0), splat(0.0), 0
    while i + 2 * LANES <= length:
        even = fma(load_whole(a, i), load_whole(b, i), even)
        odd = fma(load_whole(a, i + LANES), load_whole(b, i + LANES), odd)
        i += 2 * LANES
    for j in range(i, length, LANES):
        even = fma(load(a, j, length), load(b, j, length), even)
    return total(fma(splat(1.0), even, odd))


@step
def subtract_four(rows: Four[Floats], amounts: Four[float], out: Floats, j: int, stop: int) -> None:
    """`out -= amounts @ rows` on the entries from `j` to `stop`."""
    (r0, r1, r2, r3), (a0, a1, a2, a3) = rows, amounts
    while j + LANES <= stop:
        rest = less(less(load_whole(out, j), a0, load_whole(r0, j)), a1, load_whole(r1, j))
        store_whole(out, j, less(less(rest, a2, load_whole(r2, j)), a3, load_whole(r3, j)))
        j += LANES
    if j < stop:
        rest = less(less(load(out, j, stop), a0, load(r0, j, stop)), a1, load(r1, j, stop))
        store(out, j, stop, less(less(rest, a2, load(r2, j, stop)), a3, load(r3, j, stop)))


@step
def subtract_span(
    rows: Floats, which: Indices, amounts: Floats, count: int, out: Floats, start: int, stop: int
) -> None:
    """`out -= amounts[:count] @ rows[which[:count]]` on the entries from `start` to `stop`.

    An empty `which` means the first `count` rows. They are read four at a time from end to end,
    which lets the processor fetch ahead. A last four that is short repeats a row, with amount 0.
    """
    for i in range(0, count, 4):
        a, b, c, d = i, min(i + 1, count - 1), min(i + 2, count - 1), min(i + 3, count - 1)
        four = amounts[a], amounts[b] * (b > a), amounts[c] * (c > b), amounts[d] * (d > c)
        if len(which):
            a, b, c, d = which[a], which[b], which[c], which[d]
        subtract_four((rows[a], rows[b], rows[c], rows[d]), four, out, start, stop)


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

    The rows of `right` must hold whole vectors. Six vectors of sums fill AVX2's registers.
    """
    for j in range(0, stop, LANES):
        for first in range(0, count, 6):
            last = min(first + 6, count) - 1
            a, b = left[which[first]], left[which[min(first + 1, last)]]
            c, d = left[which[min(first + 2, last)]], left[which[min(first + 3, last)]]
            e, f = left[which[min(first + 4, last)]], left[which[last]]
            sa = sb = sc = sd = se = sf = splat(0.0)
            for i in range(len(right)):
                u = load_whole(right[i], j)
                sa, sb = fma(splat(a[i]), u, sa), fma(splat(b[i]), u, sb)
                sc, sd = fma(splat(c[i]), u, sc), fma(splat(d[i]), u, sd)
                se, sf = fma(splat(e[i]), u, se), fma(splat(f[i]), u, sf)
            for i, sums in enumerate((sa, sb, sc, sd, se, sf)):
                if first + i <= last:
                    row = out[which[first + i]]
                    store(row, j, stop, less(load(row, j, stop), 1.0, sums))
