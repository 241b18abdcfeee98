"""The model without variables."""

import numpy as np
from scipy.special import logit

from sievelab.core.arrays import Floats
from sievelab.stats.survival import martingale_residuals


def null_intercept(family: str, y: Floats) -> float:
    """The intercept without variables. Half a count keeps it finite for a y of all 0 or all 1."""
    if family in ("gaussian", "cox"):
        return float(y.mean()) if family == "gaussian" else 0.0
    least = 0.5 / len(y) if np.ptp(y) == 0 else 0.0
    if family == "binomial":
        return float(logit(np.clip(y.mean(), least, 1 - least)))
    return float(np.log(y.mean() or least))


def null_residuals(family: str, y: Floats) -> Floats:
    """r, for which X'r is the score of the model without variables."""
    if family != "cox":
        return y - y.mean() if np.ptp(y) else np.zeros(len(y))
    return martingale_residuals(y)
