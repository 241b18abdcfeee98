"""False selections where a variable may stand for a true one that it is correlated with."""

import numpy as np

from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.metrics.needs import needs_selection
from sievelab.numerics.linalg.scaling import standardize


@needs_selection
def unlinked_fdp(sample: Sample, fit: Fit, correlation: float = 0.5) -> float:
    """The share of selections whose sample correlation with every true variable is weak."""
    selected, true = (standardize(sample.X[:, mask]).X for mask in (fit.selected, sample.support))
    closest = np.abs(selected.T @ true).max(axis=1, initial=0) / len(sample.X)
    is_unlinked = (closest < correlation) & ~sample.support[fit.selected]
    return int(is_unlinked.sum()) / max(is_unlinked.size, 1)
