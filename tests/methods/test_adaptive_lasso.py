import numpy as np
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

from sievelab import AdaptiveLasso, InputError, LassoCV, NotApplicableError
from sievelab.core.stages import sharing_stages
from sievelab.designs.signed import Signed
from sievelab.numerics.tuning.lasso_cv import has_turned
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression
from tests.helpers.plain_lasso import plain_fold_errors, plain_folds, plain_grid, plain_path

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")

INITIALS, TUNINGS = ["lasso", "ridge", "ols"], ["nested", "standard"]
SETTINGS = {"cv": 3, "n_alphas": 20, "floor": 1e-3, "early_stop": False, "random_state": 1}
X, Y = regression(60, 14, noise=2.5, rho=0.3)
X = X * np.linspace(0.5, 5, 14) + 3
FOLDS = plain_folds(60, 3, 1)


def plain_ridge(Z, y, penalty):
    centred = Z - Z.mean(axis=0)
    matrix = centred.T @ centred + len(y) * penalty * np.eye(Z.shape[1])
    coef = np.linalg.solve(matrix, centred.T @ y)
    return coef, y.mean() - Z.mean(axis=0) @ coef


def plain_weights(X, y, initial, exponent):
    """Weights for the columns in their own units."""
    Z, folds = (X - X.mean(axis=0)) / X.std(axis=0), plain_folds(len(y), 3, 1)

    def ridge_error(penalty):
        fits = [(plain_ridge(Z[train], y[train], penalty), test) for train, test in folds]
        return sum(np.mean((y[test] - Z[test] @ b - a) ** 2) for (b, a), test in fits)

    if initial == "lasso":
        grid = plain_grid(Z, y, 100, 1e-4)
        best = plain_fold_errors(Z, y, grid, folds).mean(axis=0).argmin()
        estimate = plain_path(Z, y, grid)[0][best]
    else:
        penalties = np.geomspace(1e3, 1e-3, 61) if initial == "ridge" else [0]
        estimate, _ = plain_ridge(Z, y, min(penalties, key=ridge_error))
    with np.errstate(divide="ignore"):
        return X.std(axis=0) / np.abs(estimate) ** exponent


@pytest.mark.parametrize("exponent", [1, 0.5])
@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("initial", INITIALS)
def test_it_equals_a_plain_implementation(initial, tuning, exponent):
    weights = plain_weights(X, Y, initial, exponent)
    fold_weights = [
        plain_weights(X[train], Y[train], initial, exponent) if tuning == "nested" else weights
        for train, _ in FOLDS
    ]
    grid = plain_grid(X, Y, 20, 1e-3, weights)
    errors = plain_fold_errors(X, Y, grid, FOLDS, fold_weights)
    best = errors.mean(axis=0).argmin()
    coefs, intercepts = plain_path(X, Y, grid, weights)

    fit = AdaptiveLasso(initial, tuning=tuning, exponent=exponent, **SETTINGS).fit(X, Y)
    np.testing.assert_allclose(fit.alphas_, grid)
    np.testing.assert_allclose(fit.mse_path_, errors.T, rtol=1e-6)
    np.testing.assert_allclose(fit.coef_, coefs[best], atol=1e-7)
    assert fit.intercept_ == pytest.approx(intercepts[best])
    assert np.array_equal(fit.get_support(), coefs[best] != 0)


@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("initial", INITIALS)
def test_held_out_rows_reach_the_weights_only_under_standard_tuning(initial, tuning):
    def weights_in_fold(k, X, y):
        with sharing_stages(X, y):
            fit = AdaptiveLasso(initial, tuning=tuning, exponent=2, **SETTINGS).fit(X, y)
        return fit.fold_weights_[k] * X.std(axis=0)

    for k, (_, test) in enumerate(FOLDS):
        other_X, other_y = X.copy(), Y.copy()
        other_X[test], other_y[test] = regression(test.size, 14, seed=9)
        before, after = weights_in_fold(k, X, Y), weights_in_fold(k, other_X, other_y)
        assert np.isfinite(before).any()
        assert np.allclose(before, after, rtol=1e-10) == (tuning == "nested")


def test_standard_tuning_finds_a_second_and_lower_minimum():
    sample = Signed(n=300, p=300, s=5, effect=0.25).draw(np.random.default_rng(0))
    fit = AdaptiveLasso("ridge", tuning="standard", floor=1e-3, random_state=0)
    error = fit.fit(sample.X, sample.y).mse_path_.mean(axis=1)
    assert any(has_turned(error[:end], 300) for end in range(1, error.argmin()))
    assert len(error) == 100
    assert fit.alpha_ == fit.alphas_[error.argmin()]
    assert fit.get_support().sum() == 123  # the first minimum has 19


def test_a_fold_with_an_empty_first_estimate_predicts_its_training_mean():
    X, y = regression(60, 14, s=0, seed=1)
    fit = AdaptiveLasso(**SETTINGS).fit(X, y)
    empty = np.flatnonzero(np.isinf(fit.fold_weights_).all(axis=1))
    assert empty.size
    for k in empty:
        train, test = FOLDS[k]
        np.testing.assert_allclose(fit.mse_path_[:, k], np.mean((y[test] - y[train].mean()) ** 2))


@pytest.mark.parametrize(
    ("name", "estimator"), [("ols", LinearRegression()), ("lasso", LassoCV(3))]
)
def test_any_linear_model_can_give_the_weights(name, estimator):
    expected = AdaptiveLasso(name, **SETTINGS).fit(X, Y)
    fit = AdaptiveLasso(estimator, **SETTINGS).fit(X, Y)
    np.testing.assert_allclose(fit.fold_weights_, expected.fold_weights_, rtol=1e-6)


@pytest.mark.parametrize(("tuning", "rows"), [("standard", 30), ("nested", 20)])
def test_ols_weights_apply_only_with_more_rows_than_columns(tuning, rows):
    method = AdaptiveLasso("ols", tuning=tuning, **SETTINGS)
    assert np.isfinite(method.fit(*regression(30, rows - 1)).fold_weights_).all()
    with pytest.raises(NotApplicableError, match=f"{rows} columns and {rows} rows"):
        method.fit(*regression(30, rows))


@pytest.mark.parametrize(("initial", "tuning"), [("lasso", "nested"), ("ridge", "standard")])
def test_the_estimator_contract(initial, tuning):
    method = AdaptiveLasso(initial, tuning=tuning, cv=2, n_alphas=8, random_state=0)
    assert_estimator_contract(method)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_inputs(name):
    for initial in INITIALS:
        for tuning in TUNINGS:
            assert_handles_awkward_input(AdaptiveLasso(initial, tuning=tuning, **SETTINGS), name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": "laso"}, "Did you mean 'lasso'"),
        ({"initial": DummyRegressor()}, "gives no finite coef_"),
        ({"tuning": "outer"}, "Unknown tuning"),
        ({"exponent": 0}, "exponent must be"),
        ({"cv": FOLDS}, "cannot be applied again"),
        ({"cv": 59}, "Nested cross-validation with cv=59 needs at least 61 rows"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        AdaptiveLasso(**arguments).fit(X, Y)
