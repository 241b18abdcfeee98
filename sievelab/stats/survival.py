"""Censored times, as an array of shape (n, 2): the time, then 1 for an event and 0 for none."""

import numpy as np

from sievelab.core.arrays import Floats


def martingale_residuals(y: Floats) -> Floats:
    """Each event indicator less the Nelson-Aalen cumulative hazard at its time."""
    time, event = y.T
    _, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = counts[::-1].cumsum()[::-1]
    residuals: Floats = event - (np.bincount(place, event) / at_risk).cumsum()[place]
    return residuals
