"""The permutation F-test for ridge coefficients (Bécu, Grandvalet, Ambroise and Dalmasso).

For column j, let M = I - H be the residual maker of the ridge fit without it, and r = My. Adding
a column z with penalty λ lowers the residual sum of squares by

    gain = 2 b v - b² |Mz|²,   with b = u / (z'Mz + λ),  u = z'r  and  v = z'Mr.

F rises with the gain, so the test counts the permuted columns z that gain as much as x_j. Each
comparison is settled in the cheapest of three ways that is sure of it:

1. u and v are cheap, and bound the gain because M's eigenvalues lie in [0, 1].
2. z'Mz and |Mz|² follow from a matrix product in single precision, with a known error.
3. The same product in double precision.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.inference.least_squares import Tested
from sievelab.numerics.jit.compile import kernel, kernel_array, step, warm_up
from sievelab.numerics.jit.simd import LANES, fma, load_whole, splat, store
from sievelab.numerics.linalg.rounding import ratio
from sievelab.numerics.ridge.fit import RidgeFit, fit_ridge

# Gains that agree to this share are tied, and a tie counts as an exceedance.
_TIE = 1e-9
# Permutations drawn at a time, and open comparisons that share one matrix product.
_BATCH, _CHUNK = 1000, 512


class Reduced(NamedTuple):
    """The models without each tested column, one row a column, scaled so that |z| = 1."""

    columns: Floats  # (m, n) x_j
    residuals: Floats  # (m, n) r
    smoothed: Floats  # (m, n) Mr
    left_out: Floats  # (m, rank) a unit vector e: the reduced hat matrix is K (I - ee') K'
    penalty: Floats  # (m,) λ
    to_reach: Floats  # (m,) the gain of x_j itself, less the allowance for ties


class Spectrum(NamedTuple):
    """The full model's hat matrix as KK', where K'K is diagonal. Zeros pad it to whole vectors."""

    basis: Floats  # (n, rank) K
    eigenvalues: Floats  # (rank,)


def permutation_test(
    fit: RidgeFit, n_permutations: int, rng: np.random.Generator, stop_at: int | None = None
) -> Tested:
    """Test each column by `F = (RSS0 - RSS1) / RSS1`; see `permutation_pvalues`."""
    reduced, spectrum = reduced_models(fit)

    def exceedances_of(running: Indices, permutations: Indices) -> Mask:
        return exceedances(Reduced(*(part[running] for part in reduced)), spectrum, permutations)

    n, m = fit.X.shape
    pvalues = permutation_pvalues(exceedances_of, n, m, n_permutations, rng, stop_at)
    return Tested(fit.coef, np.maximum(ratio(fit.gains(), fit.rss), 0.0), pvalues)


def permutation_pvalues(
    exceedances_of: Callable[[Indices, Indices], Mask],
    n: int,
    m: int,
    n_permutations: int,
    rng: np.random.Generator,
    stop_at: int | None,
) -> Floats:
    """`p = (1 + #{F_b >= F}) / (B + 1)` for m tests, which share the permutations of n rows.

    `exceedances_of(tests, permutations)` says whether `F_b >= F`, with a column for each test.
    With `stop_at` = h, a test whose h-th exceedance comes at permutation L stops there with
    p = h / L, which is as valid a p-value (Besag and Clifford 1991).
    """
    counts, pvalues = np.zeros(m, dtype=np.intp), np.ones(m)
    running, done = np.arange(m), 0
    while done < n_permutations and running.size:
        size = min(_BATCH, n_permutations - done, 4 * stop_at + done if stop_at else _BATCH)
        exceeds = exceedances_of(running, draw_permutations(rng, size, n))
        before = counts[running]
        counts[running] += np.count_nonzero(exceeds, axis=0)
        if stop_at and (stopped := counts[running] >= stop_at).any():
            so_far = before[stopped] + exceeds[:, stopped].cumsum(axis=0)
            pvalues[running[stopped]] = stop_at / (done + 1 + np.argmax(so_far >= stop_at, axis=0))
            running = running[~stopped]
        done += size
    pvalues[running] = (1 + counts[running]) / (n_permutations + 1)
    return pvalues


