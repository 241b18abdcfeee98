import functools

import numpy as np
import pytest

from sievelab import InputError, LassoCV, PostLasso, SievelabWarning
from sievelab.core.stages import sharing_stages
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression
from tests.helpers.plain_lasso import plain_fold_errors, plain_folds, plain_grid, plain_path

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")

PENALTIES = {
    "adaptive_ridge": np.geomspace(10, 1e-3, 21),
    "ridge": np.geomspace(10, 1e-6, 22),
    "ols": [0.0],
}
REFITS = list(PENALTIES)
SETTINGS = {"cv": 4, "n_alphas": 12, "floor": 0.03, "early_stop": False, "random_state": 3}
N, P = 48, 60
X, Y = regression(N, P, s=5, noise=2.5, rho=0.3, seed=2)
X = X * np.linspace(0.5, 5, P) + 3
Z = (X - X.mean(axis=0)) / X.std(axis=0)
FOLDS, GRID = plain_folds(N, 4, 3), plain_grid(Z, Y, 12, 0.03)


def plain_refit(rows, lasso, alpha, refit, penalty):
    """The second stage on some rows, as coefficients and an intercept."""
    support, coef = lasso != 0, np.zeros(P)
    columns = (Z[rows] - Z[rows].mean(axis=0))[:, support]
    diagonal = alpha / np.abs(lasso[support]) if refit == "adaptive_ridge" else support[support]
    matrix = columns.T @ columns + len(columns) * penalty * np.diag(diagonal)
    coef[support] = np.linalg.solve(matrix, columns.T @ Y[rows])
    return coef, Y[rows].mean() - Z[rows].mean(axis=0) @ coef


@functools.cache
def plain_errors(refit, supports_from_all_rows=False):
    """The penalties, and errors by fold, alpha and penalty."""
    penalties = PENALTIES[refit]
    errors = np.empty((len(FOLDS), len(GRID), len(penalties)))
    for k, (train, test) in enumerate(FOLDS):
        rows = slice(None) if supports_from_all_rows else train
        lassos, _ = plain_path(Z[rows], Y[rows], GRID)
        for i, m in np.ndindex(errors.shape[1:]):
            coef, intercept = plain_refit(train, lassos[i], GRID[i], refit, penalties[m])
            errors[k, i, m] = np.mean((Y[test] - Z[test] @ coef - intercept) ** 2)
    return penalties, errors


def plain_choice(errors, rule):
    mean = errors.mean(axis=0)
    margin = errors[:, mean.argmin()].std(ddof=1) / np.sqrt(len(errors)) if rule == "1se" else 0
    return np.flatnonzero(mean <= mean.min() + margin)[0]


@pytest.mark.parametrize("rule", ["min", "1se"])
@pytest.mark.parametrize("tuning", ["serial", "joint"])
@pytest.mark.parametrize("refit", REFITS)
def test_it_equals_a_plain_implementation(refit, tuning, rule):
    penalties, errors = plain_errors(refit)
    best = errors.mean(axis=0).argmin(axis=1)
    profile = errors[:, np.arange(len(GRID)), best]
    i = plain_choice(profile if tuning == "joint" else plain_fold_errors(Z, Y, GRID, FOLDS), rule)
    lasso = plain_path(Z, Y, GRID)[0][i]
    coef, intercept = plain_refit(slice(None), lasso, GRID[i], refit, penalties[best[i]])

    fit = PostLasso(refit, tuning=tuning, rule=rule, **SETTINGS).fit(X, Y)
    assert coef.any()
    assert fit.alpha_ == pytest.approx(GRID[i])
    assert fit.mu_ == pytest.approx(penalties[best[i]] * (N if refit == "ridge" else 1))
    np.testing.assert_allclose(fit.coef_ * X.std(axis=0), coef, atol=1e-7)
    np.testing.assert_allclose(fit.predict(X), Z @ coef + intercept, atol=1e-7)


