import numpy as np
import pytest
from sklearn.linear_model import Lasso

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


@pytest.mark.system
def test_the_group_screen_is_optimal_and_its_ridge_penalty_returns_it():
    labels = np.repeat(np.arange(6), [3, 7, 5, 5, 5, 5])
    y = 100 * Y
    screen = group_screen(X, y, make_folds(80, 5, 0), labels, None)
    Z, response = screen.data(X, y, np.arange(80))
    assert 0 < len(screen.variables) < 30
    ridge = np.linalg.solve(Z.T @ Z + np.diag(screen.adaptive_penalty()), response @ Z)
    np.testing.assert_allclose(ridge, screen.coef, atol=0.05)
    slopes = (response - Z @ screen.coef) @ (X / X.std(axis=0)) / 80
    sizes = np.sqrt(np.bincount(labels, slopes**2) / np.bincount(labels))
    np.testing.assert_allclose(sizes[labels[screen.variables]], screen.alpha, rtol=1e-3)
    assert sizes.max() < 1.001 * screen.alpha


@pytest.mark.system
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
        ({"screen_alpha_factor": 0}, "screen_alpha_factor"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        ScreenAndClean(**settings).fit(X, Y)
