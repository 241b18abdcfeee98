import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sievelab import InputError, StabilitySelection
from sievelab.methods.base import stream
from sievelab.methods.stability import half_samples
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression
from tests.helpers.plain_selectors import criterion_lasso

CHEAP = StabilitySelection(n_subsamples=6, random_state=0)


def plain_lasso(X, y):
    return criterion_lasso(X, y, "aicc") != 0


@given(st.integers(4, 30), st.booleans())
def test_halves_have_distinct_rows_and_pairs_share_none(n, paired):
    halves = half_samples(n, 6, paired, np.random.default_rng(n))
    assert halves.shape == (6, n // 2)
    assert all(len(set(rows)) == len(rows) for rows in halves.reshape(3 if paired else 6, -1))


def test_each_row_is_drawn_half_of_the_time():
    counts = np.bincount(half_samples(10, 4000, False, np.random.default_rng(0)).ravel())
    np.testing.assert_allclose(counts / 4000, 0.5, atol=4 * np.sqrt(0.25 / 4000))


@pytest.mark.parametrize("selector", ["lasso_aicc", plain_lasso])
@pytest.mark.parametrize("paired", [False, True])
def test_frequencies_equal_a_plain_loop(selector, paired):
    X, y = regression(31, 20, noise=1.5)
    halves = half_samples(31, 20, paired, stream(5, "stability"))
    counts = np.sum([plain_lasso(X[rows], y[rows]) for rows in halves], axis=0)
    fit = StabilitySelection(selector, n_subsamples=20, complementary_pairs=paired, random_state=5)
    np.testing.assert_array_equal(fit.fit(X, y).selection_frequency_, counts / 20)
    np.testing.assert_array_equal(fit.get_support(), counts >= 12)


def test_contract():
    assert_estimator_contract(CHEAP)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    assert_handles_awkward_input(CHEAP, name)


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="even n_subsamples"):
        StabilitySelection(n_subsamples=5, complementary_pairs=True).check(20, 5)
    with pytest.raises(InputError, match=r"half of the 7 rows.*at least 4 rows"):
        StabilitySelection().check(7, 5)