@pytest.mark.parametrize("refit", ["adaptive_ridge", "ridge"])
def test_serial_tuning_finds_the_support_again_in_each_fold(refit):
    fit = PostLasso(refit, **SETTINGS).fit(X, Y)
    i = np.abs(GRID - fit.alpha_).argmin()

    def chosen(supports_from_all_rows):
        penalties, errors = plain_errors(refit, supports_from_all_rows)
        return penalties[errors[:, i].mean(axis=0).argmin()] * (N if refit == "ridge" else 1)

    assert fit.mu_ == pytest.approx(chosen(False))
    assert chosen(True) < fit.mu_ / 1.5


def test_adaptive_ridge_with_mu_one_is_the_lasso():
    expected = LassoCV(**SETTINGS).fit(X, Y).coef_
    np.testing.assert_allclose(PostLasso(mu=1, **SETTINGS).fit(X, Y).coef_, expected, atol=1e-9)


def test_one_over_n_is_added_to_the_unscaled_cross_products():
    fit = PostLasso("ridge", mu="1/n", **SETTINGS).fit(X, Y)
    columns = Z[:, fit.get_support()]
    expected = np.linalg.solve(columns.T @ columns + np.eye(columns.shape[1]) / N, columns.T @ Y)
    assert fit.mu_ == pytest.approx(1 / N)
    np.testing.assert_allclose((fit.coef_ * X.std(axis=0))[fit.get_support()], expected)


@pytest.mark.parametrize("stride", [2, 5, 100])
def test_a_stride_thins_the_joint_search_but_keeps_the_alpha_of_the_lasso(stride):
    steps = [*range(0, 12, stride), plain_choice(plain_fold_errors(Z, Y, GRID, FOLDS), "min")]
    best = plain_errors("ridge")[1].mean(axis=0).min(axis=1)[steps].argmin()
    fit = PostLasso("ridge", tuning="joint", alpha_stride=stride, **SETTINGS).fit(X, Y)
    assert fit.alpha_ == pytest.approx(GRID[steps[best]])


def test_variants_that_share_stages_give_what_they_give_alone():
    changes = [{}, {"rule": "1se"}, {"tuning": "joint"}, {"floor": 0.2}, {"random_state": 4}]
    variants = [PostLasso(refit, **SETTINGS | each) for refit in REFITS for each in changes]
    variants.append(PostLasso("ridge", tuning="joint", mu=2.0, **SETTINGS))
    alone = [variant.fit(X, Y).coef_ for variant in variants]
    with sharing_stages(X, Y):
        np.testing.assert_array_equal([variant.fit(X, Y).coef_ for variant in variants], alone)


def test_it_warns_at_the_floor_of_the_grid():
    with pytest.warns(SievelabWarning, match="smallest alpha"):
        PostLasso(**SETTINGS | {"floor": 0.7}).fit(X, Y)


@pytest.mark.parametrize(
    ("refit", "tolerance"), [("ols", 1e-8), ("ridge", 1e-5), ("adaptive_ridge", 1e-3)]
)
def test_a_noiseless_response_is_hardly_shrunk(refit, tolerance):
    X, y = AWKWARD["noiseless_response"]
    fit = PostLasso(refit, tuning="joint", **SETTINGS).fit(X, y)
    np.testing.assert_allclose(fit.coef_, [2, -2, 2] + [0] * 9, atol=tolerance)


@pytest.mark.parametrize(("refit", "tuning"), [("adaptive_ridge", "serial"), ("ols", "joint")])
def test_the_estimator_contract(refit, tuning):
    assert_estimator_contract(PostLasso(refit, tuning=tuning, cv=3, n_alphas=8, random_state=0))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_inputs(name):
    for refit in REFITS:
        for tuning in ("serial", "joint"):
            method = PostLasso(refit, tuning=tuning, cv=5, n_alphas=8, random_state=0)
            assert_handles_awkward_input(method, name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"refit": "rigde"}, "Did you mean 'ridge'"),
        ({"tuning": "both"}, "Unknown tuning"),
        ({"rule": "2se"}, "Unknown rule"),
        ({"mu": -1}, "mu must be"),
        ({"mu": "auto"}, "mu must be"),
        ({"refit": "ols", "mu": 1}, "OLS has no penalty"),
        ({"alpha_stride": 0}, "alpha_stride must be"),
        ({"floor": 2}, "floor must"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        PostLasso(**arguments).fit(X, Y)
