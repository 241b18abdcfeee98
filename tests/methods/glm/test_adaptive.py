import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

import sievelab
from sievelab import AdaptiveGLM, AdaptiveLasso, PenalizedGLM
from sievelab.methods.adaptive_lasso import RIDGE_PENALTIES
from sievelab.methods.glm.families import mean_deviance
from sievelab.numerics.glm.nets import elastic_net
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.hard_responses import hard_problem
from tests.helpers.kkt import net_violation

pytestmark = pytest.mark.filterwarnings("ignore:.* smallest alpha")
QUICK = {"cv": 3, "random_state": 0}
FAMILIES = ("binomial", "poisson", "cox")


def data(family, n=90, p=12):
    return hard_problem(0, (family, "noisy"), "normal", n, p, False)[:2]


@pytest.mark.parametrize("tuning", ["nested", "standard"])
@pytest.mark.parametrize("initial", ["lasso", "ridge"])
def test_for_a_gaussian_response_it_is_the_adaptive_lasso(initial, tuning):
    X, y = data("gaussian")
    settings = {"initial": initial, "tuning": tuning, "exponent": 2, "early_stop": False, **QUICK}
    ours, linear = (kind(**settings).fit(3 * X + 1, y) for kind in (AdaptiveGLM, AdaptiveLasso))
    np.testing.assert_allclose(ours.fold_weights_, linear.fold_weights_, rtol=1e-5)
    np.testing.assert_allclose(ours.deviance_path_[:, 0], linear.mse_path_.mean(axis=1), rtol=1e-6)
    np.testing.assert_allclose(ours.predict(X), linear.predict(X), atol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_nested_tuning_repeats_the_first_stage_on_each_folds_rows(family):
    X, y = data(family)
    fit, total = AdaptiveGLM(family, n_alphas=12, **QUICK).fit(X, y), 0
    for (train, _), found in zip(make_folds(90, 3, 0), fit.fold_weights_, strict=True):
        with np.errstate(divide="ignore"):
            weights = 1 / np.abs(PenalizedGLM(family, **QUICK).fit(X[train], y[train]).coef_)
        np.testing.assert_allclose(found, weights, rtol=1e-6)
        Z = X - X[train].mean(axis=0)
        models = np.array(
            list(elastic_net(family, Z[train], y[train], 1, weights).models(fit.alphas_))
        )
        predictors = models[:, :-1] @ Z.T + models[:, -1:]
        total += 90 * mean_deviance(family, y, predictors)
        total -= 60 * mean_deviance(family, y[train], predictors[:, train])
    np.testing.assert_allclose(fit.deviance_path_[:, 0], total / 90, rtol=1e-5)
    model = np.append(fit.coef_, fit.intercept_)
    assert net_violation(family, X, y, model, fit.alpha_, 1, fit.weights_) < 1e-7 * fit.alphas_[0]


def test_ridge_weights_are_those_of_the_best_ridge_on_the_validation_set():
    X, y = data("binomial", 80, 50)
    X, held, y, answers = scale(X[:40]), X[40:], y[:40], y[40:]
    fits = [
        LogisticRegression(C=1 / (40 * mu * y.var()), solver="newton-cholesky", tol=1e-10).fit(X, y)
        for mu in RIDGE_PENALTIES
    ]
    predictors = np.array([fit.decision_function(held) for fit in fits])
    best = fits[mean_deviance("binomial", answers, predictors).argmin()]
    ours = AdaptiveGLM("binomial", initial="ridge", early_stop=False).fit(X, y, (held, answers))
    np.testing.assert_allclose(1 / ours.weights_, np.abs(best.coef_[0]), atol=1e-7)


@pytest.mark.parametrize("initial", ["lasso", "ridge", PenalizedGLM(l1_ratio=0.5, cv=3)], ids=str)
@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
def test_weights_of_zero_and_infinity_hold_in_the_end(family, initial):
    X, y = data(family)
    weights = [1, np.inf, *[1] * 9, 0]
    fit = AdaptiveGLM(family, initial=initial, weights=weights, **QUICK).fit(X, y)
    assert (fit.fold_weights_[:, [1, -1]] == [np.inf, 0]).all()
    assert fit.support_[[0, 1, -1]].tolist() == [True, False, True]


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
def test_an_empty_first_estimate_gives_the_model_without_variables(family):
    X, y = data(family)
    fit = AdaptiveGLM(family, initial=PenalizedGLM(n_alphas=1), **QUICK).fit(X, y)
    assert np.isinf(fit.weights_).all() and not fit.support_.any()
    assert fit.predict(X) == pytest.approx(1 if family == "cox" else y.mean())


def test_with_no_penalised_column_there_is_no_first_stage():
    fit = AdaptiveGLM("poisson", initial="ridge", weights=[np.inf] * 12).fit(*data("poisson"))
    assert not fit.support_.any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"initial": "ols"}, "Unknown initial"),
        ({"tuning": "outer"}, "Unknown tuning"),
        ({"exponent": 0}, "exponent"),
        ({"cv": [(np.arange(50), np.arange(50, 90))]}, "cannot be applied again"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(sievelab.InputError, match=message):
        AdaptiveGLM("poisson", **settings).fit(*data("poisson"))
