"""The performance measures of Morris, White and Crowther (2019), for one estimand.

The estimate is `fit.coef` and the truth `sample.beta`. Where they have several entries, `index`
says which is meant, by its place or by the estimand's name.
"""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_choice, check_count
from sievelab.core.fit import Fit
from sievelab.core.metric import metric
from sievelab.core.sample import Sample
from sievelab.metrics.intervals import interval_ends


def bias(sample: Sample, fit: Fit, index: int | str = 0) -> float | None:
    """The estimate less the truth."""
    if fit.coef is None or sample.beta is None:
        return None
    return _entry(fit.coef, sample, index) - _entry(sample.beta, sample, index)


@metric("sd", normal=True)
def empirical_se(sample: Sample, fit: Fit, index: int | str = 0) -> float | None:
    """The estimate's standard deviation. A truth that varies among replicates is taken off."""
    if sample.beta is None and fit.coef is not None:
        return _entry(fit.coef, sample, index)
    return bias(sample, fit, index)


@metric("rms")
def rmse(sample: Sample, fit: Fit, index: int | str = 0) -> float | None:
    """The root mean squared error."""
    return bias(sample, fit, index)


@metric("proportion")
def coverage(sample: Sample, fit: Fit, index: int | str = 0) -> bool | None:
    """Whether the interval holds the truth."""
    if (ends := interval_ends(fit)) is None or sample.beta is None:
        return None
    lower, upper, truth = (_entry(values, sample, index) for values in (*ends, sample.beta))
    return None if np.isnan([lower, upper]).any() else lower <= truth <= upper


def _entry(values: Floats, sample: Sample, index: int | str) -> float:
    if isinstance(index, str):
        check_choice("estimand", index, sample.names or ())
        index = (sample.names or ()).index(index)
    check_count("index", index, 0, np.size(values) - 1)
    return float(np.ravel(values)[index])
