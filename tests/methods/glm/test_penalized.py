"""The tuning of `PenalizedGLM`. Its solutions are tested with the solver."""

import numpy as np
import pytest
from sklearn.preprocessing import scale

import sievelab
from sievelab import PenalizedGLM
from sievelab.designs.triangle import Unfaithful
from sievelab.methods.glm.families import mean_deviance
from sievelab.methods.glm.paths import penalized_path
from sievelab.numerics.glm.cross_validation import has_turned
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.hard_responses import RESPONSES, hard_problem
from tests.helpers.kkt import net_violation

pytestmark = pytest.mark.filterwarnings("ignore:Tuning chose")
FAMILIES = ("gaussian", "binomial", "poisson", "cox")


def total_deviance(family, X, y, rows, models):
    return len(rows) * mean_deviance(family, y[rows], models[:, :-1] @ X[rows].T + models[:, -1:])


@pytest.mark.parametrize("cv", [3, "loo", [(np.arange(40) % 25, np.arange(25, 45))]], ids=str)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_deviances_are_those_of_separate_fits(family, cv):
    X, y, _ = hard_problem(1, (family, "tied" if family == "cox" else "noisy"), "normal", 45, 8, 0)
    fit = PenalizedGLM(family, cv=cv, n_alphas=10, floor=0.02, random_state=0).fit(X, y)
    total, judged = 0, 0
    for train, test in make_folds(45, cv, 0):
        models = np.array(list(penalized_path(family, X[train], y[train], fit.alphas_, 1)))
        total += total_deviance(family, X, y, np.append(train, test), models)
        total -= total_deviance(family, X, y, train, models)
        judged += len(test)
    np.testing.assert_allclose(fit.deviance_path_[:, 0], total / judged, rtol=1e-5)
    assert fit.alpha_ == fit.alphas_[total.argmin()]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_early_end_cuts_the_full_path_short_and_changes_nothing_else(family):
    X, y, _ = hard_problem(0, (family, "noisy"), "normal", 80, 120, False)
    early, full = (
        PenalizedGLM(family, l1_ratio=0.9, early_stop=ends, random_state=0).fit(X, y)
        for ends in (True, False)
    )
    assert len(early.alphas_) < len(full.alphas_) == 100
    np.testing.assert_allclose(
        early.deviance_path_, full.deviance_path_[: len(early.alphas_)], 1e-5
    )
    np.testing.assert_array_equal(early.coef_, full.coef_)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_variables_that_only_help_together_are_waited_for(family):
    sample = Unfaithful(n=1000, p=100, tau=0.05, family=family).draw(np.random.default_rng(0))
    fit = PenalizedGLM(family, l1_ratio=0.9, random_state=0).fit(sample.X, sample.y)
    curve = fit.deviance_path_[:, 0]
    assert curve[:45].max() > 1.02 * curve[:30].min() and curve.argmin() > 45
    assert fit.support_[sample.support].all()


def test_with_many_rows_a_smaller_rise_is_a_turn():
    errors, shares = np.tile(1 + 0.0005 * np.arange(12), (10, 1)), np.full(10, 0.1)
    assert has_turned(errors, shares, 10_000) and not has_turned(errors, shares, 1000)


def test_a_rise_in_one_fold_alone_is_no_turn():
    rising, shares = 1 + 0.01 * np.arange(12), np.full(10, 0.1)
    assert has_turned(np.tile(rising, (10, 1)), shares, 100)
    assert not has_turned(np.tile(rising[:10], (10, 1)), shares, 100)
    assert not has_turned(np.vstack([10 * rising, np.ones((9, 12))]), shares, 100)


@pytest.mark.parametrize("name", RESPONSES, ids=" ".join)
@pytest.mark.filterwarnings("ignore:The unpenalised columns")
def test_hard_responses_get_an_optimal_fit_in_the_users_units(name):
    X, y, weights = hard_problem(3, name, "duplicates", 40, 30, True)
    weights[:3] = weights[:3].clip(1, 5)  # The signal is in these.
    units = np.geomspace(1e-6, 1e6, 30)
    fit = PenalizedGLM(name[0], weights=weights, cv=4, random_state=0).fit(X * units, y)
    model = np.append(fit.coef_ * units, fit.intercept_)
    violation = net_violation(name[0], X, y, model, fit.alpha_, 1, weights)
    assert violation < 1e-7 * fit.alphas_[0] and np.isfinite(fit.deviance_path_.min())


def test_a_fold_with_one_class_predicts_half_a_case():
    X = scale(np.random.default_rng(0).normal(size=(30, 4)))
    y, fold = np.arange(30) >= 28, (np.arange(20), np.arange(20, 30))
    fit = PenalizedGLM("binomial", cv=[fold]).fit(X, y)
    expected = -2 * (2 * np.log(0.5 / 20) + 8 * np.log(1 - 0.5 / 20)) / 10
    np.testing.assert_allclose(fit.deviance_path_, expected)
    assert not fit.support_.any() and fit.predict(X[:1]) == pytest.approx(2 / 30)


@pytest.mark.parametrize("family", FAMILIES)
def test_infinite_weights_everywhere_select_nothing(family):
    X, y, _ = hard_problem(0, (family, "noisy"), "normal", 30, 4, False)
    assert not PenalizedGLM(family, weights=[np.inf] * 4).fit(X, y).support_.any()


def test_an_unpenalised_column_that_separates_the_classes_is_reported():
    X = np.random.default_rng(0).normal(size=(50, 5))
    with pytest.warns(sievelab.SievelabWarning, match="leave nothing for the others"):
        fit = PenalizedGLM("binomial", weights=[0, 1, 1, 1, 1]).fit(X, X[:, 0] > 0)
    assert fit.support_.tolist() == [True] + [False] * 4


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_a_site_that_has_no_case_in_one_fold_does_not_decide_the_tuning(family):
    X, y, _ = hard_problem(0, (family, "noisy"), "normal", 200, 30, False)
    cases = y[:, 1] if family == "cox" else y
    site = np.isin(np.arange(200), [*np.flatnonzero(cases == 0)[:4], np.flatnonzero(cases)[0]])
    plain = PenalizedGLM(family, random_state=0).fit(X, y)
    adjusted = PenalizedGLM(family, weights=[1] * 30 + [0], random_state=0)
    adjusted.fit(np.column_stack([X, site]), y)
    assert adjusted.support_[0] and abs(np.log(adjusted.alpha_ / plain.alpha_)) < 0.5


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_rows_of_a_site_without_any_case_count_for_nothing_and_are_reported(family):
    X, y, _ = hard_problem(0, (family, "noisy"), "normal", 200, 10, False)
    site = np.isin(np.arange(200), np.flatnonzero((y[:, 1] if family == "cox" else y) == 0)[:5])
    fit = PenalizedGLM(family, weights=[1] * 10 + [0], random_state=0)
    with pytest.warns(sievelab.SievelabWarning, match="predict some rows with certainty"):
        fit.fit(np.column_stack([X, site]), y)
    alpha = np.array([fit.alpha_ * 200 / 195])
    (without,) = penalized_path(family, X[~site], y[~site], alpha, 1)
    np.testing.assert_allclose(fit.coef_[:10], without[:10], atol=1e-7)
    assert -30 < fit.coef_[10] < -15


def test_bad_weights_are_refused():
    with pytest.raises(sievelab.InputError, match="weights must be 3 numbers"):
        PenalizedGLM("poisson", weights=[1, -1, 1]).fit(np.eye(12, 3), np.arange(12))
