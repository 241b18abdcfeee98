import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import cross_val_score

from sievelab import InputError, ScreenAndClean, SievelabWarning, Univariate
from sievelab.core.arrays import Fold
from sievelab.core.stages import sharing_stages
from sievelab.methods import screen_and_clean
from sievelab.methods.cleaning import limit_for_ols, tuned_ridge_penalty
from sievelab.methods.screening import Screen, lasso_screen, split_rows
from sievelab.numerics.ridge.fit import fit_ridge
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")

VARIANTS = {
    "ar": {},
    "f": {"test": "f"},
    "t": {"test": "t"},
    "ridge": {"cleaner": "ridge"},
    "ols": {"cleaner": "ols"},
    "none": {"cleaner": "none"},
    "validation": {"cv": "validation"},
}
ESTIMATORS = {name: ScreenAndClean(random_state=0, **kw) for name, kw in VARIANTS.items()}
ESTIMATORS["univariate"] = Univariate()


@pytest.mark.parametrize("variant", ["ar", "ols", "none", "validation", "univariate"])
def test_contract(variant):
    assert_estimator_contract(ESTIMATORS[variant])


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    for estimator in ESTIMATORS.values():
        fit = assert_handles_awkward_input(estimator, name)
        if name in ("noiseless_response", "scales_from_1e-8_to_1e8", "large_offsets", "integer"):
            assert fit.selected[:3].all()


@pytest.mark.parametrize("validation", [False, True])
def test_adaptive_ridge_on_the_screens_rows_returns_the_lasso(validation):
    X, y = regression(50, 80)
    rows = np.arange(30 if validation else 50)
    folds = [Fold(rows, np.arange(30, 50))] if validation else make_folds(50, 10, 0)
    screen = lasso_screen(3 * X + 1, y, folds)
    fit = fit_ridge(*screen.data(3 * X + 1, y, rows), screen.adaptive_penalty())
    assert len(screen.coef) > 3
    np.testing.assert_allclose(fit.coef, screen.coef)


def test_cleaning_uses_the_other_half_and_counts_the_screened():
    X, y = regression(100, 40, noise=2.0)
    fit = ScreenAndClean(cleaner="ols", random_state=3).fit(X, y)
    _, rows = split_rows(100, 2, 3)
    peer = LinearRegression().fit(X[rows][:, fit.screened_], y[rows])
    np.testing.assert_allclose(fit.coef_[fit.screened_], peer.coef_)
    assert fit.intercept_ == pytest.approx(peer.intercept_)
    adjusted = stats.false_discovery_control(fit.pvalues_[fit.screened_])
    np.testing.assert_allclose(fit.adjusted_pvalues_[fit.screened_], adjusted)
    assert (fit.pvalues_[~fit.screened_] == 1).all()


@pytest.mark.parametrize(("cv", "parts"), [(10, 2), ("validation", 3)])
def test_no_cleaning_row_reaches_the_screen(cv, parts):
    X, y = regression(90, 40)
    before = ScreenAndClean(cleaner="none", cv=cv, random_state=0).fit(X, y)
    rows = split_rows(90, parts, 0)[-1]
    X[rows], y[rows] = 7 * X[rows] + 1, 0.0
    after = ScreenAndClean(cleaner="none", cv=cv, random_state=0).fit(X, y)
    np.testing.assert_array_equal(after.coef_, before.coef_)
    assert not hasattr(after, "pvalues_")


def test_cleaners_share_one_screen_and_get_their_own_results(monkeypatch):
    X, y = regression(80, 30, noise=2.0)
    names = ["ar", "f", "t", "ridge", "ols"]
    alone = [ESTIMATORS[name].fit(X, y).pvalues_ for name in names]
    calls = []

    def counted(*arguments, **options):
        calls.append(1)
        return lasso_screen(*arguments, **options)

    monkeypatch.setattr(screen_and_clean, "lasso_screen", counted)
    with sharing_stages(X, y):
        np.testing.assert_array_equal([ESTIMATORS[n].fit(X, y).pvalues_ for n in names], alone)
    assert len(calls) == 1


def test_one_strong_signal_among_100_screened_is_found_by_default(monkeypatch):
    X, y = regression(250, 100, s=1)
    everything = Screen(np.arange(100), np.r_[2.0, np.full(99, 0.02)], np.ones(100), 0.05, 125)
    monkeypatch.setattr(screen_and_clean, "lasso_screen", lambda *_, **__: everything)
    fit = ScreenAndClean(random_state=0).fit(X, y)
    assert list(fit.get_support(indices=True)) == [0] and fit.n_permutations_ == 20_000
    assert not ScreenAndClean(n_permutations=1000, random_state=0).fit(X, y).get_support().any()


def test_least_squares_keeps_the_largest_coefficients_that_it_can_test():
    screen = Screen(np.arange(5), np.array([1.0, -5, 2, 4, -3]), np.ones(5), 0.1, 9)
    with pytest.warns(SievelabWarning, match="too many"):
        assert list(limit_for_ols(screen, 5).variables) == [1, 3, 4]


def test_ridge_penalty_minimises_scikit_learns_cross_validated_error():
    (X, y), folds = regression(40, 15, noise=3.0), make_folds(40, 4, 0)
    tuned = tuned_ridge_penalty(X, y, folds)
    scores = [
        cross_val_score(
            Ridge(30 * tuned * factor), X, y, cv=folds, scoring="neg_mean_squared_error"
        )
        for factor in (10**-0.2, 1, 10**0.2)
    ]
    assert np.mean(scores, axis=1).argmax() == 1


def test_univariate_corrects_over_all_variables():
    X, y = regression(50, 30)
    fit, pvalues = Univariate().fit(X, y), stats.pearsonr(X, y[:, None]).pvalue
    np.testing.assert_allclose(fit.adjusted_pvalues_, stats.false_discovery_control(pvalues))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"level": 5}, "level"),
        ({"cleaner": "rige"}, "Did you mean 'ridge'"),
        ({"test": "F"}, "Did you mean 'f'"),
        ({"n_permutations": 0}, "n_permutations"),
        ({"cv": 40}, "79 rows"),
        ({"cv": "validation", "rule": "1se"}, "rule='min'"),
    ],
)
def test_bad_parameters_name_their_cause(parameters, cause):
    with pytest.raises(InputError, match=cause):
        ScreenAndClean(**parameters).check(60, 20)
