import numpy as np
import pytest

from sievelab.core.errors import InputError
from sievelab.designs.triangle import CorrelatedTriangle, HubTriangle, Null, Triangle, Unfaithful


def draw(design):
    return design.draw(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("p", "delta", "first"), [(100, None, 4.5), (1000, None, 13.5), (9, 2, 18)]
)
def test_triangle_has_nine_falling_coefficients(p, delta, first):
    beta = draw(Triangle(n=5, p=p, delta=delta)).beta
    np.testing.assert_allclose(beta[:9], np.linspace(first, first / 9, 9))
    assert not beta[9:].any()


@pytest.mark.parametrize("design", [Null, Triangle, CorrelatedTriangle, HubTriangle, Unfaithful])
def test_noise_and_variance_match_the_draws(design):
    n = 20_000
    sample = draw(design(n=n, p=10))
    assert np.var(sample.y - sample.X @ sample.beta) == pytest.approx(1, rel=4 * np.sqrt(2 / n))
    for b in (np.arange(10.0), np.pad([0, 0.95, 0, -1], (0, 6))):
        assert np.var(sample.X @ b) == pytest.approx(sample.variance_of(b), rel=4 * np.sqrt(2 / n))


def test_correlation_falls_with_distance():
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    X = draw(CorrelatedTriangle(n=10_000, p=30)).X
    np.testing.assert_allclose(np.corrcoef(X.T), 0.5**lags, atol=4.5 / 100)


def test_columns_are_correlated_through_the_hub():
    expected = np.full((30, 30), 0.25)
    expected[0] = expected[:, 0] = 0.5
    np.fill_diagonal(expected, 1)
    X = draw(HubTriangle(n=10_000, p=30)).X
    np.testing.assert_allclose(np.cov(X.T), expected, atol=4.5 * np.sqrt(2) / 100)


def test_unfaithful_columns_follow_their_parents():
    sample = draw(Unfaithful(n=5000, p=10))
    for child, parent in [(1, 0), (2, 0), (3, 1)]:
        spread = np.std(sample.X[:, child] - 0.95 * sample.X[:, parent])
        assert spread == pytest.approx(0.01, rel=4 / 100)
    assert list(sample.beta[:3]) == [10, -10, 0]


@pytest.mark.parametrize(
    ("design", "factors", "message"),
    [
        (Triangle, {"p": 8}, "variables. must be .* at least 9"),
        (Triangle, {"delta": 0}, "delta must be"),
        (CorrelatedTriangle, {"rho": 1}, "positive definite"),
        (Unfaithful, {"p": 3}, "variables. must be .* at least 4"),
        (Unfaithful, {"tau": -1}, "tau must be"),
        (Null, {"n": 1}, "number of rows"),
    ],
)
def test_bad_factors_are_named(design, factors, message):
    with pytest.raises(InputError, match=message):
        design(**{"n": 20, "p": 10} | factors)
