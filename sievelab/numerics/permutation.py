"""The permutation F-test for ridge coefficients (Bécu, Grandvalet, Ambroise and Dalmasso).

For column j, let M = I - H be the residual maker of the ridge fit without it, and r = My. Adding
a column z with penalty λ lowers the residual sum of squares by

    gain = 2 b v - b² |Mz|²,   with b = u / (z'Mz + λ),  u = z'r  and  v = z'Mr.

F rises with the gain, so the test counts the permuted columns z that gain as much as x_j. Only
u and v are cheap. But M's eigenvalues lie in [0, 1], which bounds the gain given u and v, and Mz
is computed only where those bounds leave the comparison open.
"""

from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices, Mask
from sievelab.numerics.compile import kernel, kernel_array, step, warm_up
from sievelab.numerics.least_squares import Tested, ratio
from sievelab.numerics.products import dot
from sievelab.numerics.ridge import RidgeFit, fit_ridge

# Gains that agree to this share are tied, and a tie counts as an exceedance.
_TIE = 1e-9
# Permutations drawn at a time, and open comparisons settled by one matrix product.
_BATCH, _CHUNK = 1000, 256


class Reduced(NamedTuple):
    """The models without each tested column; one row a column. M is `I - H + pivot w w'`."""

    columns: Floats  # (m, n) x_j
    residuals: Floats  # (m, n) r
    smoothed: Floats  # (m, n) Mr
    influence: Floats  # (m, n) w_j
    pivots: Floats  # (m,)
    penalty: Floats  # (m,) λ
    squares: Floats  # (m,) |z|²
    to_reach: Floats  # (m,) the gain of x_j itself, less the allowance for ties


def permutation_test(
    fit: RidgeFit, n_permutations: int, rng: np.random.Generator, stop_at: int | None = None
) -> Tested:
    """Test each column by `F = (RSS0 - RSS1) / RSS1` and `p = (1 + #{F_b >= F}) / (B + 1)`.

    One set of permutations serves all columns. With `stop_at` = h, a column whose h-th
    exceedance comes at permutation L stops there with p = h / L, which is as valid a p-value
    (Besag and Clifford 1991).
    """
    n, m = fit.X.shape
    reduced, smoother = reduced_models(fit), _Smoother(fit)
    counts, pvalues = np.zeros(m, dtype=np.intp), np.ones(m)
    running, done = np.arange(m), 0
    while done < n_permutations and running.size:
        size = min(_BATCH, n_permutations - done, 4 * stop_at + done if stop_at else _BATCH)
        exceeds = exceedances(reduced, smoother, draw_permutations(rng, size, n))
        before = counts[running]
        counts[running] += exceeds.sum(axis=1)
        if stop_at and (stopped := counts[running] >= stop_at).any():
            so_far = before[stopped, None] + exceeds[stopped].cumsum(axis=1)
            pvalues[running[stopped]] = stop_at / (done + 1 + np.argmax(so_far >= stop_at, axis=1))
            running, reduced = running[~stopped], Reduced(*(part[~stopped] for part in reduced))
        done += size
    pvalues[running] = (1 + counts[running]) / (n_permutations + 1)
    return Tested(fit.coef, np.maximum(ratio(fit.gains(), fit.rss), 0.0), pvalues)


def draw_permutations(rng: np.random.Generator, count: int, n: int) -> Indices:
    """`count` uniform permutations of n rows. Drawing them in batches gives the same ones."""
    return _shuffles(rng.random((count, n)))


@kernel
def _shuffles(uniforms: Floats) -> Indices:
    permutations = np.empty(uniforms.shape, np.intp)
    for b in range(len(uniforms)):
        order = permutations[b]
        for i in range(len(order)):
            other = np.uintp(uniforms[b, i] * (i + 1))
            order[i] = order[other]
            order[other] = i
    return permutations


def reduced_models(fit: RidgeFit) -> Reduced:
    """Everything that the permutations of each column have in common."""
    columns, residuals, influence = kernel_array(fit.X.T), fit.reduced_residuals(), fit.influence
    along = fit.pivots * np.einsum("ji,ji->j", influence, residuals)
    smoothed = residuals - (residuals @ fit.X) @ influence + along[:, None] * influence
    squares, gains = np.einsum("ji,ji->j", columns, columns), fit.gains()
    # A gain that is 0 but for rounding ties with others like it.
    typical = np.einsum("ji,ji->j", residuals, residuals) * ratio(squares, squares + fit.penalty)
    to_reach = gains - _TIE * (np.abs(gains) + 1e-6 * typical)
    parts = (columns, residuals, smoothed, influence, fit.pivots, fit.penalty, squares, to_reach)
    return Reduced(*(kernel_array(part) for part in parts))


