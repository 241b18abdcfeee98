"""Inner products and sums of rows, for kernels. Arrays are C-ordered float64."""

from typing import TypeVar

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.numerics.jit.compile import inlined, step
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

T = TypeVar("T")
Four = tuple[T, T, T, T]
# Six vectors of sums fill AVX2's registers.
AT_ONCE = 6
# The processor fetches ahead along this many rows.
_STREAMS = 16


@inlined
def aligned(count: int, rows: int, columns: int) -> Floats:
    """An empty array of this shape that starts on a cache line, so that no vector straddles two."""
    room = np.empty(count * rows * columns + LANES)
    first = -np.intp(room.ctypes.data) % (8 * LANES) // 8
    return room[first : first + count * rows * columns].reshape((count, rows, columns))


@inlined
def padded(length: int) -> int:
    """A row's length in whole vectors. An odd count keeps a column from crowding one cache set."""
    return ((length + LANES - 1) // LANES | 1) * LANES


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
def subtract_products(
    left: Floats, right: Floats, count: int, scale: float, which: Indices, out: Floats, stop: int
) -> None:
    """`out[rows, :stop] -= scale * left[:count, columns].T @ right[:count, :stop]`.

    `which` holds `AT_ONCE` columns, then as many distinct rows. They share one reading of `right`.
    `stop` is rounded up to whole vectors.
    """
    a, b, c = np.uintp(which[0]), np.uintp(which[1]), np.uintp(which[2])
    d, e, f = np.uintp(which[3]), np.uintp(which[4]), np.uintp(which[5])
    for low in range(0, count, _STREAMS):
        for j in range(0, stop, LANES):
            sa = sb = sc = sd = se = sf = splat(0.0)
            for i in range(np.uintp(low), np.uintp(min(low + _STREAMS, count))):
                amounts, u = left[i], load_whole(right[i], j)
                sa, sb = fma(splat(amounts[a]), u, sa), fma(splat(amounts[b]), u, sb)
                sc, sd = fma(splat(amounts[c]), u, sc), fma(splat(amounts[d]), u, sd)
                se, sf = fma(splat(amounts[e]), u, se), fma(splat(amounts[f]), u, sf)
            for place, sums in enumerate((sa, sb, sc, sd, se, sf)):
                row = out[np.uintp(which[AT_ONCE + place])]
                store_whole(row, j, less(load_whole(row, j), scale, sums))


@step
def dot_rows(rows: Floats, which: Indices, count: int, vector: Floats, out: Floats) -> None:
    """`out[:count] = rows[which[:count]] @ vector`, for a length of whole vectors."""
    for i in range(0, count, 4):
        b, c, d = min(i + 1, count - 1), min(i + 2, count - 1), min(i + 3, count - 1)
        r0, r1, r2, r3 = rows[which[i]], rows[which[b]], rows[which[c]], rows[which[d]]
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(0, len(vector), LANES):
            part = load_whole(vector, j)
            s0, s1 = fma(load_whole(r0, j), part, s0), fma(load_whole(r1, j), part, s1)
            s2, s3 = fma(load_whole(r2, j), part, s2), fma(load_whole(r3, j), part, s3)
        out[i], out[b], out[c], out[d] = total(s0), total(s1), total(s2), total(s3)


@step
def dot_three_by_two(rows: Floats, first: Floats, second: Floats) -> tuple[float, ...]:
    """`rows[:3] @ first` and then `rows[:3] @ second`, for a length of whole vectors."""
    r0, r1, r2 = rows[0], rows[1], rows[2]
    a0 = a1 = a2 = b0 = b1 = b2 = splat(0.0)
    for j in range(0, len(first), LANES):
        a, b = load_whole(first, j), load_whole(second, j)
        x0, x1, x2 = load_whole(r0, j), load_whole(r1, j), load_whole(r2, j)
        a0, a1, a2 = fma(x0, a, a0), fma(x1, a, a1), fma(x2, a, a2)
        b0, b1, b2 = fma(x0, b, b0), fma(x1, b, b1), fma(x2, b, b2)
    return total(a0), total(a1), total(a2), total(b0), total(b1), total(b2)
