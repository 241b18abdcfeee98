"""How close the estimated coefficients are to the true ones."""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.metrics.needs import needs_selection


def prediction_error(sample: Sample, fit: Fit) -> float | None:
    """The exact mean squared error on a new row, σ² + (b - β)'Σ(b - β) + intercept²."""
    return None if fit.coef is None else exact_error(sample, fit.coef, fit.intercept)


def relative_prediction_error(sample: Sample, fit: Fit) -> float | None:
    """The prediction error over σ², so that the true coefficients score 1."""
    error = prediction_error(sample, fit)
    return error / sample.sigma**2 if error is not None and sample.sigma else None


def coefficient_error(sample: Sample, fit: Fit) -> float | None:
    """The squared distance from the true coefficients, |b - β|²."""
    if fit.coef is None or sample.beta is None:
        return None
    return float(np.sum((fit.coef - sample.beta) ** 2))


@needs_selection
def signed_accuracy(sample: Sample, fit: Fit) -> float | None:
    """The share of all variables whose coefficient has the true sign, 0 if it is not selected."""
    if fit.coef is None or sample.beta is None:
        return None
    return float(np.mean(np.where(fit.selected, np.sign(fit.coef), 0) == np.sign(sample.beta)))


def exact_error(sample: Sample, coef: Floats, intercept: float) -> float | None:
    """The prediction error of a linear model, for rows of mean zero; None without the truth."""
    if sample.beta is None or sample.sigma is None or sample.variance_of is None:
        return None
    return sample.sigma**2 + sample.variance_of(coef - sample.beta) + intercept**2
