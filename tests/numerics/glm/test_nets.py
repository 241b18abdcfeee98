"""Elastic-net paths against their optimality conditions, and against other solvers."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression, PoissonRegressor, enet_path

from sievelab.methods.glm.families import mean_deviance
from sievelab.methods.glm.paths import largest_alpha, penalized_path
from sievelab.numerics.glm.nets import NewtonNet, elastic_net
from sievelab.numerics.lasso.solve import alpha_grid
from sievelab.numerics.linalg.lazy import LazyMatrix
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.hard_responses import COLUMNS, RESPONSES, hard_problem
from tests.helpers.kkt import net_violation, score_residuals, watch_few

FAMILIES = ("gaussian", "binomial", "poisson", "cox")


def noisy(family, n=60, p=25, columns="normal", is_weighted=False):
    return hard_problem(0, (family, "noisy"), columns, n, p, is_weighted)


def assert_optimal(family, X, y, weights, l1_ratio, n_alphas=20, floor=1e-4):
    """Each fold's path and that of all rows, at every alpha."""
    y = y - y.mean() if family == "gaussian" else y
    net, folds = NewtonNet(family, X, y, l1_ratio, weights), make_folds(len(y), 3, 0)
    grid = alpha_grid(net.largest_alpha, n_alphas, floor, X.shape)
    paths = net.paths(folds, np.tile(weights, (3, 1)), grid)
    paths.finish()
    fits = [(np.arange(len(y)), list(net.models(grid)))]
    for k, (train, _) in enumerate(folds):
        fits.append((train, [paths.model(k, i) for i in range(len(grid))]))
    allowed = 1e-7 * net.largest_alpha * l1_ratio + 1e-12 * max(np.abs(y).max(), 1)
    for rows, models in fits:
        assert np.isfinite(models).all()
        for alpha, model in zip(grid, models, strict=True) if np.ptp(y[rows]) else ():
            problem = family, X[rows], y[rows], model, alpha, l1_ratio, weights
            of_least_ridge = 1e-11 * np.abs(model[:-1][weights == 0]).max(initial=0)
            assert net_violation(*problem) <= allowed + of_least_ridge
    assert net.has_converged() and not np.isnan(paths.errors(len(grid))).any()


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    response=st.sampled_from(list(RESPONSES)),
    columns=st.sampled_from(COLUMNS),
    n=st.integers(5, 40),
    p=st.sampled_from([1, 3, 10, 40, 100]),
    is_weighted=st.booleans(),
    l1_ratio=st.sampled_from([1.0, 1.0, 0.5, 0.02]),
    n_alphas=st.sampled_from([3, 20]),
)
# The diagonal fails as a Hessian; and a step fails until the Hessian is renewed.
@example(9293, ("cox", "tied"), "near copies", 40, 400, False, 0.5, 4)
@example(11824, ("binomial", "rare"), "genotypes", 9, 10, True, 0.5, 4)
def test_kkt_conditions_hold_on_hard_data(
    seed, response, columns, n, p, is_weighted, l1_ratio, n_alphas
):
    X, y, weights = hard_problem(seed, response, columns, n, p, is_weighted)
    if columns == "near copies":  # Unpenalised, their coefficients would cancel to rounding error.
        weights[weights == 0] = 1
    assert_optimal(response[0], X, y, weights, l1_ratio, n_alphas)