def gain_to_reach(gain: Any, typical: Any) -> Any:
    """A gain less the allowance for ties. One that is 0 but for rounding ties with its like."""
    return gain - _TIE * (np.abs(gain) + 1e-6 * typical)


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


def reduced_models(fit: RidgeFit) -> tuple[Reduced, Spectrum]:
    """Everything that the permutations have in common."""
    whitened, padding = fit.X @ fit.root, -len(fit.coef) % 16
    eigenvalues, rotation = np.linalg.eigh(whitened.T @ whitened)
    rotation = np.hstack([rotation, np.zeros((len(rotation), padding))])
    spectrum = Spectrum(whitened @ rotation, np.append(eigenvalues, np.zeros(padding)))
    left_out = np.sqrt(fit.pivots)[:, None] * fit.root @ rotation

    residuals, influence = fit.reduced_residuals(), fit.influence
    along = fit.pivots * np.vecdot(influence, residuals)
    smoothed = residuals - (residuals @ fit.X) @ influence + along[:, None] * influence
    squares, gains = np.vecdot(fit.X.T, fit.X.T), fit.gains()
    typical = np.vecdot(residuals, residuals) * ratio(squares, squares + fit.penalty)
    to_reach = gain_to_reach(gains, typical)
    squares[squares == 0] = 1.0
    columns, penalty = (fit.X / np.sqrt(squares)).T, fit.penalty / squares
    parts = columns, residuals, smoothed, left_out, penalty, to_reach
    return Reduced(*(kernel_array(part) for part in parts)), spectrum


def exceedances(reduced: Reduced, spectrum: Spectrum, permutations: Indices) -> Mask:
    """Whether `F_b >= F`, shape (B, m), for permutations of shape (B, n)."""
    u, v = cheap_products(reduced, permutations)
    exceeds, pairs = decide_by_bounds(u, v, reduced.penalty, reduced.to_reach)
    n, rank = spectrum.basis.shape
    # A bound on the rounding error of z'Mz and |Mz|², from that of each entry of K'z.
    single_error = 2.5e-7 * ((n + 2) * np.sqrt(spectrum.eigenvalues.sum().clip(1)) + 2 * rank)
    precisions: dict[Any, float] = {np.float32: single_error, np.float64: 0.0}
    for dtype, error in precisions.items():
        if not len(pairs):
            break
        columns, left_out = reduced.columns.astype(dtype), reduced.left_out.astype(dtype)
        basis, eigenvalues = (part.astype(dtype) for part in spectrum)
        Z, forms = np.empty((_CHUNK, n), dtype), np.empty((len(pairs), 2))
        for first in range(0, len(pairs), _CHUNK):
            chunk = pairs[first : first + _CHUNK]
            _permute(columns, permutations, chunk, Z)
            quadratic_forms(Z[: len(chunk)] @ basis, eigenvalues, left_out, chunk, forms[first:])
        pairs = pairs[: decide_by_forms(reduced, u, v, forms, error, pairs, exceeds)]
    return exceeds


@kernel
def cheap_products(reduced: Reduced, permutations: Indices) -> tuple[Floats, Floats]:
    """u and v, each of shape (B, m). Eight columns and two permutations share each pass."""
    (m, n), count = reduced.columns.shape, len(permutations)
    u, v, panel = np.empty((count, m)), np.empty((count, m)), np.zeros((3, n * LANES))
    x, r, smoothed = panel[0], panel[1], panel[2]
    for first in range(0, m, LANES):
        for j in range(first, min(first + LANES, m)):
            for i in range(n):
                at = i * LANES + j - first
                x[at], r[at] = reduced.columns[j, i], reduced.residuals[j, i]
                smoothed[at] = reduced.smoothed[j, i]
        for a in range(0, count, 2):
            b = min(a + 1, count - 1)
            ua = va = ub = vb = splat(0.0)
            for i in range(n):
                at, at_a, at_b = i * LANES, permutations[a, i] * LANES, permutations[b, i] * LANES
                za, zb = load_whole(x, at_a), load_whole(x, at_b)
                ri, si = load_whole(r, at), load_whole(smoothed, at)
                ua, va, ub, vb = fma(za, ri, ua), fma(za, si, va), fma(zb, ri, ub), fma(zb, si, vb)
            store(u[a], first, m, ua)
            store(v[a], first, m, va)
            store(u[b], first, m, ub)
            store(v[b], first, m, vb)
    return u, v


