"""One simulated data set with its truth."""

from collections.abc import Callable
from dataclasses import dataclass

from sievelab.arrays import Floats, Mask


@dataclass(frozen=True)
class Sample:
    """Data from `y = X @ beta + noise`.

    Attributes
    ----------
    X, y : arrays of shape (n, p) and (n,)
    beta : array of shape (p,), the true coefficients; None for real data, which has no truth
    sigma : the noise's standard deviation, if known
    variance_of : maps coefficients b of shape (p,) to b'Σb, with Σ the covariance of a row of X
    names : the columns' names, if they are the same in every replicate
    """

    X: Floats
    y: Floats
    beta: Floats | None = None
    sigma: float | None = None
    variance_of: Callable[[Floats], float] | None = None
    names: tuple[str, ...] | None = None

    @property
    def support(self) -> Mask:
        """Which variables are truly in the model."""
        if self.beta is None:
            raise ValueError("This design has no true coefficients, so use metrics that need none.")
        mask: Mask = self.beta != 0
        return mask
