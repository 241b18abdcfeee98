import numpy as np
import pytest
from scipy import stats
from sklearn import linear_model
from sklearn.model_selection import LeaveOneOut

from sievelab import InputError, LassoCV, SplitAdaptiveLasso, WassermanRoeder, lasso_path
from sievelab.core.stages import sharing_stages
from sievelab.methods.screening import split_rows
from sievelab.methods.wasserman_roeder import PARTS, two_way_critical_value
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.candidates import SCREENS, lasso_candidates
from tests.helpers import plain_selectors as plain
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression


def plain_path(screen, X, y, k):
    """(lowest tuning value, model) for each candidate."""
    if screen == "lasso":
        alphas, coefs = plain.lars_knots(X, y, k)
        models = [[], *map(np.flatnonzero, coefs[:-1] + coefs[1:])]
        return list(zip(alphas * np.sqrt(len(y)), models, strict=True))
    if screen == "stepwise":
        order = plain.stepwise_order(X, y, k, by_gain=False)
        return [(-size - 0.5, order[:size]) for size in range(k + 1)]
    sizes = np.abs(y @ plain.unit_columns(X)) / np.sqrt(len(y))
    order = np.argsort(-sizes)
    return [(sizes[order[size]], order[:size]) for size in range(k + 1)]


def plain_error(screen, model, X, y, train, test):
    if screen == "marginal_no_refit":
        slopes = [np.polyfit(X[train, j], y[train], 1)[0] for j in model]
        fitted = y[train].mean() + (X[test] - X[train].mean(axis=0))[:, model] @ slopes
    else:
        design = plain.with_intercept(X, model)
        fitted = design[test] @ np.linalg.lstsq(design[train], y[train])[0]
    return np.sum((y[test] - fitted) ** 2)


def plain_screen(screen, scheme, X, y, parts, k):
    path = plain_path(screen, X[parts[0]], y[parts[0]], k)
    if scheme != "leave_one_out":
        errors = [plain_error(screen, model, X, y, *parts[:2]) for _, model in path]
        return sorted(path[np.argmin(errors)][1])
    ends = [end for end, _ in path]
    values, errors = np.add(ends, [np.inf, *ends[:-1]]) / 2, np.zeros(len(path))
    for row in parts[0]:
        train = parts[0][parts[0] != row]
        fold = plain_path(screen, X[train], y[train], k)
        for i, value in enumerate(values):
            model = next((model for end, model in fold if value >= end), fold[-1][1])
            errors[i] += plain_error(screen, model, X, y, train, [row])
    return sorted(path[np.argmin(errors)][1])


def plain_t(X, y, model):
    design = plain.with_intercept(X, model)
    variance = plain.ols_rss(X, y, model) / (len(y) - len(model) - 1)
    errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    return np.abs(np.linalg.lstsq(design, y)[0] / errors)[1:]


@pytest.mark.parametrize("scheme", PARTS)
@pytest.mark.parametrize("screen", SCREENS)
def test_equals_a_plain_implementation(screen, scheme):
    for seed in range(4):
        X, y = regression(37, 25, noise=1.5, rho=0.4, seed=seed)
        X = X * np.arange(1, 26) + 3
        parts = split_rows(37, PARTS[scheme], seed)
        model = plain_screen(screen, scheme, X, y, parts, k=6)
        t, m = plain_t(X[parts[-1]], y[parts[-1]], model), max(len(model), 1)
        for quantile, law in [("normal", stats.norm), ("t", stats.t(len(parts[-1]) - m - 1))]:
            fit = WassermanRoeder(screen, scheme=scheme, quantile=quantile, random_state=seed)
            assert list(np.flatnonzero(fit.fit(X, y).screened_)) == model
            np.testing.assert_allclose(fit.statistics_[model], t)
            if scheme != "two_way":
                np.testing.assert_allclose(fit.pvalues_[model], 2 * law.sf(t))
                expected = np.array(model)[t > law.isf(0.05 / (2 * m))]
                assert list(fit.get_support(indices=True)) == list(expected)


def test_lasso_candidates_follow_a_variable_that_leaves():
    X, y = AWKWARD["variable_leaves_and_returns"]
    found = lasso_candidates(standardize(X).X, y - y.mean(), 45)
    assert (np.diff(found.members.sum(axis=1)) < 0).any()
    expected = [set(model) for _, model in plain_path("lasso", X, y, 45)]
    assert [set(found.variables[row]) for row in found.members] == expected


