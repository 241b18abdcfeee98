import numpy as np
import pytest
from scipy import stats

from sievelab import InputError, MirrorStatistics, MultiSplit
from sievelab.methods.multi_split import screened_splits
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression

METHODS = [
    MultiSplit(n_splits=2, random_state=0),
    MultiSplit(n_splits=2, cleaner="adaptive_ridge", n_permutations=50, random_state=0),
    MirrorStatistics(n_splits=2, random_state=0),
]


@pytest.mark.parametrize("method", METHODS[::2])
def test_estimator_contract(method):
    assert_estimator_contract(method)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    for method in METHODS:
        assert_handles_awkward_input(method, name)


def plain_least_squares(X, y, split):
    rows, variables = split.clean_rows, split.screen.variables
    A = np.column_stack([np.ones(len(rows)), X[rows][:, variables]])
    coef, (rss,), *_ = np.linalg.lstsq(A, y[rows])
    df = len(rows) - A.shape[1]
    t = coef / np.sqrt(np.diag(np.linalg.inv(A.T @ A)) * rss / df)
    return coef[1:], 2 * stats.t.sf(np.abs(t[1:]), df)


def test_multi_split_equals_a_plain_implementation():
    X, y = regression(80, 15, noise=3.0)
    adjusted = np.ones((4, 15))
    for k, split in enumerate(screened_splits(X, y, 4, 5)):
        pvalues = plain_least_squares(X, y, split)[1]
        adjusted[k, split.screen.variables] = np.minimum(pvalues * len(pvalues), 1)
    best = np.min(np.sort(adjusted, axis=0) / [[0.25], [0.5], [0.75], [1]], axis=0)
    expected = np.minimum(best * (1 - np.log(0.05)), 1)
    fit = MultiSplit(error_rate="fwer", n_splits=4, random_state=5).fit(X, y)
    assert fit.adjusted_pvalues_ == pytest.approx(expected)
    assert fit.get_support().any()
    np.testing.assert_array_equal(fit.get_support(), expected <= 0.05)


def test_mirror_statistics_equal_a_plain_implementation():
    X, y = regression(80, 15, noise=2.0)
    (split,) = screened_splits(X, y, 1, 5)
    first, second = split.screen.coef, plain_least_squares(X, y, split)[0] * split.screen.scale
    fit = MirrorStatistics(random_state=5).fit(X, y)
    expected = np.sign(first * second) * (abs(first) + abs(second))
    assert fit.statistics_[split.screen.variables] == pytest.approx(expected)
    assert fit.get_support()[:3].all()
    assert not MirrorStatistics(offset=1, random_state=5).fit(X, y).get_support().any()


@pytest.mark.parametrize("cleaner", ["ols", "adaptive_ridge"])
def test_a_lone_signal_passes(cleaner):
    X, y = regression(80, 60, s=1)
    fit = MultiSplit(cleaner=cleaner, n_splits=3, random_state=0).fit(X, y)
    assert fit.get_support(indices=True).tolist() == [0]


def test_a_misspelt_choice_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'fwer'"):
        MultiSplit(error_rate="fewr").check(100, 10)
