"""Solve (A + μI) x = c for many μ from one Householder reduction A = Q T Q', T tridiagonal.

The reduction does an eigendecomposition's job at a tenth of its cost for a few hundred variables.
Rows are handled four at a time and padded with zeros to whole vectors of eight.
"""

import math
from typing import Any

import numpy as np
from numba import types, uintp
from numba.extending import intrinsic

from sievelab.arrays import Floats
from sievelab.numerics.compile import kernel, step

_LANES = 8


@intrinsic
def _arguments_do_not_overlap(typing_context: Any) -> Any:
    """C's `restrict` for the calling kernel. Without it, short loops spend their time on checks."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for argument in builder.function.args:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), generate


@step
def _padded(size: int) -> int:
    return (size + _LANES - 1) // _LANES * _LANES


@kernel
def aligned_zeros(rows: int, columns: int) -> Floats:
    """Zeros of at least this shape, padded so that each row is whole cache lines."""
    rows, columns = _padded(rows), _padded(columns)
    memory = np.zeros(rows * columns + _LANES)
    start = (-np.intp(memory.ctypes.data) // 8) % _LANES
    return memory[start : start + rows * columns].reshape(rows, columns)


@step
def _update_and_multiply(
    a0: Floats,
    a1: Floats,
    a2: Floats,
    a3: Floats,
    r: int,
    v: Floats,
    w: Floats,
    u: Floats,
    p: Floats,
) -> None:
    """For rows r to r + 3 of the symmetric A: A -= v w' + w v', then add their part of p = A u.

    A is stored below its diagonal blocks of eight, and in full inside them.
    """
    _arguments_do_not_overlap()
    v0, v1, v2, v3 = v[r], v[r + 1], v[r + 2], v[r + 3]
    w0, w1, w2, w3 = w[r], w[r + 1], w[r + 2], w[r + 3]
    u0, u1, u2, u3 = u[r], u[r + 1], u[r + 2], u[r + 3]
    s0 = s1 = s2 = s3 = 0.0
    block = uintp(r // _LANES * _LANES)
    for j in range(block + uintp(_LANES)):
        a0[j] = b0 = a0[j] - v0 * w[j] - w0 * v[j]
        a1[j] = b1 = a1[j] - v1 * w[j] - w1 * v[j]
        a2[j] = b2 = a2[j] - v2 * w[j] - w2 * v[j]
        a3[j] = b3 = a3[j] - v3 * w[j] - w3 * v[j]
        p[j] += b0 * u0 + b1 * u1 + b2 * u2 + b3 * u3
        below = u[j] if j < block else 0.0
        s0, s1, s2, s3 = s0 + b0 * below, s1 + b1 * below, s2 + b2 * below, s3 + b3 * below
    p[r], p[r + 1], p[r + 2], p[r + 3] = p[r] + s0, p[r + 1] + s1, p[r + 2] + s2, p[r + 3] + s3


@step
def _dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for j in range(uintp(size)):
        total += a[j] * b[j]
    return total


@step
def _make_reflector(u: Floats, size: int) -> float:
    """Replace x = u[:size] by the u for which (I - u u') x is zero but for its last entry.

    Returns that entry.
    """
    norm = math.sqrt(_dot(u, u, size))
    if norm < 1e-150:
        for j in range(size):
            u[j] = 0.0
        return 0.0
    last = -math.copysign(norm, u[size - 1])
    u[size - 1] -= last
    scale = 1 / math.sqrt(norm * abs(u[size - 1]))
    for j in range(uintp(size)):
        u[j] *= scale
    return last


@kernel
def tridiagonalise(A: Floats, k: int) -> tuple[Floats, Floats, Floats]:
    """Reduce A[:k, :k], from `aligned_zeros`, destroying it.

    Returns T's diagonal, the entries T[i, i - 1], and rows u_i with Q = H_(k-1) ... H_1 for
    H_i = I - u_i u_i'. A reflection's update of A waits for the next pass, so each costs one.
    """
    diagonal, below = np.zeros(k), np.zeros(k)
    reflectors, work = aligned_zeros(k + 1, k), aligned_zeros(2, k)
    _reduce(A, k, diagonal, below, reflectors, work[0], work[1])
    return diagonal, below, reflectors


@step
def _reduce(
    A: Floats, k: int, diagonal: Floats, below: Floats, reflectors: Floats, w: Floats, p: Floats
) -> None:
    for i in range(k - 1, 0, -1):
        row, u, v = A[i], reflectors[i], reflectors[i + 1]
        vi, wi = v[i], w[i]
        diagonal[i] = row[i] - 2 * vi * wi
        for j in range(uintp(i)):
            u[j], p[j] = row[j] - vi * w[j] - wi * v[j], 0.0
        below[i] = _make_reflector(u, i)
        for r in range(0, i, 4):
            _update_and_multiply(A[r], A[r + 1], A[r + 2], A[r + 3], r, v, w, u, p)
        half = _dot(p, u, i) / 2
        for j in range(uintp(i)):
            w[j] = p[j] - half * u[j]
        w[i] = 0.0
    diagonal[0] = A[0, 0] - 2 * reflectors[1, 0] * w[0]


@step
def _reflect_four(x0: Floats, x1: Floats, x2: Floats, x3: Floats, u: Floats, size: int) -> None:
    """x -= (x'u) u for four vectors."""
    _arguments_do_not_overlap()
    s0 = s1 = s2 = s3 = 0.0
    for j in range(uintp(size)):
        s0, s1, s2, s3 = s0 + x0[j] * u[j], s1 + x1[j] * u[j], s2 + x2[j] * u[j], s3 + x3[j] * u[j]
    for j in range(uintp(size)):
        x0[j] -= s0 * u[j]
        x1[j] -= s1 * u[j]
        x2[j] -= s2 * u[j]
        x3[j] -= s3 * u[j]


@step
def _rotate(x: Floats, count: int, reflectors: Floats, k: int, transpose: bool) -> None:
    """Multiply each of the first `count` rows of x by Q, or by Q'."""
    for turn in range(1, k):
        i = k - turn if transpose else turn
        for r in range(0, count, 4):
            _reflect_four(x[r], x[r + 1], x[r + 2], x[r + 3], reflectors[i], _padded(i))


@kernel
def _solve_tridiagonal(diagonal: Floats, below: Floats, c: Floats, shifts: Floats) -> Floats:
    """Rows x with (T + μI) x = c, one for each μ, by elimination and back substitution."""
    k, count = diagonal.size, shifts.size
    inverse_pivots, z = np.zeros((k + 1, count)), np.zeros((k + 1, count))
    for i in range(k):
        for m in range(count):
            factor = below[i] * inverse_pivots[i, m]
            inverse_pivots[i + 1, m] = 1 / (diagonal[i] + shifts[m] - factor * below[i])
            z[i + 1, m] = c[i] - factor * z[i, m]
    x = aligned_zeros(count, k)
    for i in range(k - 1, -1, -1):
        for m in range(count):
            above = below[i + 1] * x[m, i + 1] if i + 1 < k else 0.0
            x[m, i] = (z[i + 1, m] - above) * inverse_pivots[i + 1, m]
    return x


@kernel
def solve_shifted(A: Floats, c: Floats, shifts: Floats) -> Floats:
    """Solve (A + μI) x = c for each μ of `shifts`, giving a padded row for each.

    A holds a symmetric (k, k) matrix in the corner of `aligned_zeros(k, k)`, with k >= 1, and is
    destroyed. Each A + μI must be positive definite.
    """
    k = c.size
    diagonal, below, reflectors = tridiagonalise(A, k)
    rotated = aligned_zeros(1, k)
    for j in range(k):
        rotated[0, j] = c[j]
    _rotate(rotated, 1, reflectors, k, True)
    x = _solve_tridiagonal(diagonal, below, rotated[0], shifts)
    _rotate(x, shifts.size, reflectors, k, False)
    return x
