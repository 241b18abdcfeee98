import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sievelab.numerics.inference.group_permutation import WithoutGroup, group_permutation_test
from sievelab.numerics.inference.permutation import draw_permutations, permutation_test
from sievelab.numerics.lasso.groups import members_of
from sievelab.numerics.ridge.fit import fit_ridge


def problem(n, m, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, m)) + rng.normal(size=(n, 1))
    y = 1.5 * X[:, 0] + rng.normal(size=n)
    return X - X.mean(axis=0), y - y.mean(), 10 ** rng.uniform(-1, 2.5, m)


def rss(X, y, penalty):
    residual = y - X @ np.linalg.solve(X.T @ X + np.diag(penalty), y @ X)
    return residual @ residual


def refitted_f(X, y, penalty, members, order):
    permuted = X.copy()
    permuted[:, members] = X[order][:, members]
    full = rss(permuted, y, penalty)
    return (rss(np.delete(X, members, axis=1), y, np.delete(penalty, members)) - full) / full


def assert_equals_refits(X, y, penalty, groups, count):
    n = len(y)
    tested = group_permutation_test(
        fit_ridge(X, y, penalty), groups, count, np.random.default_rng(1)
    )
    orders = draw_permutations(np.random.default_rng(1), count, n)
    for members, statistic, pvalue in zip(groups, *tested[1:], strict=True):
        own = refitted_f(X, y, penalty, members, np.arange(n))
        permuted = np.array([refitted_f(X, y, penalty, members, order) for order in orders])
        assert statistic == pytest.approx(max(own, 0), abs=1e-10)
        assert pvalue == (1 + np.sum(permuted >= own - 1e-11)) / (count + 1)
    return tested


@pytest.mark.parametrize(
    ("n", "sizes"), [(40, [3, 1, 5, 2]), (15, [4, 20, 1, 6]), (30, [7])], ids=str
)
def test_it_equals_a_brute_force_refit(n, sizes):
    labels = np.random.default_rng(2).permutation(np.repeat(np.arange(len(sizes)), sizes))
    tested = assert_equals_refits(*problem(n, len(labels)), members_of(labels), 150)
    assert len(set(tested.pvalues)) == len(sizes)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(4, 20), st.lists(st.integers(0, 3), min_size=1))
def test_any_groups_equal_a_brute_force_refit(seed, n, labels):
    assert_equals_refits(*problem(n, len(labels), seed), members_of(np.array(labels)), 20)


def test_duplicate_and_constant_columns():
    X, y, penalty = problem(25, 6)
    X[:, 1], X[:, 3], X[:, 5] = X[:, 0], X[:, 0], 0
    tested = assert_equals_refits(X, y, penalty, members_of(np.array([0, 0, 1, 1, 1, 2])), 60)
    assert tested.pvalues[2] == 1


def test_each_permuted_gain_is_that_of_a_refit():
    X, y, penalty = problem(20, 9)
    members, orders = np.array([1, 4, 5]), draw_permutations(np.random.default_rng(0), 10, 20)
    without = rss(np.delete(X, members, axis=1), y, np.delete(penalty, members))
    gains = WithoutGroup(fit_ridge(X, y, penalty), members).gains(orders)
    expected = [refitted_f(X, y, penalty, members, order) for order in orders]
    np.testing.assert_allclose(gains / (without - gains), expected, atol=1e-11)


@pytest.mark.parametrize("stop_at", [None, 10])
def test_groups_of_one_are_the_test_of_single_columns(stop_at):
    fit = fit_ridge(*problem(30, 8))
    singles = members_of(np.arange(8))
    by_group = group_permutation_test(fit, singles, 1500, np.random.default_rng(3), stop_at)
    by_column = permutation_test(fit, 1500, np.random.default_rng(3), stop_at)
    np.testing.assert_array_equal(by_group.pvalues, by_column.pvalues)
    np.testing.assert_allclose(by_group.statistics, by_column.statistics, atol=1e-12)


def test_a_null_group_of_correlated_columns_is_rejected_at_the_level():
    rng, count = np.random.default_rng(0), 500
    pvalues = np.empty(count)
    for replicate in range(count):
        X = rng.normal(size=(30, 6))
        X[:, 2:] += 2 * rng.normal(size=(30, 1))
        y = X[:, 0] + rng.normal(size=30)
        fit = fit_ridge(X - X.mean(axis=0), y - y.mean(), np.full(6, 5.0))
        pvalues[replicate] = group_permutation_test(fit, [np.arange(2, 6)], 39, rng).pvalues[0]
    assert abs(np.mean(pvalues <= 0.1) - 0.1) < 3 * np.sqrt(0.1 * 0.9 / count)
