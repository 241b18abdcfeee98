"""Check a leg against every variable that it did not watch, and rank them for the next leg.

The correlations come from one single-precision matrix product of unit vectors. They only raise
alarms: a variable within rounding error of its bound fails the leg, and is watched on the retry.
"""

import numpy as np
from numpy.typing import NDArray

from sievelab.arrays import Floats, Indices
from sievelab.numerics.compile import step
from sievelab.numerics.legs import Trail
from sievelab.numerics.products import dot

Singles = NDArray[np.float32]

# Keeps ratios finite at alpha = 0.
_TINY = 1e-200
# A leg watches this many variables, and some more for each active one.
_FEWEST_WATCHED, _PER_ACTIVE = 24, 0.4


@step
def to_unit_singles(rows: Floats, norms: Floats, out: Singles) -> None:
    """Store each row's norm, and the row divided by it in single precision."""
    n = rows.shape[1]
    for i in range(len(rows)):
        row = rows[i]
        norms[i] = np.sqrt(dot(row, row, n))
        factor = 1 / norms[i] if norms[i] > 0 else 0.0
        for j in range(n):
            out[i, j] = row[j] * factor


@step
def count_alarms(cosines: Singles, reach: Floats, limit: float, margin: float) -> int:
    """How many variables may have `|cosine| * reach` above the limit. NaN raises no alarm."""
    alarms = 0
    for j in range(len(cosines)):
        alarms += (abs(cosines[j]) + margin) * reach[j] > limit
    return alarms


@step
def rank_ahead(
    before: Singles, last: Singles, a: float, b: float, reach: Floats, out: Floats
) -> None:
    """Rank variables by where their share of the bound is heading; a and b scale the cosines."""
    for j in range(len(out)):
        now = b * last[j] * reach[j]
        ahead = 2 * now - a * before[j] * reach[j]
        share = abs(ahead) if abs(ahead) > abs(now) else abs(now)
        out[j] = 1 - 1 / (1 + share) if share > 0 else 0.0


@step
def rank_after_failure(cosines: Singles, scales: Floats, reach: Floats, out: Floats) -> None:
    """Rank variables by their largest share of the bound along the failed part of a leg."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(cosines)):
        for j in range(len(out)):
            share = abs(cosines[i, j]) * scales[i] * reach[j]
            rank = 1 - 1 / (1 + share) if share >= 0 else 0.5
            out[j] = rank if rank > out[j] else out[j]


@step
def check_leg(
    trail: Trail,
    k: int,
    cosines: Singles,
    norms: Floats,
    reach: Floats,
    watched: Indices,
    urgency: Floats,
) -> int:
    """Advance `trail.at[k]` over the leg's exact solutions, set `urgency`, and return their count.

    `cosines`, shape (leg, p), are between the residuals, of length `norms`, and the columns.
    `reach` is each column's length over its weight. `cosines` and `norms` are overwritten.
    """
    at, length, n = trail.at[k], len(cosines), trail.residuals.shape[2]
    margin, unwatched, scales = 6e-8 * (n + 4), urgency, norms
    for j in range(len(reach)):
        unwatched[j] = reach[j]
    for j in watched:
        unwatched[j] = 0.0
    exact = length
    for i in range(length - 1, -1, -1):
        scales[i] = norms[i] / (trail.alphas[at + 1 + i] + _TINY)
        for j in trail.variables[k, at + 1 + i, : trail.sizes[k, at + 1 + i]]:
            cosines[i, j] = np.nan
        if count_alarms(cosines[i], unwatched, 1 / scales[i], margin):
            exact = i
    trail.at[k] = at = at + exact
    for row in range(n):
        trail.residuals[k, 0, row] = trail.residuals[k, exact, row]
    if exact == length:
        rank_ahead(cosines[0], cosines[-1], scales[0], scales[-1], reach, urgency)
        return exact
    rank_after_failure(cosines[exact:], scales[exact:], reach, urgency)
    for j in trail.variables[k, at, : trail.sizes[k, at]]:
        if cosines[exact, j] != cosines[exact, j]:
            urgency[j] = 0.0  # Active throughout, so there is nothing to watch.
    if exact == 0:
        for j in watched:
            urgency[j] = 2.0  # Only a growing set is sure to make progress.
    return exact


@step
def check_legs(
    trail: Trail,
    goals: Indices,
    cosines: Singles,
    norms: Floats,
    reach: Floats,
    names: Indices,
    sizes: Indices,
    urgency: Floats,
    wanted: Indices,
) -> None:
    """Check each path's leg, and set how many variables it watches next."""
    first = 0
    for k in range(len(goals)):
        last = first + goals[k] - trail.at[k]
        if last > first:
            leg, watched = slice(first, last), names[k, : sizes[k, 0]]
            exact = check_leg(trail, k, cosines[leg], norms[leg], reach[k], watched, urgency[k])
            usual = _FEWEST_WATCHED + int(_PER_ACTIVE * trail.sizes[k, trail.at[k]])
            wanted[k] = max(usual, wanted[k] * 3 // 4) if exact else 2 * wanted[k]
            wanted[k] = min(wanted[k] + -wanted[k] % 32, len(urgency[k]))
        first = last
