"""The four designs of Bécu, Grandvalet, Ambroise and Dalmasso.

Rows are Gaussian with unit variances, and independent between blocks. Non-zero coefficients are
U(0.1, 1), drawn afresh for each replicate. No p × p matrix is formed.
"""

from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count
from sievelab.core.records import LEFT_OUT
from sievelab.designs.noise import check_correlation
from sievelab.designs.response import Model, Simulated


@dataclass(frozen=True, kw_only=True)
class Independent(Simulated):
    """Independent columns and a random support. Subclasses replace one step at a time."""

    n: int
    p: int
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_factors(self.n, self.p)

    def draw_model(self, rng: np.random.Generator) -> Model:
        X, beta = self.draw_columns(rng), self.draw_beta(rng)
        return Model(X, beta, self.draw_columns, self.variance_of, new_beta=self.draw_beta)

    def draw_beta(self, rng: np.random.Generator) -> Floats:
        """The p coefficients."""
        beta = np.zeros(self.p)
        beta[self.draw_support(rng)] = self.draw_coefficients(rng)
        return beta

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        """The (n, p) matrix."""
        return rng.standard_normal((self.n, self.p))

    def draw_support(self, rng: np.random.Generator) -> Indices:
        """The s true variables."""
        return rng.choice(self.p, self.s, replace=False)

    def draw_coefficients(self, rng: np.random.Generator) -> Floats:
        """Their s coefficients."""
        return rng.uniform(0.1, 1.0, self.s)

    def variance_of(self, b: Floats) -> float:
        """b'Σb."""
        return float(b @ b)


@dataclass(frozen=True, kw_only=True)
class Block(Independent):
    """Correlation ρ between any two columns of a block, and a random support."""

    rho: float
    block_size: int = 25

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("block_size", self.block_size, 1)
        check_correlation(self.rho, self.lowest_rho())

    def lowest_rho(self) -> float:
        """The ρ at which a block's covariance becomes singular."""
        return -1 / max(min(self.block_size, self.p) - 1, 1)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        X = super().draw_columns(rng)
        # A block's covariance has eigenvalue 1 + (k - 1)ρ along its mean and 1 - ρ across it.
        across = np.sqrt(1 - self.rho)
        starts = self._block_starts()
        sizes = np.diff(starts, append=self.p)
        along = np.sqrt(1 + (sizes - 1) * self.rho)
        shift = np.add.reduceat(X, starts, axis=1) * ((along - across) / sizes)
        X *= across
        X += np.repeat(shift, sizes, axis=1)
        return X

    def variance_of(self, b: Floats) -> float:
        sums = np.add.reduceat(b, self._block_starts())
        return float((1 - self.rho) * (b @ b) + self.rho * (sums @ sums))

    def _block_starts(self) -> Indices:
        return np.arange(0, self.p, self.block_size)


@dataclass(frozen=True, kw_only=True)
class Group(Block):
    """As `Block`, but the support fills whole blocks, chosen at random."""

    def draw_support(self, rng: np.random.Generator) -> Indices:
        full = self.p // self.block_size
        # A shorter last block is used last, so that the support spans as few blocks as it can.
        starts = np.append(rng.permutation(full), full) * self.block_size
        return (starts[:, None] + np.arange(self.block_size)).ravel()[: self.s]


@dataclass(frozen=True, kw_only=True)
class NegativeToeplitz(Group):
    """As `Group`, but with correlation (-ρ)^|i - j| within a block."""

    def lowest_rho(self) -> float:
        return -1.0

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        X = rng.standard_normal((self.n, self.p))
        for lag in range(1, min(self.block_size, self.p)):
            current = X[:, lag :: self.block_size]
            previous = X[:, lag - 1 :: self.block_size][:, : current.shape[1]]
            current *= np.sqrt(1 - self.rho**2)
            current -= self.rho * previous
        return X

    def variance_of(self, b: Floats) -> float:
        size = min(self.block_size, self.p)
        blocks = np.append(b, np.zeros(-self.p % size)).reshape(-1, size)
        total, carried = float(b @ b), np.zeros(len(blocks))
        for lag in range(1, size):
            carried = -self.rho * (carried + blocks[:, lag - 1])
            total += 2 * float(carried @ blocks[:, lag])
        return total