def test_the_two_way_scheme_needs_its_huge_critical_value_and_has_no_p_values():
    assert two_way_critical_value(50, 100, 10, 0.05) == pytest.approx(280.8, abs=0.05)
    X, _ = regression(100, 100)
    y = 200 * X[:, 0] + 5 * X[:, 1] + np.random.default_rng(1).standard_normal(100)
    fit = WassermanRoeder(random_state=0).fit(X, y)
    assert list(fit.get_support(indices=True)) == [0, 1]
    fit.set_params(scheme="two_way").fit(X, y)
    assert list(fit.get_support(indices=True)) == [0]
    assert fit.critical_value_ == two_way_critical_value(50, 100, 10, 0.05)
    assert not hasattr(fit, "pvalues_")


def test_exact_tests_hold_their_level_after_the_screen():
    sizes = []
    for seed in range(600):
        X, y = regression(24, 10, s=1, seed=seed)
        fit = WassermanRoeder(scheme="three_way", quantile="t", level=0.2, random_state=seed)
        sizes.append(fit.fit(X, y).get_support()[1:].any())
    assert 0 < np.mean(sizes) <= 0.2 + 2 * np.sqrt(0.2 * 0.8 / 600)


def test_sharing_stages_changes_no_result():
    X, y = regression(40, 30, noise=2.0)
    changes = [{}, {"quantile": "t"}, {"max_size": 1}, {"screen": "marginal"}, {"random_state": 1}]
    changes += [{"scheme": scheme} for scheme in PARTS]
    estimators = [WassermanRoeder(**{"random_state": 0} | change) for change in changes]
    alone = [each.fit(X, y).statistics_ for each in estimators]
    with sharing_stages(X, y):
        np.testing.assert_array_equal([each.fit(X, y).statistics_ for each in estimators], alone)


def test_split_adaptive_lasso_equals_two_scikit_learn_fits():
    X, y = regression(40, 25, noise=1.0)
    first, second = split_rows(40, 2, 0)

    def tuned(X, y, floor):
        settings = {"eps": floor, "cv": LeaveOneOut(), "tol": 1e-10, "max_iter": 10**5}
        return linear_model.LassoCV(**settings).fit(X, y)

    b = tuned(X[first] / X[first].std(axis=0), y[first], 0.01).coef_ / X[first].std(axis=0)
    expected = tuned(X[second] * np.abs(b), y[second], 1e-4)
    fit = SplitAdaptiveLasso(random_state=0).fit(X, y)
    assert np.array_equal(fit.screened_, b != 0)
    assert 0 < fit.get_support().sum() < fit.screened_.sum()
    np.testing.assert_allclose(fit.predict(X), expected.predict(X * np.abs(b)), atol=1e-5)


@pytest.mark.parametrize(
    "estimator",
    [WassermanRoeder(random_state=0), SplitAdaptiveLasso(cv=3, random_state=0)],
    ids=repr,
)
def test_contract(estimator):
    assert_estimator_contract(estimator)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    assert_handles_awkward_input(SplitAdaptiveLasso(random_state=0), name)
    for screen in ("lasso", "stepwise", "marginal"):
        for scheme in PARTS:
            estimator = WassermanRoeder(screen, scheme=scheme, random_state=0)
            assert_handles_awkward_input(estimator, name)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (WassermanRoeder("step_wise"), "Did you mean 'stepwise'"),
        (WassermanRoeder(scheme="threeway"), "Did you mean 'three_way'"),
        (WassermanRoeder(quantile="z"), "Unknown quantile"),
        (WassermanRoeder(max_size=0), "max_size must"),
        (SplitAdaptiveLasso(cv=10), "half of the 12 rows"),
    ],
)
def test_bad_settings_are_named(estimator, message):
    with pytest.raises(InputError, match=message):
        estimator.check(12, 5)


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"scheme": "three_way", "cleaning_share": 0.5}, [10, 10, 20]),
        ({"scheme": "three_way", "cleaning_share": 0.25, "tuning_share": 0.1}, [26, 4, 10]),
        ({"cleaning_share": 0.3}, [28, 12]),
    ],
)
def test_shares_set_the_parts(settings, sizes):
    X, y = regression(40, 12, s=2, noise=0.5, rho=0.4)
    fit = WassermanRoeder(random_state=0, **settings).fit(X, y)
    parts = np.split(split_rows(40, 1, 0)[0], np.cumsum(sizes)[:-1])
    model = plain_screen("lasso", fit.scheme, X, y, parts, k=6)
    assert model and list(np.flatnonzero(fit.screened_)) == model
    np.testing.assert_allclose(fit.statistics_[model], plain_t(X[parts[-1]], y[parts[-1]], model))


