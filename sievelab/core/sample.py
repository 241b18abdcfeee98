"""One simulated data set with its truth."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sievelab.core.arrays import Floats, Mask
from sievelab.core.records import LEFT_OUT

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
SNR_SCALES = ("variance", "amplitude")
# A design marks a field with this metadata if it takes an axis of its name only when no other part
# of the study does.
OPTION = {"option": True}


class LazyExtras(Mapping[str, Any]):
    """Extras that another language drew. Each is made anew when it is read, so none can change.

    Attributes
    ----------
    is_random : whether drawing them took random numbers
    """

    is_random: bool

    @abstractmethod
    def parts(self) -> list[Any]:
        """All their content at little cost: arrays, texts, and objects for what is unreadable."""


@dataclass(frozen=True)
class Sample:
    """One data set with its truth, which a design returns and a metric gets.

    As a rule it is from `y = X @ beta + noise`. What a design leaves out is None.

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

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> def design(rng, n):
    ...     X, beta = rng.normal(size=(n, 3)), np.array([2.0, 0.0, -1.0])
    ...     return sievelab.Sample(X, X @ beta + rng.normal(size=n), beta, sigma=1.0)
    >>> sample = design(np.random.default_rng(0), n=50)
    >>> sample.X.shape, sample.support.tolist()
    ((50, 3), [True, False, True])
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


def extra_values(sample: Sample) -> Iterable[Any]:
    """What a sample's extras hold, for code that needs no names."""
    extras = sample.extras
    is_lazy = type(extras) is not dict and isinstance(extras, LazyExtras)
    return extras.parts() if is_lazy else extras.values()  # type: ignore[attr-defined]
