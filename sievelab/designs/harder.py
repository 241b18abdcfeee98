"""Designs that break the assumptions on which selection methods lean.

Columns have mean 0 and variance 1. Unless a design says otherwise, its support, coefficients and
noise are those of `sievelab.designs.blocks`.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.signal import lfilter

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count, check_positive
from sievelab.core.errors import InputError
from sievelab.core.sample import OPTION, Sample
from sievelab.designs.blocks import Block, Group, Independent
from sievelab.designs.noise import check_correlation, check_share
from sievelab.designs.response import Model, Simulated


@dataclass(frozen=True, kw_only=True)
class Proxies(Simulated):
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
        super().__post_init__()
        self.check_factors(self.n, self.p)
        check_correlation(self.rho)
        check_count("n_proxies", self.n_proxies, 0)
        if self.s * (1 + self.n_proxies) > self.p:
            raise InputError(
                f"s = {self.s} true variables with {self.n_proxies} proxies each do not fit among "
                f"p = {self.p} variables. Lower s or n_proxies, or raise p."
            )

    def draw_model(self, rng: np.random.Generator) -> Model:
        """Positions are random, so that column order favours no variable."""
        families = rng.choice(self.p, (self.s, 1 + self.n_proxies), replace=False)
        true, proxies = families[:, 0], families[:, 1:]
        rows = partial(self._draw_rows, true, proxies)
        beta = np.zeros(self.p)
        beta[true] = 1.0
        return Model(rows(rng), beta, rows, partial(self._variance_of, true, proxies))

    def _draw_rows(self, true: Indices, proxies: Indices, rng: np.random.Generator) -> Floats:
        X = rng.standard_normal((self.n, self.p))
        X[:, proxies] = self.rho * X[:, true, None] + math.sqrt(1 - self.rho**2) * X[:, proxies]
        return X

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
        check_share(self.rho, "share of variance")

    def draw_model(self, rng: np.random.Generator) -> Model:
        loadings = rng.standard_normal((self.n_factors, self.p))
        loadings *= math.sqrt(self.rho) / np.linalg.norm(loadings, axis=0)
        rows = partial(self._draw_rows, loadings)
        X, beta = rows(rng), self.draw_beta(rng)
        return Model(
            X, beta, rows, partial(self._variance_given, loadings), new_beta=self.draw_beta
        )

    def _draw_rows(self, loadings: Floats, rng: np.random.Generator) -> Floats:
        X = math.sqrt(1 - self.rho) * self.draw_columns(rng)
        X += rng.standard_normal((self.n, self.n_factors)) @ loadings
        return X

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
class _OtherNoise(Block):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.family != "gaussian":
            raise InputError(
                f"It differs from 'block' only in its added noise, and a {self.family} response "
                "has none. Use 'block', or keep the two apart with `cells:`."
            )


@dataclass(frozen=True, kw_only=True)
class HeavyTails(_OtherNoise):
    """As `Block`, with noise from Student's t with `df` degrees of freedom.

    At df ≤ 2 the noise has no variance. Then `sigma` must be given, and is its scale.
    """

    df: float = field(default=3, metadata=OPTION)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("df", self.df)
        if self.df <= 2 and self.sigma is None:
            raise InputError(
                f"With df = {self.df} the noise has no variance, and so no snr. "
                "Choose df above 2, or set sigma, which is then the noise's scale."
            )

    def draw(
        self, rng: np.random.Generator, fixed_rng: np.random.Generator | None = None
    ) -> Sample:
        sample = super().draw(rng, fixed_rng)
        return sample if self.df > 2 else replace(sample, sigma=None)

    def draw_noise(self, rng: np.random.Generator, X: Floats) -> Floats:
        variance = self.df / (self.df - 2) if self.df > 2 else 1
        return rng.standard_t(self.df, len(X)) / math.sqrt(variance)


@dataclass(frozen=True, kw_only=True)
class Heteroscedastic(_OtherNoise):
    """As `Block`, with noise whose standard deviation is proportional to |first column|."""

    def draw_noise(self, rng: np.random.Generator, X: Floats) -> Floats:
        return np.abs(X[:, 0]) * rng.standard_normal(len(X))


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
