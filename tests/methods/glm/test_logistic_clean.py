import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import sievelab
from sievelab import LogisticScreenAndClean
from sievelab.designs.blocks import Block, Independent
from sievelab.methods.glm.logistic_clean import residual_t_test, ridge_logistic


def test_the_ridge_fit_solves_its_score_equations():
    sample = Independent(n=60, p=4, s=2, snr=2, family="binomial").draw(np.random.default_rng(0))
    penalty = np.array([0.1, 1, 5, 50])
    coef, intercept = ridge_logistic(sample.X, sample.y, penalty)
    residuals = sample.y - expit(sample.X @ coef + intercept)
    np.testing.assert_allclose(residuals @ sample.X, penalty * coef, atol=1e-5)
    assert abs(residuals.sum()) < 1e-5


def test_null_p_values_are_uniform_even_where_the_classes_are_separable():
    design, pvalues = Block(n=24, p=8, rho=0.5, beta=[3, -3], family="binomial"), []
    for seed in range(40):
        sample = design.draw(np.random.default_rng(seed))
        tested = residual_t_test(sample.X - sample.X.mean(axis=0), sample.y, np.full(8, 0.5))
        pvalues += list(tested.pvalues[2:])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_another_response_is_not_applicable():
    for y in (np.arange(20.0), np.ones((20, 2))):
        with pytest.raises(sievelab.NotApplicableError, match="0 and 1"):
            LogisticScreenAndClean().fit(np.eye(20), y)


@pytest.mark.system
@pytest.mark.parametrize(("kind", "factors"), [(Independent, {}), (Block, {"rho": 0.5})])
def test_it_holds_its_level_and_finds_variables(kind, factors):
    design, rates = kind(n=300, p=100, s=5, snr=4, family="binomial", **factors), []
    for seed in range(60):
        sample = design.draw(np.random.default_rng(seed))
        selected = LogisticScreenAndClean(cv=3, random_state=seed).fit(sample.X, sample.y).support_
        false = np.sum(selected & ~sample.support) / max(selected.sum(), 1)
        rates.append((false, selected[sample.support].mean()))
    (fdr, sensitivity), (error, _) = np.mean(rates, axis=0), stats.sem(rates)
    print(f"{kind.__name__}: FDR {fdr:.3f} ± {error:.3f}, sensitivity {sensitivity:.3f}")
    assert fdr <= 0.05 + 2 * error and sensitivity > 0.3
