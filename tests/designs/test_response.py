import inspect

import numpy as np
import pytest
from hydra.utils import get_object
from scipy import stats
from sklearn.linear_model import LogisticRegression, PoissonRegressor

import sievelab
from sievelab.api import prepare
from sievelab.designs.blocks import Block, Independent
from sievelab.designs.genotypes import GenotypeInteractions, Genotypes
from sievelab.designs.harder import HeavyTails, LatentFactors, Proxies
from sievelab.designs.response import Simulated
from sievelab.designs.situations import Expression
from sievelab.methods.glm.families import mean_deviance
from sievelab.study.config import catalog
from tests.helpers.studies import write_study

FACTORS = {"n": 130, "p": 60, "s": 3, "rho": 0.5, "snr": 2, "effect": 1, "n_snps": 20}
TARGETS = {
    name: get_object(entry["_target_"])
    for name, entry in catalog.entries("design").items()
    if "matrix" not in entry and name != "diabetes"
}
TARGETS["expression"] = Expression


def draw(kind, seed=0, **options):
    given = FACTORS | {"matrix": np.random.default_rng(0).normal(size=(130, 70))}
    factors = {k: v for k, v in given.items() if k in inspect.signature(kind).parameters}
    return kind(**factors | options).draw(np.random.default_rng(seed))


@pytest.mark.parametrize("name", [k for k, kind in TARGETS.items() if issubclass(kind, Simulated)])
def test_every_design_takes_the_options_and_further_rows_change_nothing(name):
    kind = TARGETS[name]
    plain, fuller = draw(kind), draw(kind, n_validation=200, n_test=7)
    np.testing.assert_array_equal(plain.y, fuller.y)
    X, y = fuller.validation
    assert X.shape == (200, plain.X.shape[1]) and not np.isin(y, plain.y).any()
    assert len(fuller.extras["test_set"]()[1]) == 7
    fixed = draw(kind, beta=[0.5, 0, -1], sigma=3)
    assert (fixed.beta[:3].tolist(), fixed.support.sum(), fixed.sigma) == ([0.5, 0, -1], 2, 3)
    if name not in ("heavy_tails", "heteroscedastic", "related"):
        assert stats.kstest((y - X @ plain.beta) / plain.sigma, "norm").pvalue > 1e-3
        assert draw(kind, family="cox").y.shape == (len(plain.X), 2)


@pytest.mark.parametrize("kind", [Block, Proxies, LatentFactors, Genotypes, GenotypeInteractions])
def test_further_rows_have_the_covariance_of_their_own_replicate(kind):
    sample = draw(kind, n=4000, n_validation=4000)
    gap = np.cov(sample.X.T) - np.cov(sample.validation[0].T)
    assert np.abs(gap).max() < 0.15 * sample.X.var(axis=0).max()


def test_a_fixed_beta_keeps_the_snr_or_has_unit_noise():
    at_snr = draw(Block, beta=[1, 1])
    assert at_snr.sigma**2 == pytest.approx((2 + 2 * 0.5) / 2)
    assert Independent(n=5, p=3, beta=[2]).draw(np.random.default_rng(0)).sigma == 1
    equal = draw(Block, beta=0.3)
    assert equal.beta[draw(Block).support].tolist() == [0.3] * 3


@pytest.mark.parametrize(
    ("family", "oracle"),
    [("binomial", LogisticRegression(C=np.inf)), ("poisson", PoissonRegressor(alpha=0))],
)
def test_maximum_likelihood_finds_the_true_coefficients(family, oracle):
    sample = draw(Block, n=20_000, p=4, s=2, snr=1, family=family)
    assert sample.variance_of(sample.beta) == pytest.approx(1) and sample.sigma is None
    oracle.fit(sample.X, sample.y)
    np.testing.assert_allclose(np.ravel(oracle.coef_), sample.beta, atol=0.08)
    assert abs(oracle.intercept_) < 0.06


@pytest.mark.parametrize("share", [0, 0.3, 0.8])
def test_cox_times_are_censored_in_their_share_and_follow_their_hazard(share):
    sample = draw(Block, n=5000, p=4, family="cox", censoring=share)
    (time, event), predictor = sample.y.T, sample.X @ sample.beta
    assert 1 - event.mean() == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 5000))
    # The events less their cumulative hazards are a martingale.
    assert abs((event - time * np.exp(predictor)).sum()) < 3 * np.sqrt(event.sum())
    assert mean_deviance("cox", sample.y, np.outer([0.8, 1, 1.2], predictor)).argmin() == 1


@pytest.mark.parametrize(("df", "scale"), [(3, 3**-0.5), (10, 0.8**0.5), (1, 1)])
def test_heavy_tails_have_their_degrees_of_freedom(df, scale):
    sample = draw(HeavyTails, n=20_000, p=3, df=df, sigma=2)
    noise = (sample.y - sample.X @ sample.beta) / 2
    assert stats.kstest(noise, stats.t(df, scale=scale).cdf).pvalue > 0.01
    assert sample.sigma == (2 if df > 2 else None)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (Block, {"family": "binomal"}, "Did you mean 'binomial'"),
        (Block, {"beta": [1] * 61}, "61 values"),
        (Block, {"beta": "big"}, "finite number"),
        (Block, {"beta": [0]}, "Set sigma"),
        (Block, {"snr": None}, "needs the factor 'snr'"),
        (Block, {"s": None}, "needs the factor 's'"),
        (Block, {"censoring": 1}, "share"),
        (Block, {"family": "poisson", "snr": 900}, "too large"),
        (HeavyTails, {"df": 2}, "no variance"),
        (HeavyTails, {"family": "cox"}, "Use 'block'"),
    ],
)
def test_bad_options_are_refused(kind, options, message):
    with pytest.raises(sievelab.InputError, match=message):
        draw(kind, **options)


def factors_by_design(study):
    return {cell.name: set(cell.factors) for cell in prepare(study).cells}


def test_an_option_is_a_factor_that_retires_the_one_it_replaces(tmp_path):
    grid = {"family": ["gaussian", "cox"], "sigma": [1, 2]}
    study = write_study(tmp_path, grid=grid, designs={"block": {"beta": [1, 2]}})
    assert factors_by_design(study) == {
        "ind": {"n", "p", "s", "family", "sigma"},
        "block": {"n", "p", "rho", "family", "sigma"},
    }


def test_an_axis_that_another_part_takes_stays_with_that_part(tmp_path, caplog):
    plugins = "def mine(X, y, beta):\n    return [0]\n"
    grid = {"design": ["ind", "proxies"], "p": 30, "sigma": [1, 2], "beta": 1, "method": "mine"}
    study = write_study(tmp_path, plugins, grid=grid, methods={"mine": {"_target_": "own.mine"}})
    assert factors_by_design(study) == {
        "ind": {"n", "p", "s", "snr"},
        "proxies": {"n", "p", "s", "rho", "sigma"},
    }
    assert "add sigma: ${grid.sigma}" in caplog.text
