"""quadrupen's cross-validation, against a plain implementation on scikit-learn's solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import lasso_path

from sievelab import InputError, LassoCV, PostLasso, ScreenAndClean
from sievelab.core.stages import sharing_stages
from sievelab.methods.post_lasso import ADAPTIVE_PENALTIES
from sievelab.methods.screening import split_rows
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.inputs import regression

QUADRUPEN = {"cv_style": "quadrupen", "early_stop": False, "random_state": 0}


def solve(Z, y, lambdas):
    """Minimises RSS / 2 + λ |b|, with no intercept."""
    return lasso_path(Z, y, alphas=lambdas / len(y), tol=1e-13, max_iter=10**6)[1]


def scaled(X, y):
    Z, response = (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()
    floor = 0.01 if len(y) < X.shape[1] else 0.005
    return Z, response, np.abs(response @ Z).max() * np.geomspace(1, floor, 100)


def chosen(squares, rule, n_folds):
    """From the squared errors of the held-out rows, with a column for each λ."""
    mean = squares.mean(axis=0)
    allowance = np.sqrt(squares[:, mean.argmin()].var(ddof=1) / n_folds) * (rule == "1se")
    return np.flatnonzero(mean <= mean.min() + allowance)[0]


def plain_lasso(X, y, folds, rule):
    Z, response, lambdas = scaled(X, y)
    squares = np.empty((len(y), len(lambdas)))
    for train, test in folds:
        fitted = Z[test] @ solve(Z[train], response[train], lambdas)
        squares[test] = (response[test, None] - fitted) ** 2
    step = chosen(squares, rule, len(folds))
    return lambdas[step], solve(Z, response, lambdas)[:, step] / X.std(axis=0)


@pytest.mark.parametrize("rule", ["min", "1se"])
@pytest.mark.parametrize(("n", "p"), [(47, 60), (53, 12)])
def test_the_lasso_follows_the_plain_rule(n, p, rule):
    X, y = regression(n, p, noise=1.0, rho=0.3)
    X, y = 3 * X + 5, y + 7
    fit = LassoCV(5, rule=rule, **QUADRUPEN).fit(X, y)
    penalty, coef = plain_lasso(X, y, make_folds(n, 5, 0), rule)
    assert n * fit.alpha_ == pytest.approx(penalty) and coef.any()
    np.testing.assert_allclose(fit.coef_, coef, atol=1e-7)
    assert fit.predict(X).mean() == pytest.approx(y.mean())


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 25), st.sampled_from(["min", "1se"]))
def test_any_folds_follow_the_plain_rule(seed, n_folds, rule):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(31, 6)) + rng.normal(size=6)
    y = X[:, 0] - X[:, 1] + rng.normal(size=31)
    fit = LassoCV(n_folds, rule=rule, **QUADRUPEN).fit(X, y)
    coef = plain_lasso(X, y, make_folds(31, n_folds, 0), rule)[1]
    np.testing.assert_allclose(fit.coef_, coef, atol=1e-7)


@pytest.mark.parametrize("early_stop", [False, True])
def test_the_screen_follows_the_plain_rule_and_shares_nothing_with_the_standard_one(early_stop):
    X, y = regression(90, 60, noise=1.5, rho=0.4)
    options = {"cleaner": "none", "early_stop": early_stop, "random_state": 0}
    with sharing_stages(X, y):
        standard = ScreenAndClean(**options).fit(X, y)
        theirs = ScreenAndClean(cv_style="quadrupen", **options).fit(X, y)
    rows = split_rows(90, 2, 0)[0]
    penalty, coef = plain_lasso(X[rows], y[rows], make_folds(45, 10, 0), "min")
    assert 45 * theirs.alpha_ == pytest.approx(penalty) and theirs.alpha_ != standard.alpha_
    np.testing.assert_allclose(theirs.coef_, coef, atol=1e-7)


def adaptive_ridge(Z, y, lasso, penalty, mu):
    kept, coef = np.flatnonzero(lasso), np.zeros(len(lasso))
    ridge = np.diag(mu * penalty / np.abs(lasso[kept]))
    coef[kept] = np.linalg.solve(Z[:, kept].T @ Z[:, kept] + ridge, y @ Z[:, kept])
    return coef


@pytest.mark.parametrize("rule", ["min", "1se"])
@pytest.mark.parametrize("tuning", ["serial", "joint"])
def test_a_refit_is_tuned_with_one_lambda_in_every_fold(tuning, rule):
    X, y = regression(43, 10, noise=1.0, rho=0.3)
    Z, response, lambdas = scaled(X, y)
    folds = make_folds(43, 4, 0)
    squares = np.empty((43, len(lambdas), len(ADAPTIVE_PENALTIES)))
    for train, test in folds:
        path = solve(Z[train], response[train], lambdas)
        for step, column in np.ndindex(squares.shape[1:]):
            penalties = lambdas[step], ADAPTIVE_PENALTIES[column]
            coef = adaptive_ridge(Z[train], response[train], path[:, step], *penalties)
            squares[test, step, column] = (response[test] - Z[test] @ coef) ** 2
    columns = squares.mean(axis=0).argmin(axis=1)
    if tuning == "joint":
        step = chosen(squares[:, np.arange(100), columns], rule, 4)
    else:
        step = np.abs(lambdas - plain_lasso(X, y, folds, rule)[0]).argmin()
    mu = ADAPTIVE_PENALTIES[columns[step]]
    coef = adaptive_ridge(Z, response, solve(Z, response, lambdas)[:, step], lambdas[step], mu)
    fit = PostLasso(tuning=tuning, rule=rule, cv=4, **QUADRUPEN).fit(X, y)
    assert (43 * fit.alpha_, fit.mu_) == pytest.approx((lambdas[step], mu))
    np.testing.assert_allclose(fit.coef_, coef / X.std(axis=0), atol=1e-7)


def test_a_validation_screen_is_the_same_in_both_styles():
    X, y = regression(90, 20, noise=1.0)
    standard, theirs = (
        ScreenAndClean(cv="validation", cv_style=style, random_state=0).fit(X, y)
        for style in ("standard", "quadrupen")
    )
    np.testing.assert_array_equal(standard.pvalues_, theirs.pvalues_)


@pytest.mark.parametrize("method", [LassoCV, PostLasso, ScreenAndClean])
def test_an_unknown_style_is_refused(method):
    with pytest.raises(InputError, match=r"cv_style.*quadrupen"):
        method(cv_style="becu").fit(*regression(40, 5))
