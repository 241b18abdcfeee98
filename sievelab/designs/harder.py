"""Designs that break the assumptions on which selection methods lean.

Columns have mean 0 and variance 1. Unless a design says otherwise, its support, coefficients and
noise are those of `sievelab.designs.blocks`.
"""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
from scipy.signal import lfilter

from sievelab.arrays import Floats, Indices
from sievelab.checks import check_count, check_positive
from sievelab.designs.blocks import Block, Group, Independent
from sievelab.designs.noise import check_correlation, check_sizes, noise_level
from sievelab.designs.sample import Sample
from sievelab.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Proxies:
    """Each true variable has coefficient 1 and `n_proxies` null columns correlated ρ with it.

    A proxy is ρ times its true variable plus noise of its own. Other columns are independent.
    """

    n: int = 160
    p: int = 300
    s: int = 10
    rho: float = 0.7
    n_proxies: int = 10
    sigma: float = 2.0

    def __post_init__(self) -> None:
        check_sizes(self.n, self.p, self.s)
        check_correlation(self.rho)
        check_count("n_proxies", self.n_proxies, 0)
        check_positive("sigma", self.sigma)
        if self.s * (1 + self.n_proxies) > self.p:
            raise InputError(
                f"s = {self.s} true variables with {self.n_proxies} proxies each do not fit among "
                f"p = {self.p} variables. Lower s or n_proxies, or raise p."
            )

    def draw(self, rng: np.random.Generator) -> Sample:
        """Draw one data set. Positions are random, so that column order favours no variable."""
        families = rng.choice(self.p, (self.s, 1 + self.n_proxies), replace=False)
        true, proxies = families[:, 0], families[:, 1:]
        X = rng.standard_normal((self.n, self.p))
        X[:, proxies] = self.rho * X[:, true, None] + math.sqrt(1 - self.rho**2) * X[:, proxies]
        beta = np.zeros(self.p)
        beta[true] = 1.0
        y = X @ beta + self.sigma * rng.standard_normal(self.n)
        return Sample(X, y, beta, self.sigma, partial(self._variance_of, true, proxies))

    def _variance_of(self, true: Indices, proxies: Indices, b: Floats) -> float:
        on_sources = b.astype(float)
        on_sources[true] += self.rho * b[proxies].sum(axis=1)
        on_sources[proxies] *= math.sqrt(1 - self.rho**2)
        return float(on_sources @ on_sources)


@dataclass(frozen=True, kw_only=True)
class Autoregressive(Independent):
    """Correlation ρ^|i - j| along all p columns, and a random support."""

    rho: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_correlation(self.rho)

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        shocks = super().draw_columns(rng)
        shocks[:, 1:] *= math.sqrt(1 - self.rho**2)
        return np.ascontiguousarray(lfilter([1.0], [1.0, -self.rho], shocks, axis=1))

    def variance_of(self, b: Floats) -> float:
        return float(2 * b @ lfilter([1.0], [1.0, -self.rho], b) - b @ b)


@dataclass(frozen=True, kw_only=True)
class LatentFactors(Independent):
    """A share ρ of each column's variance comes from `n_factors` factors common to all columns.

    Each column's loadings point in a random direction, drawn afresh for each replicate.
    """

    rho: float
    n_factors: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("n_factors", self.n_factors, 1)
        if not isinstance(self.rho, Real) or not 0 <= self.rho < 1:
            raise InputError(
                f"rho = {self.rho!r} is no share of variance. Choose rho from 0 to below 1."
            )

    def draw(self, rng: np.random.Generator) -> Sample:
        loadings = rng.standard_normal((self.n_factors, self.p))
        loadings *= math.sqrt(self.rho) / np.linalg.norm(loadings, axis=0)
        X = math.sqrt(1 - self.rho) * self.draw_columns(rng)
        X += rng.standard_normal((self.n, self.n_factors)) @ loadings
        beta = np.zeros(self.p)
        beta[self.draw_support(rng)] = self.draw_coefficients(rng)
        variance_of = partial(self._variance_given, loadings)
        sigma = noise_level(variance_of(beta), self.snr, self.snr_scale)
        return Sample(X, X @ beta + sigma * self.draw_noise(rng, X), beta, sigma, variance_of)

    def _variance_given(self, loadings: Floats, b: Floats) -> float:
        return float((1 - self.rho) * (b @ b) + np.sum((loadings @ b) ** 2))


@dataclass(frozen=True, kw_only=True)
class Skewed(Block):
    """The exponentials of `Block`'s columns, standardised: log-normal, with skewness 6.2."""

    def draw_columns(self, rng: np.random.Generator) -> Floats:
        return (np.exp(super().draw_columns(rng) - 0.5) - 1) / math.sqrt(math.e - 1)

    def variance_of(self, b: Floats) -> float:
        correlation = math.expm1(self.rho) / math.expm1(1)
        sums = np.add.reduceat(b, self._block_starts())
        return float((1 - correlation) * (b @ b) + correlation * (sums @ sums))


@dataclass(frozen=True, kw_only=True)
class HeavyTails(Block):
    """As `Block`, with noise from Student's t with 3 degrees of freedom."""

    def draw_noise(self, rng: np.random.Generator, X: Floats) -> Floats:
        return rng.standard_t(3, self.n) / math.sqrt(3)


@dataclass(frozen=True, kw_only=True)
class Heteroscedastic(Block):
    """As `Block`, with noise whose standard deviation is proportional to |first column|."""

    def draw_noise(self, rng: np.random.Generator, X: Floats) -> Floats:
        return np.abs(X[:, 0]) * rng.standard_normal(self.n)


@dataclass(frozen=True, kw_only=True)
class RandomSigns(Group):
    """As `Group`, with a random sign on each coefficient, so that neighbours mask each other."""

    def draw_coefficients(self, rng: np.random.Generator) -> Floats:
        return super().draw_coefficients(rng) * rng.choice([-1.0, 1.0], self.s)


@dataclass(frozen=True, kw_only=True)
class HalfGroup(Block):
    """As `Group`, but the support fills every other column of its blocks.

    A method that takes true neighbours as evidence for a variable selects the nulls between them.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.s > self.p:
            raise InputError(
                f"s = {self.s} true variables do not fit in half of p = {self.p} variables. "
                "Lower s or raise p."
            )

    def draw_support(self, rng: np.random.Generator) -> Indices:
        blocks = np.split(np.arange(self.p), self._block_starts()[1:])
        return np.concatenate([blocks[k] for k in rng.permutation(len(blocks))])[::2][: self.s]
