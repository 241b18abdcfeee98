"""Simulated genotypes with linkage disequilibrium.

Each of a subject's two chromosomes carries a hidden number u, uniform on (0, 1), and has the minor
allele of SNP j where u < f_j, that allele's frequency. From one SNP to the next, u is kept with
probability ρ and drawn afresh otherwise; it is always drawn afresh at the start of a block. So
Lewontin's D' is ρ^d at distance d within a block, and two allele counts have the covariance
2 ρ^d (min(f_j, f_k) - f_j f_k).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.core.records import LEFT_OUT
from sievelab.data.prepare.products import pairs_between, with_products
from sievelab.designs.noise import check_share
from sievelab.designs.response import Model, Simulated

MINOR_ALLELE_FREQUENCIES = (0.05, 0.5)


def draw_allele_counts(
    rng: np.random.Generator, n: int, frequencies: Floats, rho: float, block_size: int
) -> NDArray[np.int8]:
    """Draw counts 0, 1 or 2 of shape (n, p), in Fortran order, for p allele frequencies."""
    counts = np.empty((frequencies.size, n), dtype=np.int8)
    hidden = rng.random((-(-frequencies.size // block_size), 2, n), dtype=np.float32)
    for position in range(min(block_size, frequencies.size)):
        at_position = frequencies[position::block_size].astype(np.float32)
        hidden = hidden[: at_position.size]
        if position:
            redrawn = np.flatnonzero(rng.random(hidden.shape, dtype=np.float32) >= rho)
            hidden.reshape(-1)[redrawn] = rng.random(redrawn.size, dtype=np.float32)
        minor = (hidden < at_position[:, None, None]).view(np.int8)
        counts[position::block_size] = minor[:, 0] + minor[:, 1]
    return counts.T


def score_variance(b: Floats, frequencies: Floats, rho: float, block_size: int) -> float:
    """b'Σb, with Σ the covariance of the allele counts."""
    total = float(b**2 @ (2 * frequencies * (1 - frequencies)))
    position = np.arange(b.size) % block_size
    for distance in range(1, min(block_size, b.size)):
        left, right = frequencies[:-distance], frequencies[distance:]
        covariance = 2 * rho**distance * (np.minimum(left, right) - left * right)
        same_block = position[distance:] >= distance
        total += 2 * float((b[:-distance] * b[distance:]) @ (covariance * same_block))
    return total


def _check_linkage(rho: object, block_size: int) -> None:
    check_count("block_size", block_size, 1)
    check_share(rho, "linkage disequilibrium (D') of neighbouring SNPs")


@dataclass(frozen=True, kw_only=True)
class Genotypes(Simulated):
    """Allele counts, less their expectation, and s causal SNPs at random positions.

    Minor allele frequencies are U(0.05, 0.5). A causal SNP's effect is a random sign times
    U(0.1, 1) for each standard deviation of its count.
    """

    n: int
    p: int
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    rho: float = 0.95
    block_size: int = 25
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_factors(self.n, self.p)
        _check_linkage(self.rho, self.block_size)

    def draw_model(self, rng: np.random.Generator) -> Model:
        frequencies = rng.uniform(*MINOR_ALLELE_FREQUENCIES, self.p)

        def rows(rng: np.random.Generator) -> Floats:
            counts = draw_allele_counts(rng, self.n, frequencies, self.rho, self.block_size)
            return counts - 2 * frequencies

        def effects(rng: np.random.Generator) -> tuple[Floats, Indices]:
            causal, beta = rng.choice(self.p, self.s, replace=False), np.zeros(self.p)
            sizes = rng.choice([-1.0, 1.0], self.s) * rng.uniform(0.1, 1.0, self.s)
            beta[causal] = sizes / np.sqrt(2 * frequencies[causal] * (1 - frequencies[causal]))
            return beta, causal

        X, (beta, causal) = rows(rng), effects(rng)
        variance_of = partial(
            score_variance, frequencies=frequencies, rho=self.rho, block_size=self.block_size
        )
        return Model(X, beta, rows, variance_of, true=causal, new_beta=lambda rng: effects(rng)[0])


@dataclass(frozen=True, kw_only=True)
class GenotypeInteractions(Simulated):
    """A candidate-gene study: SNPs, then the pairwise products of two SNPs from each gene.

    A gene is one block of linkage disequilibrium. The defaults give Wasserman and Roeder's 296 SNPs
    in 30 genes and 1,770 products. Of the s signals, `true_products` are products and the others
    are SNPs. They have random signs and equal effects for each standard deviation, and the SNR
    refers to the variance of the drawn signal.
    """

    n: int
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    true_products: int = 0
    n_snps: int = 296
    gene_size: int = 10
    rho: float = 0.95
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        check_count("gene_size", self.gene_size, 2)
        check_count("n_snps", self.n_snps, 2)
        super().__post_init__()
        self.check_factors(self.n, self.n_snps)
        check_count("true_products", self.true_products, 0)
        _check_linkage(self.rho, self.gene_size)
        most = min(self.s, len(self._pairs()))
        if self.true_products > most:
            raise InputError(
                f"true_products = {self.true_products} is more than the signals (s) or the "
                f"products allow. Choose at most {most}."
            )

    def draw_model(self, rng: np.random.Generator) -> Model:
        frequencies = rng.uniform(*MINOR_ALLELE_FREQUENCIES, self.n_snps)
        X, names = self._draw_rows(rng, frequencies)
        means = X.mean(axis=0)
        X -= means
        spread = X.std(axis=0)
        varying = np.flatnonzero(spread > 1e-12)
        snps, products = varying[varying < self.n_snps], varying[varying >= self.n_snps]

        def effects(rng: np.random.Generator) -> tuple[Floats, Indices]:
            true_snps = rng.choice(snps, self.s - self.true_products, replace=False)
            true = np.append(true_snps, rng.choice(products, self.true_products, replace=False))
            beta = np.zeros(X.shape[1])
            beta[true] = rng.choice([-1.0, 1.0], self.s) / spread[true]
            return beta, true

        def rows(rng: np.random.Generator) -> Floats:
            return self._draw_rows(rng, frequencies)[0] - means

        beta, true = effects(rng)
        return Model(X, beta, rows, None, names, true, new_beta=lambda rng: effects(rng)[0])

    def _draw_rows(
        self, rng: np.random.Generator, frequencies: Floats
    ) -> tuple[Floats, tuple[str, ...]]:
        counts = draw_allele_counts(rng, self.n, frequencies, self.rho, self.gene_size)
        snps = [f"snp{j + 1}" for j in range(self.n_snps)]
        return with_products(counts.astype(float), snps, self._pairs())

    def _pairs(self) -> list[tuple[int, int]]:
        """All pairs among the first and last SNP of each gene, its two least linked."""
        starts = range(0, self.n_snps, self.gene_size)
        ends = {min(start + self.gene_size, self.n_snps) - 1 for start in starts}
        return pairs_between([[j] for j in sorted({*starts, *ends})])
