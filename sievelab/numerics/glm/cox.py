"""Breslow's partial likelihood and its derivatives, each in two passes over the rows.

Rows are taken by decreasing time, so each joins the risk set of those before it. With S_i the sum
of exp(η) up to place i, only the shares `exp(η_i) / S_i` and `S_(i-1) / S_i` are kept. Unlike the
sums, they neither overflow nor vanish where η orders the times almost perfectly.
"""

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.jit.compile import step

# The rows of the curvature. The first is by row, and the others by place in the order.
_EXPECTED, _OWN_SHARE, _EARLIER_SHARE, _EVENTS, _SCRATCH = range(5)
CURVATURE_ROWS = 5


@step
def _join(risk: float, top: float, count: float, predictor: float) -> tuple[float, float, float]:
    """A row joins a risk set of `risk * exp(top)`: its part, the others' part, and the new top."""
    if not count:
        return 0.0, risk, top
    if predictor > top:
        return count, risk * np.exp(top - predictor), predictor
    return count * np.exp(predictor - top), risk, top


@step
def cox_derivatives(
    events: Floats,
    order: Indices,
    ends_tie: Mask,
    counts: Floats,
    predictor: Floats,
    residual: Floats,
    curvature: Floats,
) -> None:
    """Set the martingale residuals, and what `subtract_risk_set_means` needs."""
    risk, top, tied = 0.0, -np.inf, 0.0
    for place, row in enumerate(order):
        own, earlier, top = _join(risk, top, counts[row], predictor[row])
        risk = own + earlier
        curvature[_OWN_SHARE, place] = own / risk if risk else 0.0
        curvature[_EARLIER_SHARE, place] = earlier / risk if risk else 0.0
        tied += counts[row] * events[row]
        curvature[_EVENTS, place] = tied if ends_tie[place] else 0.0
        tied -= curvature[_EVENTS, place]
    hazard = 0.0
    for place in range(len(order) - 1, -1, -1):
        row = order[place]
        hazard += curvature[_EVENTS, place]
        curvature[_EXPECTED, row] = curvature[_OWN_SHARE, place] * hazard
        residual[row] = counts[row] * events[row] - curvature[_EXPECTED, row]
        hazard *= curvature[_EARLIER_SHARE, place]


@step
def subtract_risk_set_means(order: Indices, curvature: Floats, vector: Floats, out: Floats) -> None:
    """Subtract from `out` the part of the Hessian that is not diagonal, times the vector."""
    own, earlier, means = curvature[_OWN_SHARE], curvature[_EARLIER_SHARE], curvature[_SCRATCH]
    mean = 0.0
    for place, row in enumerate(order):
        mean = earlier[place] * mean + own[place] * vector[row]
        means[place] = mean
    summed = 0.0
    for place in range(len(order) - 1, -1, -1):
        summed += curvature[_EVENTS, place] * means[place]
        out[order[place]] -= own[place] * summed
        summed *= earlier[place]


@step
def cox_deviance(
    events: Floats, order: Indices, ends_tie: Mask, counts: Floats, predictor: Floats
) -> float:
    """Twice the negative log partial likelihood, less that of the saturated model."""
    risk, top, tied, total = 0.0, -np.inf, 0.0, 0.0
    for place, row in enumerate(order):
        own, earlier, top = _join(risk, top, counts[row], predictor[row])
        risk = own + earlier
        tied += counts[row] * events[row]
        total -= counts[row] * events[row] * predictor[row]
        if ends_tie[place] and tied:
            total += tied * (top + np.log(risk / tied))
            tied = 0.0
    return 2 * total
