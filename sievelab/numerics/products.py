"""Inner products and sums of rows, for kernels. Arrays are C-ordered float64."""

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import step
from sievelab.numerics.simd import LANES, fma, load, splat, store, total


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
            row, amount = rows[i if in_order else which[i]], splat(-amounts[i])
            s0, s1 = fma(amount, load(row, j0, stop), s0), fma(amount, load(row, j1, stop), s1)
            s2, s3 = fma(amount, load(row, j2, stop), s2), fma(amount, load(row, j3, stop), s3)
        store(out, j0, stop, s0)
        store(out, j1, stop, s1)
        store(out, j2, stop, s2)
        store(out, j3, stop, s3)


@step
def subtract_rows(rows: Floats, which: Indices, amounts: Floats, count: int, out: Floats) -> None:
    """`subtract_span` on all of `out`, which may be shorter than the rows."""
    subtract_span(rows, which, amounts, count, out, len(out) * 0, len(out))