@step
def gain_bounds(u: float, v: float, penalty: float) -> tuple[float, float]:
    """The least and the most gain possible, from `0 <= |Mz|² <= z'Mz <= 1`."""
    nearest, farthest = 1 / (1 + penalty), 1 / penalty  # The range of 1 / (z'Mz + λ).
    worst = min(max((0.5 - v / u) * farthest, nearest), farthest)
    least = worst * (2 * u * v - u * u * (1 - penalty * worst))
    return least, 2 * u * v * (farthest if u * v > 0 else nearest)


@kernel
def decide_by_bounds(
    u: Floats, v: Floats, penalty: Floats, to_reach: Floats
) -> tuple[Mask, Indices]:
    """The exceedances that bounds prove, and the (column, permutation) pairs left open."""
    count, m = u.shape
    exceeds, pairs = np.empty((count, m), np.bool_), np.empty((count * m, 2), np.intp)
    is_open, n_open = np.empty(m, np.bool_), 0
    for b in range(count):
        for j in range(m):
            least, most = gain_bounds(u[b, j], v[b, j], penalty[j])
            exceeds[b, j] = least >= to_reach[j]
            is_open[j] = not (least >= to_reach[j]) | (most < to_reach[j])
        for j in range(m):
            pairs[n_open, 0], pairs[n_open, 1] = j, b
            n_open += is_open[j]
    return exceeds, pairs[:n_open]


@step
def _permute(columns: Floats, permutations: Indices, pairs: Indices, Z: Floats) -> None:
    for k in range(len(pairs)):
        x, order = columns[pairs[k, 0]], permutations[pairs[k, 1]]
        for i in range(len(x)):
            Z[k, i] = x[np.uintp(order[i])]


@step
def quadratic_forms(
    T: Floats, eigenvalues: Floats, left_out: Floats, pairs: Indices, forms: Floats
) -> None:
    """Set each row of `forms` to z'Mz and |Mz|², from the row K'z of T."""
    for k in range(len(pairs)):
        t, e = T[k], left_out[pairs[k, 0]]
        along = kept = weighted = T.dtype.type(0)
        for i in range(len(t)):
            along += e[i] * t[i]
        for i in range(len(t)):
            rest = t[i] - along * e[i]
            kept += rest * rest
            weighted += eigenvalues[i] * rest * rest
        forms[k, 0], forms[k, 1] = 1.0 - kept, 1.0 - 2.0 * kept + weighted


@step
def decide_by_forms(
    reduced: Reduced,
    u: Floats,
    v: Floats,
    forms: Floats,
    error: float,
    pairs: Indices,
    exceeds: Mask,
) -> int:
    """Compare gains. Pairs that an `error` in the forms could turn are moved first, and counted."""
    n_open = 0
    for k in range(len(pairs)):
        j, b = pairs[k, 0], pairs[k, 1]
        inverse = 1 / (forms[k, 0] + reduced.penalty[j])
        coef = u[b, j] * inverse
        first, second = 2 * coef * v[b, j], coef * coef * forms[k, 1]
        exceeds[b, j] = not first - second < reduced.to_reach[j]
        share = error * abs(inverse)
        doubt = 3 * share * (abs(first) + abs(second)) + 2 * coef * coef * error
        if share > 0.1 or abs(first - second - reduced.to_reach[j]) < doubt:
            pairs[n_open, 0], pairs[n_open, 1] = j, b
            n_open += 1
    return n_open


@warm_up
def _warm_up() -> None:
    rng = np.random.default_rng(0)
    # With two rows every permutation is too close to call in single precision.
    permutation_test(fit_ridge(np.array([[1.0], [-1.0]]), np.arange(2.0), np.ones(1)), 9, rng)