class _Smoother:
    """Multiplies rows by the full model's hat matrix, in whichever way is cheaper."""

    def __init__(self, fit: RidgeFit) -> None:
        n, m = fit.X.shape
        self.factors = [fit.X @ fit.influence] if n < 2 * m else [fit.X, fit.influence]

    def __call__(self, rows: Floats) -> Floats:
        for factor in self.factors:
            rows = rows @ factor
        return rows


def exceedances(reduced: Reduced, smoother: _Smoother, permutations: Indices) -> Mask:
    """Whether `F_b >= F`, shape (m, B), for permutations of shape (B, n)."""
    exceeds, still_open = _decide_by_bounds(reduced, permutations)
    for first in range(0, len(still_open), _CHUNK):
        pairs = still_open[first : first + _CHUNK]
        Z = _permuted_columns(reduced.columns, permutations, pairs)
        _decide_exactly(reduced, pairs, Z, smoother(Z), exceeds)
    return exceeds


@step
def gain_bounds(u: float, v: float, square: float, penalty: float) -> tuple[float, float]:
    """The least and the most gain possible, from `0 <= |Mz|² <= z'Mz <= |z|²`."""
    nearest, farthest = 1 / (square + penalty), 1 / penalty  # The range of 1 / (z'Mz + λ).
    worst = min(max((0.5 - v / u) * farthest, nearest), farthest)
    least = worst * (2 * u * v - u * u * (1 - penalty * worst))
    return least, 2 * u * v * (farthest if u * v > 0 else nearest)


@kernel
def _decide_by_bounds(reduced: Reduced, permutations: Indices) -> tuple[Mask, Indices]:
    """The exceedances that bounds prove, and the (column, permutation) pairs left open."""
    (m, n), count = reduced.columns.shape, len(permutations)
    exceeds, still_open = np.zeros((m, count), np.bool_), np.empty((m * count, 2), np.intp)
    n_open = 0
    for j in range(m):
        x, r, smoothed = reduced.columns[j], reduced.residuals[j], reduced.smoothed[j]
        for b in range(count):
            u = v = 0.0
            for i in range(n):
                z = x[np.uintp(permutations[b, i])]
                u += z * r[i]
                v += z * smoothed[i]
            least, most = gain_bounds(u, v, reduced.squares[j], reduced.penalty[j])
            if least >= reduced.to_reach[j]:
                exceeds[j, b] = True
            elif not most < reduced.to_reach[j]:
                still_open[n_open, 0], still_open[n_open, 1] = j, b
                n_open += 1
    return exceeds, still_open[:n_open]


@kernel
def _permuted_columns(columns: Floats, permutations: Indices, pairs: Indices) -> Floats:
    Z = np.empty((len(pairs), columns.shape[1]))
    for k in range(len(pairs)):
        x, order = columns[pairs[k, 0]], permutations[pairs[k, 1]]
        for i in range(len(x)):
            Z[k, i] = x[np.uintp(order[i])]
    return Z


@step
def _decide_exactly(reduced: Reduced, pairs: Indices, Z: Floats, HZ: Floats, exceeds: Mask) -> None:
    n = Z.shape[1]
    for k in range(len(pairs)):
        j, z, hz = pairs[k, 0], Z[k], HZ[k]
        w, r = reduced.influence[j], reduced.residuals[j]
        along = reduced.pivots[j] * dot(w, z, n)
        u = v = zmz = mzmz = 0.0
        for i in range(n):
            mz = z[i] - hz[i] + along * w[i]
            u += z[i] * r[i]
            v += mz * r[i]
            zmz += z[i] * mz
            mzmz += mz * mz
        b = u / (zmz + reduced.penalty[j])
        exceeds[j, pairs[k, 1]] = not b * (2 * v - b * mzmz) < reduced.to_reach[j]


@warm_up
def _warm_up() -> None:
    rng = np.random.default_rng(0)
    permutation_test(fit_ridge(rng.random((5, 2)), rng.random(5), np.zeros(2)), 5, rng)
