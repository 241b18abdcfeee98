"""How well the selected variables match the true ones."""

import numpy as np

from sievelab.core.arrays import Mask
from sievelab.core.fit import Fit
from sievelab.core.metric import metric
from sievelab.core.sample import Sample
from sievelab.metrics.needs import needs_selection


@needs_selection
def n_selected(sample: Sample, fit: Fit) -> int:
    """The number of selected variables."""
    return _count(fit.selected)


@needs_selection
def fdp(sample: Sample, fit: Fit) -> float:
    """False selections over all selections, 0 for an empty model. Its mean is the FDR."""
    return _count(fit.selected & ~sample.support) / max(_count(fit.selected), 1)


@needs_selection
def sensitivity(sample: Sample, fit: Fit) -> float | None:
    """The share of the true variables that are selected; no value if there are none."""
    s = _count(sample.support)
    return _count(fit.selected & sample.support) / s if s else None


@metric("proportion")
@needs_selection
def any_false(sample: Sample, fit: Fit) -> bool:
    """Whether any selection is false. Its mean is the family-wise error rate, or size."""
    return bool(np.any(fit.selected & ~sample.support))


@metric("proportion")
@needs_selection
def empty(sample: Sample, fit: Fit) -> bool:
    """Whether nothing is selected."""
    return not fit.selected.any()


@metric("proportion")
def out_of_reach(sample: Sample, fit: Fit) -> bool:
    """Whether the true variables are fewer than the method's `fewest_discoveries`, if it has that.

    It can then select only by adding false ones.
    """
    return 0 < _count(sample.support) < getattr(fit.estimator, "fewest_discoveries", 1)


@needs_selection
def precision(sample: Sample, fit: Fit) -> float | None:
    """The share of selections that are true, for non-empty models."""
    share_false = None if empty(sample, fit) else fdp(sample, fit)
    return None if share_false is None else 1 - share_false


@needs_selection
def recall(sample: Sample, fit: Fit) -> float | None:
    """The sensitivity, for non-empty models."""
    return None if empty(sample, fit) else sensitivity(sample, fit)


@needs_selection
def f_score(sample: Sample, fit: Fit) -> float | None:
    """The harmonic mean of precision and recall, for non-empty models."""
    if empty(sample, fit):
        return None
    hits = _count(fit.selected & sample.support)
    return 2 * hits / (_count(fit.selected) + _count(sample.support))


def n_screened(sample: Sample, fit: Fit) -> int | None:
    """The number of variables that pass the screen."""
    return None if fit.screened is None else _count(fit.screened)


@metric("ratio")
def screened_fpr(sample: Sample, fit: Fit) -> tuple[int, int] | None:
    """Rejections by unadjusted tests among the screened null variables."""
    return _rejections(fit, ~sample.support)


@metric("ratio")
def screened_sensitivity(sample: Sample, fit: Fit) -> tuple[int, int] | None:
    """Rejections by unadjusted tests among the screened true variables."""
    return _rejections(fit, sample.support)


def _rejections(fit: Fit, among: Mask) -> tuple[int, int] | None:
    """Tests are at the method's own level, or at 5% if it has none."""
    if fit.pvalues is None or fit.screened is None:
        return None
    tested = fit.screened & among
    level = getattr(fit.estimator, "level", 0.05)
    return _count(fit.pvalues[tested] <= level), _count(tested)


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))
