"""95% intervals. Each function takes numbers, or arrays with an entry for each estimate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from sievelab.core.arrays import Floats

_UPPER_TAIL = 0.975
_Z = float(ndtri(_UPPER_TAIL))


def student(mean: ArrayLike, mcse: ArrayLike, freedom: ArrayLike) -> tuple[Floats, Floats]:
    """Student's interval."""
    # The quantile is slow to compute, and most cells have the same count.
    distinct, places = np.unique(np.asarray(freedom, dtype=float), return_inverse=True)
    margin = stdtrit(distinct, _UPPER_TAIL)[places].reshape(np.shape(freedom)) * mcse
    return mean - margin, mean + margin


def wilson(share: Floats | float, size: Floats | float) -> tuple[Floats, Floats]:
    """Wilson's interval for a proportion."""
    shrink = _Z**2 / size
    centre = (share + shrink / 2) / (1 + shrink)
    margin = np.sqrt(shrink * share * (1 - share) + shrink**2 / 4) / (1 + shrink)
    return np.clip(centre - margin, 0.0, share), np.clip(centre + margin, share, 1.0)


def bonett_price(n_gained: Floats, n_lost: Floats, n_pairs: Floats) -> tuple[Floats, Floats]:
    """The interval for paired proportions that adds one discordant pair of each sign."""
    size = n_pairs + 2
    gained, lost = (n_gained + 1) / size, (n_lost + 1) / size
    margin = _Z * np.sqrt((gained + lost - (gained - lost) ** 2) / size)
    return np.maximum(gained - lost - margin, -1.0), np.minimum(gained - lost + margin, 1.0)