@pytest.mark.parametrize("family", FAMILIES)
def test_variables_that_were_not_watched_are_found(family, monkeypatch):
    watch_few(monkeypatch)
    assert_optimal(family, *noisy(family, 40, 150, "genotypes", True), 1.0, 40, 0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_elastic_net_with_far_more_variables_than_rows(family):
    X, y, weights = noisy(family, 20, 900)
    assert_optimal(family, X, y, weights, 0.01, floor=0.01)
    net = elastic_net(family, X, y, 0.01)
    assert np.count_nonzero(next(net.models(np.array([0.01 * net.largest_alpha])))) > 300


def oracle(family, X, y, alpha, l1_ratio, weights):
    """By SciPy, with each coefficient split into its positive and negative parts."""
    kept = np.isfinite(weights)
    Z, penalties, p = X[:, kept], alpha * weights[kept], kept.sum()

    def objective(parts):
        coef = parts[:p] - parts[p:-1]
        predictor, ridge = Z @ coef + parts[-1], (1 - l1_ratio) * penalties * coef
        residuals, bounds = score_residuals(family, y, predictor) / len(y), l1_ratio * penalties
        value = mean_deviance(family, y, predictor[None])[0] / 2 + ridge @ coef / 2
        slope = ridge - residuals @ Z
        gradient = np.concatenate([bounds + slope, bounds - slope, [-residuals.sum()]])
        return value + bounds @ (parts[:p] + parts[p:-1]), gradient

    options = {"ftol": 0, "gtol": 1e-12, "maxiter": 10_000, "maxcor": 50}
    limits = [(0, None)] * (2 * p) + [(None, None)]
    parts = minimize(objective, np.zeros(2 * p + 1), jac=True, bounds=limits, options=options).x
    model = np.zeros(X.shape[1] + 1)
    model[np.append(kept, True)] = np.append(parts[:p] - parts[p:-1], parts[-1])
    return model


@pytest.mark.parametrize("l1_ratio", [1, 0.4])
@pytest.mark.parametrize("family", FAMILIES)
def test_coefficients_are_those_of_a_general_optimiser(family, l1_ratio):
    X, y, weights = noisy(family, is_weighted=True)
    net = elastic_net(family, X, y, l1_ratio, weights)
    grid = net.largest_alpha * np.array([1, 0.999, 0.3, 0.05, 0.01])
    models = np.array(list(net.models(grid)))
    expected = [oracle(family, X, y, alpha, l1_ratio, weights) for alpha in grid]
    np.testing.assert_allclose(models, expected, atol=1e-6)
    assert np.count_nonzero(models[:2, :-1][:, weights > 0], axis=1).tolist() == [0, 1]


def test_the_gaussian_elastic_net_is_scikit_learns():
    X, y, _ = noisy("gaussian", 40, 90)
    alphas, coefs, _ = enet_path(X, y - y.mean(), eps=0.01, tol=1e-14, max_iter=10**6)
    assert largest_alpha("gaussian", X, y, 0.5) == pytest.approx(alphas[0])
    models = np.array(list(penalized_path("gaussian", X + 3, y, alphas, 0.5)))
    np.testing.assert_allclose(models[:, :-1], coefs.T, atol=1e-8)
    np.testing.assert_allclose(models[:, -1], y.mean() - 3 * coefs.sum(axis=0), atol=1e-7)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_ridge_is_scikit_learns(family):
    X, y, _ = noisy(family, 40, 70)
    *_, model = elastic_net(family, X, y, 0.0).models(np.array([1, 0.1]))
    tight = {"solver": "newton-cholesky", "tol": 1e-12}
    other = LogisticRegression(C=1 / (40 * 0.1), **tight)
    other = (other if family == "binomial" else PoissonRegressor(alpha=0.1, **tight)).fit(X, y)
    np.testing.assert_allclose(model, np.append(other.coef_, other.intercept_), atol=1e-8)


@pytest.mark.system
@pytest.mark.xdist_group("skglm")
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_a_wide_path_is_skglms(family):
    import skglm

    X, y, _ = hard_problem(
        0, (family, "tied" if family == "cox" else "noisy"), "normal", 80, 200, 0
    )
    grid = alpha_grid(largest_alpha(family, X, y, 0.8), 12, 0.03, X.shape)
    datafit = {"binomial": "Logistic", "poisson": "Poisson", "cox": "Cox"}[family]
    solver = skglm.solvers.ProxNewton(fit_intercept=family != "cox", tol=1e-11, max_iter=200)
    data = np.array(X, order="F"), np.array(2 * y - 1 if family == "binomial" else y, order="F")
    for alpha, model in zip(grid, penalized_path(family, X, y, grid, 0.8), strict=True):
        penalty = skglm.penalties.L1_plus_L2(alpha, 0.8)
        expected = solver.solve(*data, getattr(skglm.datafits, datafit)(), penalty)[0]
        np.testing.assert_allclose(model[: len(expected)], expected, atol=1e-7)


def test_of_duplicate_columns_the_lasso_takes_the_first_and_the_elastic_net_shares():
    X, y, _ = noisy("binomial")
    doubled, grid = np.hstack([X, -X]), np.geomspace(0.2, 0.005, 20)
    alone, lasso, net = (
        np.array(list(penalized_path("binomial", columns, y, grid, l1_ratio)))
        for columns, l1_ratio in [(X, 1), (doubled, 1), (doubled, 0.5)]
    )
    assert not lasso[:, 25:50].any()
    np.testing.assert_allclose(lasso[:, :25], alone[:, :25], atol=1e-7)
    np.testing.assert_allclose(net[:, :25], -net[:, 25:50], atol=1e-7)


def test_a_covariate_that_is_constant_in_a_fold_gets_no_coefficient_there():
    X, y, weights = noisy("poisson")
    X[:, 0], weights[0] = (np.arange(60) == 0) - 1 / 60, 0
    fold = make_folds(60, [(np.arange(1, 60), [0])], 0)
    paths = elastic_net("poisson", X, y, 1, weights).paths(fold, weights[None], np.array([0.1]))
    paths.finish()
    assert abs(paths.model(0, 0)[0]) < 1e-5 and paths.model(0, 0)[1:-1].any()


def test_of_a_lazy_matrix_only_watched_columns_are_made_again():
    (X, y, _), made = noisy("binomial", 50, 3500, "genotypes"), []

    def make(columns):
        made.extend(columns)
        return X[:, columns]

    net = elastic_net("binomial", LazyMatrix(*X.shape, make), y)
    made.clear()
    grid = alpha_grid(net.largest_alpha, 20, 0.1, X.shape)
    models = list(net.models(grid))
    assert len(made) == len(set(made)) < 350
    assert net_violation("binomial", X, y, models[-1], grid[-1]) < 1e-7 * grid[0]
