"""The simulated situations of the AcSel paper.

The first s variables are true, and each coefficient is a random sign times U(1, 2).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.checks import check_count
from sievelab.designs.blocks import Block, Independent
from sievelab.designs.noise import check_correlation, noise_level
from sievelab.designs.sample import Sample
from sievelab.errors import InputError


@dataclass(frozen=True, kw_only=True)
class _Situation(Independent):
    def draw_support(self, rng: np.random.Generator) -> Indices:
        return np.arange(self.s)

    def draw_coefficients(self, rng: np.random.Generator) -> Floats:
        return rng.choice([-1.0, 1.0], self.s) * rng.uniform(1.0, 2.0, self.s)


@dataclass(frozen=True, kw_only=True)
class CorrelatedPair(_Situation):
    """Situation 1: independent columns, but for correlation ρ between the first and the last."""

    rho: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("p (the number of variables)", self.p, 2)
        check_correlation(self.rho)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        X = super().draw_columns(rng)
        X[:, -1] = self.rho * X[:, 0] + np.sqrt(1 - self.rho**2) * X[:, -1]
        return X

    def variance_of(self, b: Floats) -> float:
        return float(b @ b + 2 * self.rho * b[0] * b[-1])


@dataclass(frozen=True, kw_only=True)
class Equicorrelated(_Situation):
    """Situations 2 and 3: correlation ρ between any two columns."""

    rho: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._one_block()

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        return self._one_block().draw_columns(rng)

    def variance_of(self, b: Floats) -> float:
        return self._one_block().variance_of(b)

    def _one_block(self) -> Block:
        return Block(n=self.n, p=self.p, s=self.s, snr=self.snr, rho=self.rho, block_size=self.p)


@dataclass(frozen=True, kw_only=True)
class Expression:
    """Situation 4: all rows of a real matrix, and p of its columns at random, standardised.

    `matrix` has one row a sample. Σ is the covariance of the drawn columns over those rows.
    """

    matrix: Any = field(repr=False)
    p: int
    s: int
    snr: float
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        self._situation()
        available = self._varying_columns().size
        if available < self.p:
            raise InputError(
                f"The expression matrix has {available} columns that vary, fewer than "
                f"p = {self.p}. Lower p, or give a matrix with one row a sample."
            )

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self._values())

    def draw(self, rng: np.random.Generator) -> Sample:
        """Draw one data set."""
        X = self._values()[:, rng.choice(self._varying_columns(), self.p, replace=False)]
        X = np.ascontiguousarray((X - X.mean(axis=0)) / X.std(axis=0))
        beta = np.pad(self._situation().draw_coefficients(rng), (0, self.p - self.s))

        def variance_of(b: Floats) -> float:
            return float(np.var(X @ b))

        sigma = noise_level(variance_of(beta), self.snr, self.snr_scale)
        return Sample(X, X @ beta + sigma * rng.standard_normal(self.n), beta, sigma, variance_of)

    def _values(self) -> Floats:
        return np.asarray(getattr(self.matrix, "values", self.matrix), dtype=float)

    def _varying_columns(self) -> Indices:
        return np.flatnonzero(np.ptp(self._values(), axis=0) > 0)

    def _situation(self) -> _Situation:
        return _Situation(n=self.n, p=self.p, s=self.s, snr=self.snr, snr_scale=self.snr_scale)
