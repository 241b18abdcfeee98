"""How much a method's answer depends on its seed."""

import zlib

import numpy as np

from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.metrics.needs import needs_selection


@needs_selection
def agreement(sample: Sample, fit: Fit, share: float = 1.0) -> float | None:
    """The variables that two seeds both select, over those that either selects (Jaccard's index).

    Two empty selections give no value. It needs a second fit, so `share` can limit it to part of
    the data sets. A checksum of y picks them, so they are the same for all methods.
    """
    if fit.refit is None or zlib.crc32(sample.y.tobytes()) >= share * 2**32:
        return None
    other = fit.refit(1).selected
    if other is None:
        return None
    either = np.count_nonzero(fit.selected | other)
    return float(np.count_nonzero(fit.selected & other) / either) if either else None
