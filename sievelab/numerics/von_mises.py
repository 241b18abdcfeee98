"""The von Mises-Fisher law for centred columns of unit norm.

Such columns lie on a sphere in the d = n - 1 dimensions orthogonal to the constant, where the law
has density proportional to exp(κ μ'x). Draws are made in that subspace, with no change of basis.

References
----------
Sra (2012), A short note on parameter approximation for von Mises-Fisher distributions.
Wood (1994), Simulation of the von Mises Fisher distribution.
"""

import math

import numpy as np
from numba import njit

from sievelab.arrays import Floats, Indices

MAX_CONCENTRATION = 1e5
_NEWTON_STEPS = 3
_FRACTION_TERMS = 48


@njit(cache=True, nogil=True, error_model="numpy")
def expected_length(kappa: Floats, d: int) -> Floats:
    """E[μ'x] = I_{d/2}(κ) / I_{d/2-1}(κ), by Perron's continued fraction.

    The Bessel functions themselves underflow when d is in the thousands.
    """
    tail = np.zeros(kappa.size)
    for k in range(_FRACTION_TERMS, 0, -1):
        for j in range(kappa.size):
            tail[j] = (d + 2 * k - 1) * kappa[j] / (d + k + 2 * kappa[j] - tail[j])
    return kappa / (d + kappa - tail)


def concentration(length: Floats, d: int) -> Floats:
    """The maximum-likelihood κ for unit vectors whose mean has this length, at most 1e5."""
    with np.errstate(divide="ignore"):
        start = length * (d - length**2) / np.maximum(1 - length**2, 0.0)
    kappa = np.minimum(start, MAX_CONCENTRATION)
    for _ in range(_NEWTON_STEPS):
        expected = expected_length(kappa, d)
        slope = 1 - expected**2 - (d - 1) / kappa * expected
        kappa = np.minimum(kappa - (expected - length) / slope, MAX_CONCENTRATION)
    return kappa


@njit(cache=True, nogil=True, error_model="numpy")
def draw_cosine(rng: np.random.Generator, kappa: float, d: int) -> float:
    """Draw μ'x by Wood's rejection method."""
    b = (d - 1) / (2 * kappa + math.sqrt(4 * kappa**2 + (d - 1) ** 2))
    mode = (1 - b) / (1 + b)
    while True:
        z = _draw_symmetric_beta(rng, d - 1)
        cosine = (1 - (1 + b) * z) / (1 - (1 - b) * z)
        log_ratio = math.log((1 - mode * cosine) / (1 - mode**2))
        if kappa * (cosine - mode) + (d - 1) * log_ratio >= -rng.standard_exponential():
            return cosine


@njit(cache=True, nogil=True, error_model="numpy")
def _draw_symmetric_beta(rng: np.random.Generator, m: int) -> float:
    """Beta(m/2, m/2), as one half plus a scaled t variable: one gamma draw in place of two."""
    normal = rng.standard_normal()
    return 0.5 + 0.5 * normal / math.sqrt(normal**2 + 2 * rng.standard_gamma(m / 2))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def draw_column(rng: np.random.Generator, mean: Floats, kappa: float, out: Floats) -> None:
    """Fill `out` with one draw around the centred unit vector `mean`; both have shape (n,)."""
    n = mean.size
    cosine = draw_cosine(rng, kappa, n - 1)
    for i in range(n):
        out[i] = rng.standard_normal()
    # Without its parts along the constant and the mean, the noise points in a uniform direction.
    offset, along, squares = 0.0, 0.0, 0.0
    for i in range(n):
        offset += out[i] / n
        along += out[i] * mean[i]
    for i in range(n):
        out[i] -= offset + along * mean[i]
        squares += out[i] ** 2
    sine = math.sqrt(max(1 - cosine**2, 0.0) / squares)
    for i in range(n):
        out[i] = cosine * mean[i] + sine * out[i]


@njit(cache=True, nogil=True)
def redraw_columns(
    rng: np.random.Generator, which: Indices, means: Floats, kappas: Floats, columns: Floats
) -> None:
    """Replace `columns[which[k]]` by an independent draw with `means[k]` and `kappas[k]`.

    `columns` is (p, n) and `means` is (len(which), n).
    """
    for k in range(which.size):
        draw_column(rng, means[k], kappas[k], columns[which[k]])
