import numpy as np
import pytest
from sklearn import linear_model
from sklearn.model_selection import KFold, LeaveOneOut, TimeSeriesSplit

from sievelab import InputError, LassoCV, SievelabWarning
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression


def test_contract():
    assert_estimator_contract(LassoCV(random_state=0))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    assert_handles_awkward_input(LassoCV(random_state=0), name)


VALIDATION_SET = [(np.arange(25), np.arange(25, 43))]
RESAMPLED = [(np.arange(50) % 30, np.arange(30, 43))] * 2


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(
    ("cv", "splitter"),
    [
        (10, KFold(10, shuffle=True, random_state=4)),
        ("loo", LeaveOneOut()),
        (TimeSeriesSplit(2), TimeSeriesSplit(2)),
        (VALIDATION_SET, VALIDATION_SET),
        (RESAMPLED, RESAMPLED),
    ],
)
def test_equals_scikit_learn(cv, splitter, fit_intercept):
    X, y = regression(43, 12, noise=2.0)
    X, y = X + 0.5, y + 1
    shared = {"fit_intercept": fit_intercept}
    fit = LassoCV(cv, standardize=False, early_stop=False, random_state=4, **shared).fit(X, y)
    peer = linear_model.LassoCV(eps=1e-4, cv=splitter, tol=1e-12, max_iter=10**5, **shared)
    peer.fit(X, y)
    np.testing.assert_allclose(fit.mse_path_, peer.mse_path_.reshape(100, -1), atol=1e-6)
    assert fit.alpha_ == pytest.approx(peer.alpha_)
    np.testing.assert_allclose(fit.predict(X), peer.predict(X), atol=1e-7)


def test_units_do_not_change_the_model():
    X, y = regression()
    scale = np.logspace(-8, 8, 20)
    plain, scaled = (LassoCV(random_state=0).fit(Z, y) for Z in (X, (X + 5) * scale))
    np.testing.assert_allclose(scaled.coef_ * scale, plain.coef_)
    np.testing.assert_allclose(scaled.predict((X + 5) * scale), plain.predict(X))


def test_one_standard_error_rule():
    fit = LassoCV(rule="1se", random_state=0).fit(*regression(noise=2.0))
    mean = fit.mse_path_.mean(axis=1)
    limit = mean.min() + fit.mse_path_[mean.argmin()].std(ddof=1) / np.sqrt(10)
    assert fit.alpha_ == fit.alphas_[mean <= limit].max() > fit.alphas_[mean.argmin()]


def test_weights_keep_and_exclude_variables():
    fit = LassoCV(weights=[np.inf, *[1] * 18, 0], random_state=0).fit(*regression())
    assert fit.coef_[0] == 0 and fit.coef_[1] != 0 and fit.coef_[-1] != 0


def test_warns_at_the_end_of_the_grid():
    with pytest.warns(SievelabWarning, match="floor"):
        LassoCV(floor=0.5, random_state=0).fit(*regression())


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"cv": 1}, "cv must"),
        ({"cv": 61}, "61 rows"),
        ({"cv": [([0, 1], [99])]}, "below 60"),
        ({"rule": "1SE"}, "'1se'"),
        ({"rule": "1se", "cv": VALIDATION_SET}, "two folds"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_parameters_name_their_cause(parameters, cause):
    with pytest.raises(InputError, match=cause):
        LassoCV(**parameters).fit(*regression())
