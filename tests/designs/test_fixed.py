"""Each built-in design holds its parts fixed, and keeps its draws along snr and rho."""

import inspect

import numpy as np
import pytest
from hydra.utils import get_object

import sievelab
from sievelab.data.matrix import Matrix
from sievelab.designs.planted import Planted, PlantedWindow
from sievelab.designs.situations import Expression
from sievelab.study.config import catalog

VALUES = np.random.default_rng(0).normal(size=(150, 70))
FACTORS = {"n": 130, "p": 60, "s": 3, "rho": 0.5, "snr": 2, "effect": 1, "n_snps": 20}
FACTORS["matrix"] = Matrix(VALUES, tuple(f"x{j}" for j in range(70)))
KINDS = {
    name: get_object(entry["_target_"])
    for name, entry in catalog.entries("design").items()
    if "matrix" not in entry and name != "diabetes"
} | {"expression": Expression, "planted": Planted, "planted_window": PlantedWindow}
# X leaves these no choice of coefficients.
ONE_BETA = ("null", "triangle", "triangle_ar", "triangle_hub", "unfaithful", "proxies")


def draw(name, seed=0, **options):
    known = inspect.signature(KINDS[name]).parameters
    design = KINDS[name](**{k: x for k, x in FACTORS.items() if k in known} | options)
    return design.draw(np.random.default_rng(seed), np.random.default_rng(99))


def noise(sample):
    return (sample.y - sample.X @ sample.beta) / sample.sigma


def taking(factor):
    return [name for name, kind in KINDS.items() if factor in inspect.signature(kind).parameters]


@pytest.mark.parametrize("name", KINDS)
def test_what_is_fixed_stays_and_the_rest_varies(name):
    for fixed in (["X"], ["beta"], ["X", "beta"]):
        first, second = (draw(name, seed, fixed=fixed) for seed in (0, 1))
        assert np.array_equal(first.X, second.X) == ("X" in fixed or name == "planted")
        assert np.array_equal(first.beta, second.beta) == ("beta" in fixed or name in ONE_BETA)
        assert not np.allclose(noise(first), noise(second))
        if name in taking("snr") and first.variance_of:
            assert first.variance_of(first.beta) / first.sigma**2 == pytest.approx(2)
        # The noise would hold the signal if that came from other coefficients.
        assert 0.4 < np.median(np.abs(noise(first))) < 0.9 or name == "heteroscedastic"


def test_a_fixed_design_needs_its_generator():
    with pytest.raises(sievelab.InputError, match="fixed_rng"):
        KINDS["null"](n=5, p=2, fixed="X").draw(np.random.default_rng(0))


@pytest.mark.parametrize("name", taking("snr"))
def test_along_snr_only_the_scale_of_the_noise_changes(name):
    low, high = draw(name, snr=1), draw(name, snr=9)
    assert np.array_equal(low.X, high.X) and np.array_equal(low.beta, high.beta)
    np.testing.assert_allclose(noise(low), noise(high), atol=1e-9)


@pytest.mark.parametrize("name", [x for x in taking("rho") if not x.startswith(("geno", "poly"))])
def test_along_rho_the_data_change_smoothly(name):
    first, near = draw(name, rho=0.5), draw(name, rho=0.5001)
    assert np.array_equal(first.beta, near.beta) and not np.array_equal(first.X, near.X)
    np.testing.assert_allclose(first.X, near.X, atol=0.02)
    np.testing.assert_allclose(noise(first), noise(near), atol=0.02)


def test_genotypes_keep_a_fixed_beta_along_rho():
    first, other = (draw("genotypes", rho=rho, fixed="beta") for rho in (0.2, 0.9))
    np.testing.assert_array_equal(first.beta, other.beta)
