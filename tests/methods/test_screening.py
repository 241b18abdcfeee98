import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, Lasso

from sievelab import InputError, ScreenAndClean
from sievelab.core.stages import sharing_stages
from sievelab.methods.screening import group_screen, split_rows
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.inputs import regression

X, Y = regression(80, 30, noise=1.5, rho=0.4)


def test_a_smaller_penalty_screens_by_the_lasso_there():
    settings = {"cleaner": "none", "random_state": 0}
    with sharing_stages(X, Y):
        tuned, wider = (
            ScreenAndClean(screen_alpha_factor=f, **settings).fit(X, Y) for f in (1, 0.5)
        )
    rows = split_rows(80, 2, 0)[0]
    scale = X[rows].std(axis=0)
    lasso = Lasso(tuned.alpha_ / 2, tol=1e-12, max_iter=10**5).fit(X[rows] / scale, Y[rows])
    np.testing.assert_allclose(wider.coef_, lasso.coef_ / scale, atol=1e-7)
    assert wider.screened_.sum() > tuned.screened_.sum()


LABELS = np.repeat(np.arange(6), [3, 7, 5, 5, 5, 5])
NEW_SCREENS = {"group lasso": (LABELS, 1.0), "elastic net": (None, 0.5), "both": (LABELS, 0.3)}


@pytest.mark.parametrize("n", [80, 20])
@pytest.mark.parametrize("name", NEW_SCREENS)
def test_a_ridge_fit_with_the_screens_penalty_returns_the_screen(name, n):
    (labels, l1_ratio), y = NEW_SCREENS[name], 100 * Y[:n]
    screen = group_screen(X[:n], y, make_folds(n, 5, 0), labels, None, l1_ratio=l1_ratio)
    Z, response = screen.data(X, y, np.arange(n))
    assert screen.variables.size
    ridge = np.linalg.solve(Z.T @ Z + np.diag(screen.adaptive_penalty()), response @ Z)
    np.testing.assert_allclose(ridge, screen.coef, rtol=1e-7)


def test_the_elastic_nets_penalty_carries_into_the_cleaning():
    fit = ScreenAndClean(screen_l1_ratio=0.4, random_state=0).fit(X, Y)
    first, second = split_rows(80, 2, 0)
    scale, spread = X[first].std(axis=0), Y[first].std()
    alpha = fit.alpha_ / spread
    net = ElasticNet(alpha, l1_ratio=0.4, tol=1e-13, max_iter=10**6)
    coef = net.fit(X[first] / scale, Y[first] / spread).coef_
    kept = coef != 0
    Z = (X[second] - X[second].mean(axis=0))[:, kept] / scale[kept]
    penalty = 40 * alpha * (0.4 / np.abs(coef[kept]) + 0.6)
    cleaned = np.linalg.solve(Z.T @ Z + np.diag(penalty), Y[second] @ Z)
    np.testing.assert_array_equal(fit.screened_, kept)
    np.testing.assert_allclose(fit.coef_[kept], cleaned / scale[kept], rtol=1e-6)


@pytest.mark.parametrize("name", NEW_SCREENS)
def test_a_screen_does_not_depend_on_units_or_on_the_screens_beside_it(name):
    labels, l1_ratio = NEW_SCREENS[name]
    method = ScreenAndClean(screen_groups=labels, screen_l1_ratio=l1_ratio, random_state=0)
    with sharing_stages(X, Y):
        ScreenAndClean(random_state=0).fit(X, Y)
        ScreenAndClean(screen_groups=labels, screen_l1_ratio=0.9, random_state=0).fit(X, Y)
        pvalues = method.fit(X, Y).pvalues_
    rescaled = method.fit(X * np.geomspace(1e-6, 1e6, 30), 1e5 * Y)
    np.testing.assert_array_equal(rescaled.pvalues_, pvalues)


def test_groups_by_size_or_by_label():
    by_size, by_label = (
        ScreenAndClean(screen_groups=groups, cv=3, random_state=0).fit(X, Y)
        for groups in (5, np.repeat(list("abcdef"), 5))
    )
    np.testing.assert_array_equal(by_size.pvalues_, by_label.pvalues_)
    assert by_size.get_support().any() and not np.ptp(by_size.screened_.reshape(6, 5) * 1, 1).any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"screen_groups": [1, 2]}, "each of the 30 columns"),
        ({"screen_groups": 0}, "screen_groups"),
        ({"screen_groups": 5, "rule": "1se"}, "Leave out rule"),
        ({"screen_l1_ratio": 0}, "screen_l1_ratio must be above 0"),
        ({"screen_l1_ratio": 0.5, "cv": "validation"}, "Leave out rule"),
        ({"test_groups": "cluster"}, "test_groups takes 'clusters', a size, or a label"),
        ({"test_groups": ["a"] * 29 + [None]}, "no label for column 29"),
        ({"test_groups": 2.5}, "test_groups must be a whole number"),
        ({"test_groups": 5, "cleaner": "ols"}, "tested by permuting a ridge fit"),
        ({"test_groups": 5, "test": "f"}, "tested by permuting a ridge fit"),
        ({"min_correlation": 1.5}, "min_correlation"),
        ({"screen_alpha_factor": 0}, "screen_alpha_factor"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        ScreenAndClean(**settings).fit(X, Y)
