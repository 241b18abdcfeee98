"""Screen and clean with tests of groups."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from sievelab import ScreenAndClean, builtin_method
from sievelab.core.outcome import read_fit
from sievelab.core.stages import sharing_stages
from sievelab.methods.base import stream
from sievelab.methods.screening import split_rows
from sievelab.numerics.inference.permutation import draw_permutations
from sievelab.numerics.linalg.lazy import LazyMatrix
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD
from tests.numerics.inference.test_group_permutation import refitted_f

NEW = ["cluster_clean", "enet_clean", "group_lasso_clean"]


def twins(seed=0, n=160, p=40):
    """Columns 0 to 3 are nearly alike, and one of them matters. So does column 10."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    X[:, 1:4] = X[:, :1] * [1, -1, 1] + 0.05 * X[:, 1:4]
    return X, X[:, 0] + X[:, 10] + rng.normal(size=n)


X, Y = twins()


@pytest.mark.parametrize("name", ["cluster_clean", "group_lasso_clean"])
def test_a_set_holds_all_the_twins_and_only_a_lone_variable_is_selected(name):
    fit = builtin_method(name, random_state=0).fit(X, Y)
    assert sorted(members.tolist() for members in fit.sets_) == [[0, 1, 2, 3], [10]]
    assert fit.get_support(indices=True).tolist() == [10] and not hasattr(fit, "pvalues_")
    read = read_fit(fit, 40)
    assert [members.tolist() for members in read.sets] == [s.tolist() for s in fit.sets_]
    np.testing.assert_array_equal(read.extras["set_pvalues"], fit.set_pvalues_)


def test_the_whole_procedure_equals_a_brute_force_refit():
    labels = np.arange(40) % 9
    screen = ScreenAndClean(cleaner="none", random_state=4).fit(X, Y)
    options = {"test_groups": labels, "n_permutations": 99, "level": 0.2, "random_state": 4}
    fit = ScreenAndClean(**options).fit(X, Y)
    (first, second), kept = split_rows(160, 2, 4), screen.screened_
    scale = X[first].std(axis=0)[kept]
    penalty = 80 * screen.alpha_ / np.abs(screen.coef_[kept] * scale)
    data = (X[second] - X[second].mean(axis=0))[:, kept] / scale, Y[second] - Y[second].mean()
    orders = draw_permutations(stream(4, "permute"), 99, 80)
    assert {labels[members[0]] for members in fit.groups_} == set(labels[kept])
    for members, pvalue in zip(fit.groups_, fit.group_pvalues_, strict=True):
        np.testing.assert_array_equal(members, np.flatnonzero(labels == labels[members[0]]))
        places = np.flatnonzero(labels[kept] == labels[members[0]])
        own = refitted_f(*data, penalty, places, np.arange(80))
        count = sum(refitted_f(*data, penalty, places, order) >= own for order in orders)
        assert pvalue == (1 + count) / 100
    adjusted = false_discovery_control(fit.group_pvalues_)
    assert 0 < len(fit.sets_) < len(fit.groups_)
    np.testing.assert_allclose(fit.set_adjusted_pvalues_, adjusted[adjusted <= 0.2])


def test_groups_of_one_select_as_tests_of_variables_do():
    with sharing_stages(X, Y):
        plain, grouped = (
            ScreenAndClean(test_groups=size, random_state=0).fit(X, Y) for size in (None, 1)
        )
    np.testing.assert_array_equal(grouped.get_support(), plain.get_support())
    np.testing.assert_array_equal(grouped.group_pvalues_, np.sort(plain.pvalues_[plain.screened_]))


@pytest.mark.parametrize("name", ["cluster_clean", "group_lasso_clean"])
def test_clusters_come_from_the_screens_rows_alone(name):
    changed, second = X.copy(), split_rows(160, 2, 0)[1]
    changed[second, 20] = 10 * changed[second, 10]
    groups = [
        sorted(map(tuple, builtin_method(name, random_state=0).fit(data, Y).groups_))
        for data in (X, changed)
    ]
    assert groups[0] == groups[1] and (10,) in groups[0]


def test_a_series_of_labels_is_matched_to_the_columns_by_name():
    frame = pd.DataFrame(X).add_prefix("x")
    labels = pd.Series(np.arange(40) // 4, frame.columns).sample(frac=1, random_state=0)
    fit = ScreenAndClean(test_groups=labels, random_state=0).fit(frame, Y)
    assert sorted(members.tolist() for members in fit.sets_) == [[0, 1, 2, 3], [8, 9, 10, 11]]


def test_a_refit_leaves_no_result_of_the_other_kind():
    method = ScreenAndClean(test_groups=4, random_state=0).fit(X, Y)
    assert not hasattr(method.set_params(test_groups=None).fit(X, Y), "sets_")
    assert not hasattr(method.set_params(test_groups=4).fit(X, Y), "pvalues_")


def test_a_screen_that_keeps_nothing_gives_no_sets():
    fit = ScreenAndClean(test_groups="clusters").fit(X, np.ones(160))
    assert fit.sets_ == fit.groups_ == [] and not fit.get_support().any()
    assert read_fit(fit, 40).sets == []


@pytest.mark.system
@pytest.mark.parametrize("name", NEW)
def test_a_lazy_matrix_gives_the_same(name):
    wide, y = twins(p=3100)
    lazy = LazyMatrix(*wide.shape, lambda columns: wide[:, columns])
    fits = [read_fit(builtin_method(name, random_state=0).fit(x, y), 3100) for x in (wide, lazy)]
    assert fits[0].sets and list(map(tuple, fits[0].sets)) == list(map(tuple, fits[1].sets))


@pytest.mark.system
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("name", NEW)
def test_awkward_input(name, case):
    assert_handles_awkward_input(builtin_method(name, n_permutations=199, random_state=0), case)


@pytest.mark.system
@pytest.mark.parametrize("name", ["cluster_clean", "group_lasso_clean"])
def test_the_share_of_false_sets_is_held_among_twins(name):
    shares, found = [], []
    for seed in range(200):
        sets = builtin_method(name, level=0.2, random_state=seed).fit(*twins(seed, 80, 20)).sets_
        shares.append(np.mean([not {0, 10} & set(members) for members in sets]) if sets else 0)
        found.append(any(0 in members for members in sets))
    assert np.mean(shares) <= 0.2 + 3 * np.std(shares) / np.sqrt(200) and np.mean(found) > 0.9


@pytest.mark.system
@pytest.mark.parametrize("name", NEW)
def test_the_estimator_contract(name):
    assert_estimator_contract(builtin_method(name, cv=2, n_permutations=199, random_state=0))
