"""The design of Ballout, Étiévant and Viallon: equal effects with random signs."""

from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats
from sievelab.designs.noise import check_effect, check_sizes
from sievelab.designs.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Signed:
    """Independent Gaussian columns, σ = 1, and s coefficients of ± `effect` at random places."""

    n: int
    p: int
    s: int
    effect: float

    def __post_init__(self) -> None:
        check_sizes(self.n, self.p, self.s)
        check_effect(self.effect)

    def draw(self, rng: np.random.Generator) -> Sample:
        """Draw one data set."""
        X = self.draw_columns(rng)
        beta = np.zeros(self.p)
        support = rng.choice(self.p, self.s, replace=False)
        beta[support] = self.magnitude() * rng.choice([-1.0, 1.0], self.s)
        y = X @ beta + rng.standard_normal(self.n)
        return Sample(X, y, beta, 1.0, self.variance_of)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        """The (n, p) matrix."""
        return rng.standard_normal((self.n, self.p))

    def magnitude(self) -> float:
        """The size of a non-zero coefficient."""
        return self.effect

    def variance_of(self, b: Floats) -> float:
        """b'Σb."""
        return float(b @ b)
