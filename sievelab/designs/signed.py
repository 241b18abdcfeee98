"""The design of Ballout, Étiévant and Viallon: equal effects with random signs."""

from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_positive
from sievelab.core.records import LEFT_OUT
from sievelab.designs.response import Model, Simulated


@dataclass(frozen=True, kw_only=True)
class Signed(Simulated):
    """Independent Gaussian columns, σ = 1, and s coefficients of ± `effect` at random places."""

    n: int
    p: int
    s: int = LEFT_OUT
    effect: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_factors(self.n, self.p)
        check_positive("effect", self.effect)

    def draw_model(self, rng: np.random.Generator) -> Model:
        X, beta = self.draw_columns(rng), self.draw_beta(rng)
        return Model(X, beta, self.draw_columns, self.variance_of, new_beta=self.draw_beta)

    def draw_beta(self, rng: np.random.Generator) -> Floats:
        beta = np.zeros(self.p)
        support = rng.choice(self.p, self.s, replace=False)
        beta[support] = self.magnitude() * rng.choice([-1.0, 1.0], self.s)
        return beta

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((self.n, self.p))

    def magnitude(self) -> float:
        """The size of a non-zero coefficient."""
        return self.effect

    def variance_of(self, b: Floats) -> float:
        return float(b @ b)
