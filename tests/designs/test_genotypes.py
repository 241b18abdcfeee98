import numpy as np
import pytest

from sievelab import InputError
from sievelab.designs.genotypes import (
    GenotypeInteractions,
    Genotypes,
    draw_allele_counts,
    score_variance,
)


def covariance(f, rho, block_size):
    j = np.arange(f.size)
    same_block = j[:, None] // block_size == j // block_size
    return 2 * rho ** abs(j[:, None] - j) * (np.minimum.outer(f, f) - np.outer(f, f)) * same_block


def test_counts_are_in_hardy_weinberg_equilibrium_with_the_stated_covariance():
    rng, n = np.random.default_rng(0), 40_000
    f = rng.uniform(0.05, 0.5, 11)
    counts = draw_allele_counts(rng, n, f, 0.8, 4)
    for count, share in enumerate([(1 - f) ** 2, 2 * f * (1 - f), f**2]):
        error = np.sqrt(share * (1 - share) / n)
        assert (abs((counts == count).mean(axis=0) - share) < 4 * error).all()
    centred = counts - 2 * f
    products = centred[:, :, None] * centred[:, None, :]
    error = products.std(axis=0) / np.sqrt(n)
    assert (abs(products.mean(axis=0) - covariance(f, 0.8, 4)) < 4 * error).all()


@pytest.mark.parametrize("p, block_size", [(11, 4), (3, 25), (5, 1), (1, 3)])
def test_score_variance_is_the_quadratic_form(p, block_size):
    rng = np.random.default_rng(1)
    f, b = rng.uniform(0.05, 0.5, p), rng.normal(size=p)
    expected = b @ covariance(f, 0.9, block_size) @ b
    assert score_variance(b, f, 0.9, block_size) == pytest.approx(expected)


def test_the_noise_gives_the_snr():
    n = 20_000
    sample = Genotypes(n=n, p=30, s=4, snr=2).draw(np.random.default_rng(2))
    signal = sample.X @ sample.beta
    assert sample.support.sum() == 4
    assert abs(np.mean(signal**2) - 2 * sample.sigma**2) < 4 * np.std(signal**2) / np.sqrt(n)
    assert np.std(sample.y - signal) == pytest.approx(sample.sigma, rel=4 / np.sqrt(2 * n))


def test_the_candidate_gene_design_has_the_papers_shape():
    sample = GenotypeInteractions(n=860, s=3, snr=0.1, true_products=1).draw(
        np.random.default_rng(3)
    )
    assert sample.X.shape == (860, 296 + 1770)
    assert (sample.support[:296].sum(), sample.support[296:].sum()) == (2, 1)
    assert sample.names[296] == "snp1:snp10"
    product = sample.X[:, 0] * sample.X[:, 9]
    np.testing.assert_allclose(sample.X[:, 296], product - product.mean(), atol=1e-12)
    assert np.var(sample.X @ sample.beta) / sample.sigma**2 == pytest.approx(0.1)


def test_bad_factors_are_refused():
    with pytest.raises(InputError, match="linkage disequilibrium"):
        Genotypes(n=10, p=10, s=1, snr=1, rho=-0.5)
    with pytest.raises(InputError, match="at most 3"):
        GenotypeInteractions(n=10, s=3, snr=1, true_products=4)
