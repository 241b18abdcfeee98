"""Where a curve, known with error at a few levels, crosses a target.

A polynomial is fitted to the points around the crossing. The interval holds each x at which a test
does not reject that the curve equals the target, as in Fieller's method.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from sievelab.core.arrays import Floats, Indices, Mask

_CLEAR = 3.5  # A point this many standard errors from the target is surely on its side of it.
_FEWEST_POINTS, _DEGREE = 4, 3
_STEPS = 2001
_REAL_CHANGE, _SAFETY = 3.0, 2.0  # in standard errors; and what such a change is multiplied by
_FALSE_ALARMS = 0.01  # The chance that a monotone curve is said to turn, at most.
_FEWEST_EVENTS = 5
_FARTHEST = 3  # of a guess beyond the levels, in spans of them


@dataclass(frozen=True)
class Curve:
    """Estimates at rising levels `x`. Arrays have shape (points,), but for `correlations`.

    A rate is fitted on the probit scale, on which a power curve is nearly straight.
    """

    x: Floats
    means: Floats
    errors: Floats
    counts: Indices
    correlations: Floats
    is_rate: bool = False

    def covariances(self) -> Floats:
        return np.outer(self.errors, self.errors) * self.correlations


class Crossing(NamedTuple):
    """An end is infinite where the interval reaches beyond the levels.

    `n_crossings` counts those that are beyond doubt. One that `is_coarse` has an interval which
    comes mostly from the distance between the levels.
    """

    estimate: float
    low: float
    high: float
    n_crossings: int
    is_coarse: bool


class _Fitted(NamedTuple):
    """The fitted curve less the target, and its standard error, at each step.

    `changes` has, with their errors, those that leaving out each neighbour would make.
    """

    gaps: Floats
    errors: Floats
    misfit: float
    changes: list[tuple[Floats, Floats]]


def first_crossing(curve: Curve, target: float) -> Crossing | None:
    """The crossing at the lowest x, with its 95% interval; None if no two points lie around one."""
    gaps, final = curve.means - target, len(curve.x) - 1
    clear = np.flatnonzero(np.abs(gaps) > _CLEAR * _errors_for_a_test(curve, target)).tolist()
    stretches = pairwise(sorted({0, *clear, final}))
    crossed = [(a, b) for a, b in stretches if gaps[a : b + 1].min() <= 0 <= gaps[a : b + 1].max()]
    if not crossed:
        return None
    sure = [(a, b) for a, b in crossed if a in clear and b in clear and gaps[a] * gaps[b] < 0]
    first, last = (sure or crossed)[0]
    steps = np.union1d(np.linspace(curve.x[first], curve.x[last], _STEPS), curve.x[first:last])
    critical = float(stdtrit(max(curve.counts[first : last + 1].min() - 1, 1), 0.975))
    points = _window(curve, first, last)
    best, *others = _fits(curve, target, points, steps)
    estimate, low, high = _roots(best, steps, critical)
    doubt = _roots(others[0], steps, critical)[0] - estimate if others else 0.0
    doubt = max(abs(doubt), _SAFETY * _move_without_a_neighbour(best, steps, estimate))
    is_coarse = doubt > (high - low) / 2 + steps[1] - steps[0]
    low = max(estimate - math.hypot(estimate - low, doubt), steps[0])
    high = min(estimate + math.hypot(high - estimate, doubt), steps[-1])
    # Two points show no bend, and a rate of 0 or 1 does not show how far away the target is.
    is_blind = len(points) == 2 or (last == first + 1 and _is_saturated(curve)[[first, last]].any())
    if is_blind:
        low, high = steps[0], steps[-1]
    if low <= steps[1] and first == 0 and 0 not in clear and curve.errors.any():
        low = -math.inf
    if high >= steps[-2] and last == final and final not in clear and curve.errors.any():
        high = math.inf
    return Crossing(
        float(estimate), float(low), float(high), len(sure), bool(is_blind or is_coarse)
    )


def turns(curve: Curve) -> bool:
    """Whether the curve both rises and falls by more than its noise."""
    earlier, later = np.triu_indices(len(curve.x), 1)
    covariances = curve.covariances()
    variances = curve.errors[earlier] ** 2 + curve.errors[later] ** 2
    errors = np.sqrt(np.maximum(variances - 2 * covariances[earlier, later], 0))
    chance = _FALSE_ALARMS / max(len(earlier), 1)
    noise = stdtrit(max(curve.counts.min() - 1, 1), 1 - chance) * errors
    noise += 1e-12 * np.abs(curve.means).max()
    changes = curve.means[later] - curve.means[earlier]
    return bool((changes > noise).any() and (changes < -noise).any())


def extrapolated(curve: Curve, target: float) -> float | None:
    """A rough guess at a crossing beyond the levels; None if neither end heads for the target."""
    gaps, _ = _linked(curve, target)
    end, before = (-1, -2) if abs(gaps[-1]) <= abs(gaps[0]) else (0, 1)
    if abs(gaps[end]) >= abs(gaps[before]):
        return None
    x = np.sqrt(curve.x) if curve.x[0] > 0 else curve.x
    guess = x[end] + (x[end] - x[before]) * gaps[end] / (gaps[before] - gaps[end])
    guess, reach = max(guess, 0) ** 2 if curve.x[0] > 0 else guess, _FARTHEST * np.ptp(curve.x)
    return float(np.clip(guess, curve.x[0] - reach, curve.x[-1] + reach))


def _is_saturated(curve: Curve) -> Mask:
    return np.asarray(curve.is_rate & ((curve.means <= 0) | (curve.means >= 1)))


def _errors_for_a_test(curve: Curve, target: float) -> Floats:
    """A rate of 0 or 1 shows no spread, so it gets the most that a rate at the target has."""
    if not curve.is_rate:
        return curve.errors
    return np.where(
        _is_saturated(curve), np.sqrt(target * (1 - target) / curve.counts), curve.errors
    )


def _linked(curve: Curve, target: float) -> tuple[Floats, Floats]:
    """The means less the target, and their errors, on the scale of the fit."""
    if not curve.is_rate:
        return curve.means - target, curve.errors
    is_saturated = _is_saturated(curve)
    least = np.minimum(0.5 / curve.counts, min(target, 1 - target) / 2)
    rates = np.where(is_saturated, np.clip(curve.means, least, 1 - least), curve.means)
    errors = np.where(is_saturated, np.sqrt(rates * (1 - rates) / curve.counts), curve.errors)
    probits = ndtri(rates)
    return probits - ndtri(target), errors * math.sqrt(2 * math.pi) * np.exp(probits**2 / 2)


def _window(curve: Curve, first: int, last: int) -> Indices:
    """The points from `first` to `last`, and neighbours that show the curve's bend."""
    events = np.minimum(curve.means, 1 - curve.means) * curve.counts
    is_telling = events >= _FEWEST_EVENTS if curve.is_rate else np.ones(len(curve.x), bool)
    neighbours = [k for k in range(len(curve.x)) if not first <= k <= last and is_telling[k]]
    neighbours.sort(key=lambda k: abs(2 * k - first - last))
    room = max(_FEWEST_POINTS - (last - first + 1), 0)
    return np.sort([*range(first, last + 1), *neighbours[:room]])