def test_shares_that_leave_no_rows_are_refused():
    with pytest.raises(InputError, match="parts of 0, 20, 20 rows"):
        settings = {"scheme": "three_way", "cleaning_share": 0.5, "tuning_share": 0.5}
        WassermanRoeder(**settings).fit(*regression(40, 5))


def test_folds_matched_by_size():
    X, y = regression(30, 12, noise=3.0, rho=0.4)
    for seed in range(5):
        rows, errors = split_rows(30, 2, seed)[0], np.zeros(6)
        for row in rows:
            train = rows[rows != row]
            fold = plain_path("marginal", X[train], y[train], 5)
            errors += [plain_error("marginal", model, X, y, train, [row]) for _, model in fold]
        model = plain_path("marginal", X[rows], y[rows], 5)[np.argmin(errors)][1]
        fit = WassermanRoeder("marginal", match_folds_by_size=True, random_state=seed).fit(X, y)
        assert list(np.flatnonzero(fit.screened_)) == sorted(model)


def test_columns_scaled_once():
    X, y = regression(36, 40, noise=1.5)
    Z, differing = plain.unit_columns(X * np.arange(1, 41)), 0
    for seed in range(8):
        train, test, _ = split_rows(36, 3, seed)
        order = []
        for _ in range(6):
            order.append(np.abs(plain.ols_residual(Z[train], y[train], order) @ Z[train]).argmax())
        errors = [plain_error("stepwise", order[:k], X, y, train, test) for k in range(7)]
        fit = WassermanRoeder("stepwise", scheme="three_way", random_state=seed)
        usual = fit.fit(X, y).screened_
        once = fit.set_params(standardize_once=True).fit(X * np.arange(1, 41), y).screened_
        assert list(np.flatnonzero(once)) == sorted(order[: np.argmin(errors)])
        differing += (once != usual).any()
    assert differing


@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
@pytest.mark.parametrize("method", [WassermanRoeder, SplitAdaptiveLasso])
def test_the_empty_model_can_be_ruled_out(method):
    X, y = np.split(np.random.default_rng(0).standard_normal((30, 11)), [10], axis=1)
    sizes = [
        [method(allow_empty_model=allowed, random_state=seed).fit(X, y[:, 0]) for seed in range(9)]
        for allowed in (True, False)
    ]
    usual, forced = ([fit.screened_.sum() for fit in fits] for fits in sizes)
    assert min(usual) == 0 < min(forced)
    assert all(a in (0, b) for a, b in zip(usual, forced, strict=True))


def test_cancelled_weights_leave_a_plain_lasso_on_the_screened_variables():
    X, y = regression(40, 25, noise=1.0)
    fit = SplitAdaptiveLasso(cancel_weights=True, random_state=0).fit(X, y)
    second = split_rows(40, 2, 0)[1]
    lasso = LassoCV("loo").fit(X[second][:, fit.screened_], y[second])
    np.testing.assert_allclose(fit.coef_[fit.screened_], lasso.coef_, atol=1e-9)


def test_a_capped_first_stage_and_a_second_on_all_rows():
    X, y = regression(60, 30, s=8, noise=0.5)
    fit = SplitAdaptiveLasso(5, max_size=4, reuse_rows=True, random_state=0).fit(X, y)
    first = split_rows(60, 2, 0)[0]
    Z = (X[first] - X[first].mean(axis=0)) / X[first].std(axis=0)
    alphas, path = lasso_path(Z, y[first] - y[first].mean())
    allowed = alphas[: np.argmax(np.count_nonzero(path, axis=0) > 4)]
    weights = LassoCV(5, alphas=allowed, random_state=0).fit(X[first], y[first]).coef_
    kept = weights != 0
    second = LassoCV(5, standardize=False, random_state=0).fit((X * weights)[:, kept], y)
    np.testing.assert_array_equal(fit.screened_, kept)
    np.testing.assert_allclose(fit.coef_[kept], weights[kept] * second.coef_)
    assert 0 < kept.sum() <= 4 < SplitAdaptiveLasso(5, random_state=0).fit(X, y).screened_.sum()
