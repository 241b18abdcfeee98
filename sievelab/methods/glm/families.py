"""What differs among the families of response. A predictor is `X @ coef + intercept`."""

import numpy as np
from scipy.special import expit, xlogy

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError


def check_response(family: str, y: Floats) -> None:
    """Refuse values that the family cannot have."""
    if family == "binomial" and not np.isin(y, (0, 1)).all():
        raise InputError("A binomial y must be 0 or 1. Recode it.")
    if family == "poisson" and (y < 0).any():
        raise InputError("A Poisson y holds counts, which cannot be negative.")
    if family == "cox" and not (y.shape[1:] == (2,) and np.isin(y[:, 1], (0, 1)).all()):
        raise InputError("A Cox y needs two columns: the time, and 1 for an event or 0 for none.")


def mean_response(family: str, predictor: Floats) -> Floats:
    """The inverse of the link. For Cox data it is the relative hazard."""
    if family == "gaussian":
        return predictor
    return np.asarray(expit(predictor) if family == "binomial" else np.exp(predictor))


def mean_deviance(family: str, y: Floats, predictors: Floats) -> Floats:
    """The deviance over the number of rows, for each row of `predictors`, shape (models, n)."""
    if family == "cox":
        return _cox_deviance(y, predictors) / len(y)
    if family == "gaussian":
        each = (y - predictors) ** 2
    elif family == "binomial":
        each = 2 * np.logaddexp(0, (1 - 2 * y) * predictors)
    else:
        with np.errstate(over="ignore"):
            each = 2 * (xlogy(y, y) - y * predictors - y + np.exp(predictors))
    return np.asarray(each.mean(axis=1))


def _cox_deviance(y: Floats, predictors: Floats) -> Floats:
    """From Breslow's partial likelihood, against that of the saturated model."""
    order = np.argsort(-y[:, 0], kind="stable")
    time, event, predictors = y[order, 0], y[order, 1] == 1, predictors[:, order]
    last_at_risk = np.searchsorted(-time, -time[event], side="right") - 1
    log_risk = np.logaddexp.accumulate(predictors, axis=1)[:, last_at_risk]
    ties = np.unique(time[event], return_counts=True)[1]
    return np.asarray(2 * ((log_risk - predictors[:, event]).sum(axis=1) - xlogy(ties, ties).sum()))
