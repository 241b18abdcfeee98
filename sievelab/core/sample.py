"""One simulated data set with its truth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sievelab.core.arrays import Floats, Mask
from sievelab.core.records import LEFT_OUT

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
SNR_SCALES = ("variance", "amplitude")
# A design marks a field with this metadata if it takes an axis of its name only when no other part
# of the study does.
OPTION = {"option": True}


@dataclass(frozen=True)
class Sample:
    """A data set, as a rule from `y = X @ beta + noise`. What a design leaves out is None.

    Attributes
    ----------
    X, y : arrays of shape (n, p) and (n,). A binomial y is 0 or 1. A Cox y has shape (n, 2): the
        time, then 1 for an observed event and 0 for a censored one
    beta : array of shape (p,), the true coefficients; None for real data, which has no truth.
        One number, the truth of a study with one estimand, becomes an array of shape (1,).
        A dict or a Series names the estimands, and becomes an array with those `names`
    sigma : the noise's standard deviation, if known
    variance_of : maps coefficients b of shape (p,) to b'Σb, with Σ the covariance of a row of X
    names : the columns' names, if they are the same in every replicate
    family : the response's: "gaussian", "binomial", "poisson" or "cox"
    validation : (X, y), independent of the sample
    extras : all else that the design gave, by name
    """

    X: Floats = LEFT_OUT
    y: Floats = LEFT_OUT
    beta: Floats | None = None
    sigma: float | None = None
    variance_of: Callable[[Floats], float] | None = None
    names: tuple[str, ...] | None = None
    family: str = "gaussian"
    validation: tuple[Floats, Floats] | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)

    @property
    def support(self) -> Mask:
        """Which variables are truly in the model."""
        if self.beta is None:
            raise ValueError("This design has no true coefficients, so use metrics that need none.")
        mask: Mask = self.beta != 0
        return mask
