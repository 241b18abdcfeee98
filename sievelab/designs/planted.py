"""Known coefficients, planted in a real matrix."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sievelab.arrays import Floats
from sievelab.data.matrix import Matrix
from sievelab.designs.noise import check_sizes, check_snr, noise_level
from sievelab.designs.sample import Sample
from sievelab.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Planted:
    """The user's matrix, centred, with a response made from s of its columns and Gaussian noise.

    Each replicate draws the s columns, their effects (a random sign times U(0.1, 1) for each
    standard deviation) and the noise. Σ is the matrix's own covariance.
    """

    matrix: Matrix
    s: int
    snr: float
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        if not isinstance(self.matrix, Matrix):
            raise InputError(
                "The design needs matrix: {_target_: sievelab.data.matrix.load_matrix, path: FILE}."
            )
        check_sizes(self.n, self.p, self.s)
        check_snr(self.snr, self.snr_scale)

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.matrix.values.shape[0]

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.matrix.values.shape[1]

    def draw(self, rng: np.random.Generator) -> Sample:
        """Draw one response."""
        X = self.matrix.values - self.matrix.values.mean(axis=0)
        true = rng.choice(self.p, self.s, replace=False)
        effects = rng.choice([-1.0, 1.0], self.s) * rng.uniform(0.1, 1.0, self.s)
        beta = np.zeros(self.p)
        beta[true] = effects / X[:, true].std(axis=0)
        signal = X[:, true] @ beta[true]
        sigma = noise_level(float(signal.var()), self.snr, self.snr_scale)
        y = signal + sigma * rng.standard_normal(self.n)
        return Sample(X, y, beta, sigma, partial(_variance_of, X), self.matrix.names)


def _variance_of(X: Floats, b: Floats) -> float:
    return float(np.var(X @ b))
