"""Models A to D of Wasserman and Roeder (2009): fixed coefficients and noise of variance 1."""

from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_count, check_positive
from sievelab.designs.blocks import NegativeToeplitz
from sievelab.designs.noise import check_correlation
from sievelab.designs.response import Model, Simulated

TRIANGLE_SIZE = 9


@dataclass(frozen=True, kw_only=True)
class Null(Simulated):
    """Model A: independent standard normal columns, none of which affects the response."""

    n: int
    p: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_factors(self.n, self.p, least_s=0)

    def draw_model(self, rng: np.random.Generator) -> Model:
        X, beta = self.draw_columns(rng), self.coefficients()
        return Model(X, beta, self.draw_columns, self.variance_of)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((self.n, self.p))

    def coefficients(self) -> Floats:
        """The p true coefficients."""
        return np.zeros(self.p)

    def variance_of(self, b: Floats) -> float:
        return float(b @ b)


@dataclass(frozen=True, kw_only=True)
class Triangle(Null):
    """Model B: β_j = δ (10 - j) for j = 1, ..., 9.

    The default δ is the paper's at its two sizes: 1.5 from p = 1000 on, and 0.5 below.
    """

    delta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("p (the number of variables)", self.p, TRIANGLE_SIZE)
        if self.delta is not None:
            check_positive("delta", self.delta)

    def coefficients(self) -> Floats:
        delta = self.delta or (1.5 if self.p >= 1000 else 0.5)
        return delta * np.maximum(TRIANGLE_SIZE - np.arange(self.p), 0.0)


@dataclass(frozen=True, kw_only=True)
class CorrelatedTriangle(Triangle):
    """Model C: as B, with correlation ρ^|i - j| between columns i and j."""

    rho: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_correlation(self.rho)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        return self._chain().draw_columns(rng)

    def variance_of(self, b: Floats) -> float:
        return self._chain().variance_of(b)

    def _chain(self) -> NegativeToeplitz:
        return NegativeToeplitz(n=self.n, p=self.p, s=1, snr=1, rho=-self.rho, block_size=self.p)


@dataclass(frozen=True, kw_only=True)
class HubTriangle(CorrelatedTriangle):
    """Model C as inferred from the published powers: x_j = ρ x_1 + sqrt(1 - ρ²) ε_j for j > 1."""

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        X = rng.standard_normal((self.n, self.p))
        X[:, 1:] = self.rho * X[:, :1] + np.sqrt(1 - self.rho**2) * X[:, 1:]
        return X

    def variance_of(self, b: Floats) -> float:
        through_hub = b[0] + self.rho * b[1:].sum()
        return float(through_hub**2 + (1 - self.rho**2) * (b[1:] @ b[1:]))


@dataclass(frozen=True, kw_only=True)
class Unfaithful(Null):
    """Model D: y = 10 x1 - 10 x2 + noise, where the two effects nearly cancel.

    x2 and x3 are ρ x1 plus noise of standard deviation τ, and x4 is ρ x2 plus such noise.
    """

    rho: float = 0.95
    tau: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("p (the number of variables)", self.p, 4)
        check_correlation(self.rho)
        check_positive("tau", self.tau)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        X = super().draw_columns(rng)
        X[:, :4] = X[:, :4] @ self._loadings().T
        return X

    def coefficients(self) -> Floats:
        return np.pad([10.0, -10.0], (0, self.p - 2))

    def variance_of(self, b: Floats) -> float:
        return super().variance_of(np.append(b[:4] @ self._loadings(), b[4:]))

    def _loadings(self) -> Floats:
        """Row j writes column j in four independent standard normal variables."""
        rho, tau = self.rho, self.tau
        return np.array(
            [[1, 0, 0, 0], [rho, tau, 0, 0], [rho, 0, tau, 0], [rho**2, rho * tau, 0, tau]]
        )
