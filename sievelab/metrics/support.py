"""Whether the whole true support is found, and with what confidence."""

import numpy as np

from sievelab.core.fit import Fit
from sievelab.core.metric import metric
from sievelab.core.sample import Sample
from sievelab.metrics.needs import needs_selection


@metric("proportion")
@needs_selection
def full_power(sample: Sample, fit: Fit) -> bool | None:
    """Whether every true variable is selected; no value if there are none."""
    return bool(fit.selected[sample.support].all()) if sample.support.any() else None


@needs_selection
def false_positive_rate(sample: Sample, fit: Fit) -> float | None:
    """The share of the null variables that are selected; no value if there are none."""
    return None if sample.support.all() else float(fit.selected[~sample.support].mean())


@metric("proportion")
@needs_selection
def sandwich_coverage(sample: Sample, fit: Fit) -> bool | None:
    """Whether the true support holds the selected set and lies within the screened set."""
    if fit.screened is None:
        return None
    return bool(sample.support[fit.selected].all() and fit.screened[sample.support].all())


@metric("proportion")
@needs_selection
def full_precision(sample: Sample, fit: Fit) -> bool | None:
    """Whether every selected variable is true; no value if there are none."""
    return bool(sample.support[fit.selected].all()) if fit.selected.any() else None


@metric("ratio")
def confident_precision(sample: Sample, fit: Fit) -> tuple[int, int] | None:
    """True variables among those that AcSel selects all the way from c0 = 1 down to its own c0.

    These are the variables whose confidence index is at least 1 - c0.
    """
    if not hasattr(fit.estimator, "confidence_"):
        return None
    confident = fit.estimator.confidence_ >= 1 - fit.estimator.c0_path_[-1] - 1e-9
    return int(np.sum(confident & sample.support)), int(np.sum(confident))
