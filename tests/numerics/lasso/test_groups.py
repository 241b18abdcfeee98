import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet, ElasticNetCV

from sievelab.numerics.lasso.groups import GroupPath, cross_validate_groups, group_sizes
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.inputs import regression


def solved(X, y, labels, l1_ratio, alpha):
    path = GroupPath(X, y, labels, l1_ratio)
    assert path.solve(alpha, 1e-12)
    return path.coef()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(4, 25),
    labels=st.lists(st.integers(0, 5), min_size=3, max_size=30),
    l1_ratio=st.sampled_from([1.0, 0.5, 0.05]),
    share=st.floats(0.02, 0.95),
)
def test_the_optimality_conditions_hold(seed, n, labels, l1_ratio, share):
    rng, labels = np.random.default_rng(seed), np.unique(labels, return_inverse=True)[1]
    X = rng.normal(size=(n, len(labels))) + rng.normal(size=(n, 1)) + 3
    X[:, 1], X[:, 2] = X[:, 0], 7  # a copy and a constant
    y = X[:, 0] + rng.normal(size=n)
    Z, response = X - X.mean(axis=0), y - y.mean()
    largest = group_sizes(response @ Z / n, labels).max()
    alpha = share * largest / l1_ratio
    coef = solved(X, y, labels, l1_ratio, alpha)
    slopes = (response - Z @ coef) @ Z / n - alpha * (1 - l1_ratio) * coef
    sizes = group_sizes(coef, labels)
    active = sizes > 0
    expected = alpha * l1_ratio * coef[active] / sizes[active]
    np.testing.assert_allclose(slopes[active], expected, atol=1e-8 * largest)
    assert group_sizes(slopes, labels).max() <= alpha * l1_ratio + 1e-8 * largest
    assert active.any() and coef[2] == 0


def test_groups_of_one_give_the_elastic_net_of_scikit_learn():
    X, y = regression(40, 60, noise=1.0, rho=0.5)
    expected = ElasticNet(0.2, l1_ratio=0.3, tol=1e-14, max_iter=10**6).fit(X, y).coef_
    np.testing.assert_allclose(solved(X, y, np.arange(60), 0.3, 0.2), expected, atol=1e-8)


def test_tuning_equals_that_of_scikit_learn():
    X, y = regression(50, 30, noise=1.5, rho=0.5)
    X, y, folds = X - X.mean(axis=0), y - y.mean(), make_folds(50, 5, 0)
    options = {"l1_ratio": 0.5, "floor": 0.01, "early_stop": False}
    tuned = cross_validate_groups(X, y, np.arange(30), folds, **options)
    alphas = np.abs(y @ X).max() / 25 * np.geomspace(1, 0.01, 25)
    expected = ElasticNetCV(alphas=alphas, cv=folds, tol=1e-13, max_iter=10**6).fit(X, y)
    assert tuned.alpha == pytest.approx(expected.alpha_) and not tuned.at_floor
    np.testing.assert_allclose(tuned.coef, expected.coef_, atol=1e-7)


@pytest.mark.system
def test_the_group_lasso_equals_that_of_skglm():
    from skglm import GroupLasso

    X, y = regression(40, 60, noise=1.0, rho=0.5)
    labels = np.repeat(np.arange(5), [1, 4, 45, 2, 8])
    groups = [np.flatnonzero(labels == label).tolist() for label in range(5)]
    weights = np.sqrt(np.bincount(labels))
    expected = GroupLasso(groups, 0.1, weights=weights, tol=1e-12).fit(X, y).coef_
    np.testing.assert_allclose(solved(X, y, labels, 1.0, 0.1), expected, atol=1e-7)
