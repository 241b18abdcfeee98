"""The methods that are tuned by held-out deviance."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import ElasticNetCV, Lasso, LinearRegression, LogisticRegression
from sklearn.model_selection import KFold
from sklearn.preprocessing import scale

import sievelab
from sievelab import AdaptiveGLM, BestSubsets, PenalizedGLM, RelaxedLasso
from sievelab.designs.harder import Autoregressive
from sievelab.methods.glm.families import mean_deviance
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD
from tests.helpers.studies import run_here

QUICK = {"cv": 3, "random_state": 0}
ESTIMATORS = [
    PenalizedGLM(n_alphas=8, **QUICK),
    PenalizedGLM(l1_ratio=0.5, n_alphas=8, **QUICK),
    AdaptiveGLM(n_alphas=8, **QUICK),
    RelaxedLasso(n_alphas=8, **QUICK),
    BestSubsets(max_size=3, **QUICK),
]


def draw(family="gaussian", n=100, p=10, seed=0):
    design = Autoregressive(n=n, p=p, s=3, rho=0.5, snr=1.5, family=family, n_validation=n)
    return design.draw(np.random.default_rng(seed))


@pytest.mark.system
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_the_estimator_contract(estimator):
    assert_estimator_contract(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_awkward_inputs(estimator):
    for name in AWKWARD:
        assert_handles_awkward_input(estimator, name)


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_gaussian_cross_validation_is_scikit_learns(l1_ratio):
    sample = draw()
    X, folds = scale(sample.X), KFold(5, shuffle=True, random_state=1)
    ours = PenalizedGLM(l1_ratio=l1_ratio, cv=5, early_stop=False, random_state=1).fit(X, sample.y)
    oracle = ElasticNetCV(l1_ratio=l1_ratio, eps=1e-4, cv=folds, tol=1e-12).fit(X, sample.y)
    np.testing.assert_allclose(ours.alphas_, oracle.alphas_)
    np.testing.assert_allclose(ours.deviance_path_[:, 0], oracle.mse_path_.mean(1), rtol=1e-5)
    np.testing.assert_allclose(ours.predict(X), oracle.predict(X), atol=1e-5)


def test_the_relaxed_lasso_is_the_best_blend_on_the_validation_set():
    sample = draw()
    X, y, (held, answers) = scale(sample.X), sample.y, sample.validation
    ours = RelaxedLasso(n_alphas=12, n_gammas=3).fit(X, y, (held, answers))
    candidates = []
    for alpha in ours.alphas_[1:]:
        lasso = Lasso(alpha, tol=1e-12).fit(X, y)
        kept = lasso.coef_ != 0
        refit = LinearRegression().fit(X[:, kept], y).predict(held[:, kept])
        candidates += [g * lasso.predict(held) + (1 - g) * refit for g in (1, 0.5, 0)]
    errors = np.mean((candidates - answers) ** 2, axis=1)
    np.testing.assert_allclose(ours.deviance_path_[1:].ravel(), errors, rtol=1e-6)
    np.testing.assert_allclose(ours.predict(held), candidates[errors.argmin()], atol=1e-6)


def test_best_subsets_are_those_of_a_full_search():
    sample = draw(p=7)
    X, y, (held, answers) = sample.X, sample.y, sample.validation
    ours = BestSubsets().fit(X, y, sample.validation)
    for size in range(1, 5):
        fits = [(LinearRegression().fit(X[:, k], y), k) for k in combinations(range(7), size)]
        best, kept = max(fits, key=lambda pair: pair[0].score(X[:, pair[1]], y))
        error = np.mean((best.predict(held[:, kept]) - answers) ** 2)
        assert ours.deviance_path_[size, 0] == pytest.approx(error)
    assert ours.size_ == ours.support_.sum() == ours.deviance_path_.argmin()


def slopes(family, X, y, coef, intercept):
    """Of deviance / (2n) in each coefficient and then the intercept, by central differences."""
    steps = 1e-5 * np.column_stack([X, np.ones(len(X))]).T
    up, down = (mean_deviance(family, y, X @ coef + intercept + s) for s in (steps, -steps))
    return (up - down) / 4e-5


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
@pytest.mark.filterwarnings("ignore:Tuning chose")
def test_a_best_subset_has_its_familys_maximum_likelihood_fit(family):
    sample = draw(family, n=300, p=70)
    held = sample.validation[0] + 1, sample.validation[1]
    fit = BestSubsets(family, max_size=5).fit(sample.X + 1, sample.y, held)
    found = slopes(family, sample.X + 1, sample.y, fit.coef_, fit.intercept_)
    assert fit.support_[sample.beta.argmax()]
    # abess stops at its own tolerance. This is a tenth of the score's sampling error.
    assert np.abs(found[[*fit.support_, True]]).max() < 0.1 / np.sqrt(300)


@pytest.mark.parametrize("l1_ratio", [1, 0.4])
@pytest.mark.parametrize("shape", [(100, 10), (60, 120)])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_the_penalised_fit_meets_its_optimality_conditions(family, shape, l1_ratio):
    sample = draw(family, *shape)
    X, y = 3 * sample.X + 1, np.ceil(10 * sample.y) / [10, 10] if family == "cox" else sample.y
    fit = PenalizedGLM(family, l1_ratio=l1_ratio, n_alphas=30, **QUICK).fit(X, y)
    *found, of_intercept = slopes(family, X, y, fit.coef_, fit.intercept_)
    b = fit.coef_ * X.std(axis=0)
    pull = -(found / X.std(axis=0) + fit.alpha_ * (1 - l1_ratio) * b) / (fit.alpha_ * l1_ratio)
    assert fit.support_.any() and abs(of_intercept) < 1e-5
    np.testing.assert_allclose(pull[b != 0], np.sign(b[b != 0]), atol=1e-4)
    assert np.abs(pull[b == 0]).max(initial=0) < 1 + 1e-4


def test_the_logistic_lasso_is_scikit_learns_and_withstands_rare_events():
    sample = draw("binomial")
    X, y = scale(sample.X), sample.y
    ours = PenalizedGLM("binomial").fit(X, y, sample.validation)
    oracle = LogisticRegression(C=1 / (100 * ours.alpha_), l1_ratio=1, solver="saga", tol=1e-10)
    np.testing.assert_allclose(ours.predict(X), oracle.fit(X, y).predict_proba(X)[:, 1], atol=1e-5)
    for events in (0, 1):
        rare = clone(ours).set_params(**QUICK).fit(X, np.arange(100) < events)
        assert np.isfinite([*rare.coef_, rare.intercept_]).all()


def test_a_study_hands_over_its_family_and_validation_set(tmp_path):
    study = sievelab.Study(
        name="families",
        replicates=2,
        grid={"n": 150, "p": 6, "family": ["gaussian", "binomial", "poisson", "cox"]},
        designs={"ind": {"beta": [1, -1], "n_validation": 150}},
        methods={"best_subsets": {"cv": "validation"}},
        metrics=["sensitivity", "deviance", "concordance"],
    )
    cube = run_here(study, out=tmp_path / "cube.zarr")
    assert (cube.sensitivity == 1).all() and (cube.concordance > 0.7).all()
    assert np.abs(cube.coefficient - cube.true_coefficient).max() < 0.8
    assert (cube.warning == "").all()


@pytest.mark.parametrize(
    ("estimator", "validation", "message"),
    [
        (RelaxedLasso("validation"), None, "n_validation"),
        (RelaxedLasso(), (np.ones((5, 3)), np.ones(5)), "3 columns"),
        (PenalizedGLM(l1_ratio=0), None, "l1_ratio"),
        (PenalizedGLM("logistic"), None, "Unknown family"),
        (BestSubsets("binomial"), None, "0 or 1"),
        (BestSubsets("poisson"), None, "negative"),
        (BestSubsets("cox"), None, "two columns"),
    ],
)
def test_bad_input_is_refused(estimator, validation, message):
    sample = draw()
    with pytest.raises(sievelab.InputError, match=message):
        estimator.fit(sample.X, sample.y, validation)
