"""What the solver knows of a family: its deviance, and the first two derivatives of half of it.

Both are functions of the predictor η = Xb + intercept. `counts` says how often each row is used, so
a fold is a vector of counts. The *residual* is minus the gradient in η. The *curvature* has the
Hessian's diagonal part in row 0; its other rows are the Cox model's.
"""

from typing import NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.glm.cox import cox_derivatives, cox_deviance, subtract_risk_set_means
from sievelab.numerics.jit.compile import step
from sievelab.numerics.jit.exponential import exponential

GAUSSIAN, BINOMIAL, POISSON, COX = range(4)
CODES = {"gaussian": GAUSSIAN, "binomial": BINOMIAL, "poisson": POISSON, "cox": COX}


class Response(NamedTuple):
    """The response as kernels take it. Only Cox data have an `order`."""

    family: int
    y: Floats  # for Cox data, 1 for an event
    order: Indices  # the rows by decreasing time
    ends_tie: Mask  # for each place in that order, whether the next has another time


def as_response(family: str, y: Floats, length: int) -> Response:
    """From y of shape (n,), or (n, 2) for Cox data. Zeros fill it up to `length` rows."""
    values, order, ends_tie = np.zeros(length), np.empty(0, np.intp), np.empty(0, bool)
    if family == "cox":
        order = np.argsort(-y[:, 0], kind="stable")
        ends_tie = np.append(np.diff(y[order, 0]) != 0, True)
    values[: len(y)] = y[:, 1] if family == "cox" else y
    return Response(CODES[family], values, order, ends_tie)


@step
def differentiate(
    response: Response, counts: Floats, predictor: Floats, residual: Floats, curvature: Floats
) -> None:
    """Set `residual` and `curvature` to those at this predictor."""
    y, weights = response.y, curvature[0]
    if response.family == GAUSSIAN:
        for i in range(len(y)):
            residual[i], weights[i] = counts[i] * (y[i] - predictor[i]), counts[i]
    elif response.family == BINOMIAL:
        for i in range(len(y)):
            # From the chance of the other class, which keeps its digits where the fit is sure.
            sign = 2 * y[i] - 1
            odds = exponential(sign * predictor[i])
            other = 1 / (1 + odds)
            residual[i], weights[i] = counts[i] * sign * other, counts[i] * (odds * other) * other
    elif response.family == POISSON:
        for i in range(len(y)):
            mean = exponential(predictor[i])
            residual[i], weights[i] = counts[i] * (y[i] - mean), counts[i] * mean
    else:
        times = response.order, response.ends_tie
        cox_derivatives(y, *times, counts, predictor, residual, curvature)


@step
def times_hessian(response: Response, curvature: Floats, vector: Floats, out: Floats) -> float:
    """Set `out` to the Hessian in η times a vector v. Returns v'Dv, for its diagonal part D."""
    weights, square = curvature[0], 0.0
    for i in range(len(vector)):
        out[i] = weights[i] * vector[i]
        square += out[i] * vector[i]
    if response.family == COX:
        subtract_risk_set_means(response.order, curvature, vector, out)
    return square


@step
def deviance(response: Response, counts: Floats, predictor: Floats) -> float:
    """Twice the negative log-likelihood, less that of the saturated model."""
    if response.family == COX:
        return cox_deviance(response.y, response.order, response.ends_tie, counts, predictor)
    total = 0.0
    for i in range(len(counts)):
        if counts[i]:
            total += counts[i] * _row_deviance(response.family, response.y[i], predictor[i])
    return total


@step
def _row_deviance(family: int, y: float, predictor: float) -> float:
    if family == GAUSSIAN:
        return (y - predictor) * (y - predictor)
    if family == BINOMIAL:
        wrong = (1 - 2 * y) * predictor
        return float(2 * (max(wrong, 0.0) + np.log1p(np.exp(-abs(wrong)))))
    if y == 0:
        return float(2 * np.exp(predictor))
    excess = predictor - np.log(y)
    return float(2 * y * (np.expm1(excess) - excess))
