import numpy as np
import pytest

from sievelab import lasso_path
from sievelab.numerics.lasso import batched, fold_data
from sievelab.numerics.tuning.folds import make_folds
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso, has_turned
from tests.helpers.inputs import AWKWARD, regression
from tests.helpers.kkt import kkt_violation, watch_few


@pytest.fixture(params=["watch all", "watch few", "watch few, no Gram matrix"])
def solver(request, monkeypatch):
    """Run each test also with so few variables watched that segments often fail."""
    if "few" in request.param:
        monkeypatch.setattr(batched, "_WATCH_ALL", 0)
        watch_few(monkeypatch)
    if "no Gram" in request.param:
        monkeypatch.setattr(fold_data, "_WIDEST_GRAM", 0)


def assert_exact(X, y, folds, weights=None, fold_weights=None):
    """Each fold's path and the refit are optimal, and the errors are theirs."""
    X, y = X.astype(float), y.astype(float)
    lasso = cross_validate_lasso(X, y, folds, weights=weights, fold_weights=fold_weights)
    whole = np.abs((X - X.mean(axis=0)).T @ (y - y.mean())).max() / len(y)

    def assert_optimal(rows, alphas, coefs, weights):
        Z, z = X[rows] - X[rows].mean(axis=0), y[rows] - y[rows].mean()
        assert kkt_violation(Z, z, alphas, coefs, weights, max(whole, 1e-9)) < 1e-7

    assert_optimal(np.arange(len(y)), [lasso.alpha], lasso.coef[:, None], weights)
    for k, ((train, test), path) in enumerate(zip(folds, lasso.fold_paths, strict=True)):
        coefs = path.coefs()
        assert_optimal(
            train, lasso.grid, coefs, weights if fold_weights is None else fold_weights[k]
        )
        fitted = y[train].mean() + (X[test] - X[train].mean(axis=0)) @ coefs
        errors = np.mean((y[test, None] - fitted) ** 2, axis=0)
        np.testing.assert_allclose(lasso.errors[k], errors, rtol=1e-5, atol=1e-12)
        intercepts = [path.intercept(i) for i in range(len(path.alphas))]
        np.testing.assert_allclose(X[test] @ coefs + intercepts, fitted, atol=1e-6)


@pytest.mark.parametrize("name", AWKWARD)
def test_folds_are_exact_on_awkward_input(solver, name):
    X, y = AWKWARD[name]
    assert_exact(X, y, make_folds(len(y), 4, 0))


@pytest.mark.parametrize("cv", [2, "loo", [(np.arange(40) % 15, np.arange(15, 25))]])
def test_other_folds_are_exact(solver, cv):
    assert_exact(*regression(25, 40), make_folds(25, cv, 0))


@pytest.mark.parametrize("by_fold", [False, True])
def test_zero_and_infinite_weights(solver, by_fold):
    weights = np.random.default_rng(0).choice([0, 0.5, 1, 1, 3, np.inf], size=(6, 40))
    X, y = regression(40, 40)
    assert_exact(X, y, make_folds(40, 5, 0), weights[0], weights[1:] if by_fold else None)


def test_no_usable_column_gives_the_mean(solver):
    X, y = regression()
    lasso = cross_validate_lasso(X, y, make_folds(60, 5, 0), weights=np.full(20, np.inf))
    assert not lasso.coef.any() and lasso.intercept == pytest.approx(y.mean())


def test_a_grid_that_starts_far_too_high(solver):
    X, y = regression(30, 60)
    assert kkt_violation(X, y, *lasso_path(X, y, [1e15, 0.1, 0.01])) < 1e-7


def test_many_columns_need_no_square_matrix():
    X, y = regression(20, 100_000)
    assert kkt_violation(X, y, *lasso_path(X, y, n_alphas=10)) < 1e-7


def test_early_stop_keeps_the_errors_and_the_choice():
    (X, y), folds = regression(80, 100, noise=2.0), make_folds(80, 10, 0)
    whole, early = (cross_validate_lasso(X, y, folds, early_stop=stop) for stop in (False, True))
    assert early.errors.shape[1] < 100 == whole.errors.shape[1] and early.best == whole.best
    np.testing.assert_allclose(early.errors, whole.errors[:, : early.errors.shape[1]])


@pytest.mark.parametrize("order", ["C", "F"])
def test_wide_matrices_are_exact(order):
    X, y = regression(24, 3100)
    assert_exact(np.asarray(X, order=order), y, make_folds(24, 3, 0))


@pytest.mark.parametrize(
    ("curve", "n", "expected"),
    [
        ([2, 1, 1.1, 1.2, 1.3, 1.4, 1.5], 100, True),
        ([2, 1, 1.1, 1.2, 1.3, 1.4, 1.5], 10, False),  # Within the noise of so few rows.
        ([2, 1, 1.5, 2, 3], 100, False),  # Too soon after the minimum.
        ([2, 1, 1.1, 1.2, 1.3, 1.6, 1.5], 100, False),  # Falling again.
    ],
)
def test_when_the_error_has_turned(curve, n, expected):
    assert has_turned(np.array(curve), n) is expected
