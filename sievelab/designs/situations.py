"""The simulated situations of the AcSel paper.

The first s variables are true, and each coefficient is a random sign times U(1, 2).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.core.records import LEFT_OUT
from sievelab.designs.blocks import Block, Independent
from sievelab.designs.noise import check_correlation
from sievelab.designs.response import Model, Simulated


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
        return Block(n=self.n, p=self.p, s=1, snr=1, rho=self.rho, block_size=self.p)


@dataclass(frozen=True, kw_only=True)
class Expression(Simulated):
    """Situation 4: all rows of a real matrix, and p of its columns at random, standardised.

    `matrix` has one row a sample. Σ is the covariance of the drawn columns over those rows.
    """

    matrix: Any = field(repr=False)
    p: int
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_factors(self.n, self.p)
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

    def draw_model(self, rng: np.random.Generator) -> Model:
        X = self._values()[:, rng.choice(self._varying_columns(), self.p, replace=False)]
        X = np.ascontiguousarray((X - X.mean(axis=0)) / X.std(axis=0))
        draw_beta = self._situation().draw_beta

        def variance_of(b: Floats) -> float:
            return float(np.var(X @ b))

        return Model(X, draw_beta(rng), None, variance_of, new_beta=draw_beta)

    def _values(self) -> Floats:
        return np.asarray(getattr(self.matrix, "values", self.matrix), dtype=float)

    def _varying_columns(self) -> Indices:
        return np.flatnonzero(np.ptp(self._values(), axis=0) > 0)

    def _situation(self) -> _Situation:
        return _Situation(n=self.n, p=self.p, s=self.s, snr=1)