def _fits(curve: Curve, target: float, points: Indices, steps: Floats) -> list[_Fitted]:
    """On several scales of x, from that on which the points lie straightest.

    They differ only where the levels are far apart, and then show the error of interpolation.
    """
    gaps, errors = (values[points] for values in _linked(curve, target))
    covariances = np.outer(errors, errors) * curve.correlations[np.ix_(points, points)]
    weights = 1 / errors if errors.all() else np.ones(len(points))

    def applied(smoother: Floats) -> tuple[Floats, Floats]:
        variances = ((smoother @ covariances) * smoother).sum(axis=1)
        return smoother @ gaps, np.sqrt(np.maximum(variances, 0))

    scales = [np.sqrt, np.log, np.positive] if curve.x[points[0]] > 0 else [np.positive]
    is_neighbour = (curve.x[points] < steps[0]) | (curve.x[points] > steps[-1])
    fits = []
    for scale in scales:
        x = scale(curve.x[points])
        at_points, at_steps = (2 * (z - x[0]) / np.ptp(x) - 1 for z in (x, scale(steps)))
        line = _smoother(at_points, weights, at_points, 1) @ gaps
        misfit = float(np.square(weights * (gaps - line)).sum())
        degree = min(_DEGREE, len(x) - 1)
        smoother = _smoother(at_points, weights, at_steps, degree)
        changes = [
            applied(_smoother(at_points, weights * is_kept, at_steps, degree - 1) - smoother)
            for is_kept in ~np.eye(len(x), dtype=bool)[is_neighbour]
        ]
        fits.append(_Fitted(*applied(smoother), misfit, changes))
    if len(points) == 2:  # Any scale makes two points straight.
        return fits
    return sorted(fits, key=lambda fit: fit.misfit)


def _smoother(x: Floats, weights: Floats, at: Floats, degree: int) -> Floats:
    """The matrix that takes values at `x` to their weighted least-squares polynomial `at`."""
    coefficients = np.linalg.pinv(weights[:, None] * np.vander(x, degree + 1)) * weights
    return np.asarray(np.vander(at, degree + 1) @ coefficients)


def _roots(fit: _Fitted, steps: Floats, critical: float) -> tuple[float, float, float]:
    """The middle root, and the lowest and highest x that are not rejected."""
    roots = _zeros(fit.gaps, steps) or [float(steps[np.abs(fit.gaps).argmin()])]
    margins = critical * fit.errors
    bounds = _zeros(fit.gaps - margins, steps) + _zeros(fit.gaps + margins, steps)
    unrejected = [*roots, *bounds, *steps[np.abs(fit.gaps) <= margins]]
    return roots[len(roots) // 2], min(unrejected), max(unrejected)


def _move_without_a_neighbour(fit: _Fitted, steps: Floats, estimate: float) -> float:
    """How far that takes the root, at most, where the curve's change is more than noise."""
    at, moves = int(np.abs(steps - estimate).argmin()), [0.0]
    for change, error in fit.changes:
        if abs(change[at]) > _REAL_CHANGE * error[at]:
            roots = np.array(_zeros(fit.gaps + change, steps) or [math.inf])
            moves.append(np.abs(roots - estimate).min())
    return max(moves)


def _zeros(values: Floats, steps: Floats) -> list[float]:
    before = np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))
    shares = values[before] / (values[before] - values[before + 1])
    return list((steps[before] + shares * np.diff(steps)[before]).tolist())
