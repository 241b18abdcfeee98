import tracemalloc

import numpy as np
import pytest
from scipy import stats

from sievelab import InputError, MultiClean, SievelabWarning
from sievelab.designs.blocks import Block, Group
from sievelab.designs.harder import HalfGroup, Heteroscedastic, Proxies
from sievelab.designs.triangle import Null
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression

SIZES = {"n": 120, "p": 150, "rho": 0.5, "snr": 16}


def selected(X, y, **options):
    return MultiClean(random_state=0, **options).fit(X, y).get_support(indices=True).tolist()


def test_estimator_contract():
    assert_estimator_contract(MultiClean(n_folds=3, n_repeats=1, random_state=0))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    assert_handles_awkward_input(MultiClean(random_state=0), name)


@pytest.mark.filterwarnings("ignore:Tuning chose the smallest alpha")
@pytest.mark.parametrize("name", ["noiseless_response", "scales_from_1e-8_to_1e8", "large_offsets"])
def test_signals_are_found_in_awkward_input(name):
    assert selected(*AWKWARD[name])[:3] == [0, 1, 2]


@pytest.mark.parametrize("n", [40, 200])
def test_a_lone_signal_is_found_with_its_coefficient(n):
    X, y = regression(n, 500, s=1)
    fit = MultiClean(random_state=0).fit(10 * X, y + 3)
    assert fit.get_support(indices=True).tolist() == [0]
    assert fit.selection_frequency_[0] == 1
    assert (10 * fit.coef_[0], fit.intercept_) == pytest.approx((2, 3), abs=4 * 0.5 / np.sqrt(n))
    assert not hasattr(fit, "pvalues_")


def test_threads_do_not_change_the_result():
    X, y = regression(80, 100, rho=0.5, noise=2.0)
    one, two = (MultiClean(random_state=4, n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    np.testing.assert_array_equal(one.statistics_, two.statistics_)
    np.testing.assert_array_equal(one.selection_frequency_, two.selection_frequency_)


def test_the_first_of_identical_columns_stands_for_them():
    X, y = regression(80, 10, s=1)
    X[:, 6] = 2 - X[:, 0]
    with pytest.warns(SievelabWarning, match="identical copies"):
        assert selected(X, y) == [0]


def test_a_near_copy_is_selected_only_if_the_data_tell_the_two_apart():
    X, y = regression(200, 10, s=1)
    own = X[:, 6].copy()
    X[:, 6] = X[:, 0] + 0.001 * own
    assert selected(X, y) == []
    X[:, 6] = X[:, 0] + 0.2 * own
    assert selected(X, y) == [0]


def test_a_signal_that_its_neighbours_reproduce_is_still_found():
    X, y = regression(300, 30, s=1)
    X[:, 1:5] = X[:, [0]] + X[:, 1:5] - X[:, 1:5].mean(axis=1, keepdims=True)
    assert selected(X, y) == [0]


def test_no_square_matrix_is_formed():
    X, y = regression(30, 6000, s=1)
    MultiClean().fit(X[:, :50], y)
    tracemalloc.start()
    MultiClean(random_state=0).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [({"level": 5}, "level must lie"), ({"n_folds": 1}, "n_folds"), ({"n_folds": 99}, "99 rows")],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        selected(*regression(), **options)


def simulate(design, replicates):
    rng, fdps, sensitivities = np.random.default_rng(0), [], []
    for seed in range(replicates):
        sample = design.draw(rng)
        chosen = MultiClean(random_state=seed).fit(sample.X, sample.y).get_support()
        fdps.append(np.sum(chosen & ~sample.support) / max(chosen.sum(), 1))
        sensitivities.append(np.sum(chosen & sample.support) / max(sample.support.sum(), 1))
    return fdps, np.mean(sensitivities)


@pytest.mark.system
@pytest.mark.parametrize(
    ("design", "least_sensitivity"),
    [
        (Null(n=40, p=100), 0),
        (Proxies(n=120, p=150, s=5, sigma=1.0), 0.3),
        (Block(s=8, **SIZES), 0.6),
        (Heteroscedastic(s=8, **SIZES), 0.6),
        (HalfGroup(s=12, **SIZES), 0.3),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_level_holds(design, least_sensitivity):
    fdps, sensitivity = simulate(design, 60)
    assert np.mean(fdps) <= 0.05 + 2 * stats.sem(fdps)
    assert sensitivity >= least_sensitivity


def test_a_group_of_weak_signals_is_found():
    fdps, sensitivity = simulate(Group(n=250, p=100, s=25, rho=0.5, snr=16), 5)
    assert sensitivity > 0.6  # Least squares on the true support finds about a quarter.
    assert np.mean(fdps) <= 0.05 + 2 * stats.sem(fdps)
