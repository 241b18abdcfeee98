"""Each family's derivatives and deviance, and the linear algebra under the Newton steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sievelab.methods.glm.families import mean_deviance
from sievelab.numerics.glm import families
from sievelab.numerics.glm.cox import CURVATURE_ROWS
from sievelab.numerics.jit.exponential import exponential
from sievelab.numerics.linalg.cholesky import factorize
from tests.helpers.hard_responses import RESPONSES
from tests.helpers.kkt import score_residuals

N = 23


def derivatives(response, counts, predictor):
    residual, curvature = np.empty(N), np.empty((CURVATURE_ROWS, N))
    families.differentiate(response, counts, predictor, residual, curvature)
    return residual, curvature


@pytest.mark.parametrize("name", RESPONSES, ids=" ".join)
def test_counts_stand_for_rows_that_are_left_out_or_repeated(name):
    rng, family = np.random.default_rng(0), name[0]
    y, predictor = RESPONSES[name](rng, rng.normal(size=N)), rng.normal(size=N)
    counts, response = rng.integers(3, size=N), families.as_response(family, y, N)
    rows, counts = np.arange(N).repeat(counts), counts.astype(float)

    def expected_residual(predictor):
        return np.bincount(rows, score_residuals(family, y[rows], predictor[rows]), N)

    residual, curvature = derivatives(response, counts, predictor)
    np.testing.assert_allclose(residual, expected_residual(predictor), rtol=1e-12, atol=1e-13)
    expected = len(rows) * mean_deviance(family, y[rows], predictor[None, rows])[0]
    assert families.deviance(response, counts, predictor) == pytest.approx(expected)

    vector, product = rng.normal(size=N), np.empty(N)
    families.times_hessian(response, curvature, vector, product)
    down, up = (expected_residual(predictor + step * vector) for step in (-1e-4, 1e-4))
    noise = 1e-6 + 1e-11 * np.abs(residual).max()
    np.testing.assert_allclose(product, (down - up) / 2e-4, rtol=1e-6, atol=noise)


def test_cox_residuals_keep_their_digits_where_the_hazards_overflow():
    rng = np.random.default_rng(0)
    y = np.column_stack([np.arange(N), np.ones(N)])
    predictor = -2000.0 * (np.arange(N) // 3) + rng.normal(size=N)
    residual, _ = derivatives(families.as_response("cox", y, N), np.ones(N), predictor)
    np.testing.assert_allclose(residual, score_residuals("cox", y, predictor), atol=1e-11)


@given(st.floats(-300, 300))
def test_the_exponential_is_numpys(x):
    assert exponential(x) == pytest.approx(np.exp(x), rel=1e-15 * (1 + abs(x)), abs=0)


def test_the_exponential_stays_finite_and_positive():
    assert exponential(np.inf) == exponential(300) and exponential(-1e9) == exponential(-300) > 0


@pytest.mark.parametrize("k", [1, 3, 4, 8, 13, 30])
def test_the_factor_is_numpys(k):
    X, R = np.random.default_rng(k).normal(size=(40, k)), np.full((32, 32), np.nan)
    R[np.triu_indices(k)] = (X.T @ X)[np.triu_indices(k)]
    factorize(R, k, np.zeros(k))
    np.testing.assert_allclose(np.triu(R[:k, :k]), np.linalg.cholesky(X.T @ X).T, atol=1e-12)
