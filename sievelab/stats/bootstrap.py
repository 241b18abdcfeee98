"""The bootstrap over replicates, for a summary whose standard error has no formula."""

from collections.abc import Iterator

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.stats.uncertainty import Estimate

RESAMPLES = 1000
# Resamples without a value are the extreme ones as a rule, so the others understate the spread.
MOST_UNDEFINED = 0.025
_LIMITS = (0.025, 0.975)


def resample(n: int, count: int) -> Iterator[Indices]:
    """`count` draws of n replicates with replacement. They follow from n alone."""
    rng = np.random.default_rng(n)
    for _ in range(count):
        yield rng.integers(n, size=n)


def bootstrap_estimate(value: float, resampled: Floats, n: int) -> Estimate:
    """A summary of n replicates, with the spread and the percentile interval of its resamples.

    It has neither if a resample is infinite, or more than `MOST_UNDEFINED` of them are NaN.
    """
    defined = resampled[~np.isnan(resampled)]
    has_enough = len(resampled) - len(defined) <= MOST_UNDEFINED * len(resampled)
    if n < 2 or not (np.isfinite(value) and has_enough and np.isfinite(defined).all()):
        return Estimate(value, n=n)
    low, high = np.quantile(defined, _LIMITS, method="weibull").tolist()
    return Estimate(value, float(np.std(defined - value, ddof=1)), n, low, high)
