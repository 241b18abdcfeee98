import numpy as np
import pytest
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sievelab import AcSel, CriterionLasso, InputError, LassoCV, NaiveAcSel, Stepwise
from sievelab.core.stages import sharing_stages
from sievelab.methods import acsel, wrapped
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD, regression
from tests.helpers.plain_acsel import acsel_frequency
from tests.helpers.plain_selectors import criterion_lasso

X, Y = regression(15, 8, noise=1.0, rho=0.5)
X[:, 1] *= -1
CHEAP = [AcSel(n_draws=5, c0_step=0.25, random_state=0), NaiveAcSel()]


def twins():
    """Column 0 is true and has a near copy in column 5; column 1 is true and alone."""
    X, y = regression(60, 6, s=2, noise=1.0)
    X[:, 5] = -X[:, 0] + 0.02 * X[:, 5]
    return X, y


def test_frequencies_match_a_plain_implementation():
    def select(X, y):
        return criterion_lasso(X, y, "bic2") != 0

    theirs = acsel_frequency(X, Y, select, 0.6, 500, np.random.default_rng(0))
    fit = AcSel("lasso_bic2", c0=0.6, c0_step=None, n_draws=5000, random_state=0).fit(X, Y)
    ours = fit.selection_frequency_
    assert np.sum((ours > 0.1) & (ours < 0.9)) >= 4
    assert (np.abs(ours - theirs) <= 3.5 * np.sqrt(ours * (1 - ours) * (1 / 500 + 1 / 5000))).all()


@pytest.mark.parametrize("name", wrapped.SELECTORS)
def test_the_compiled_route_equals_the_general_one(name, monkeypatch):
    selector = Stepwise() if name == "stepwise" else CriterionLasso(name.removeprefix("lasso_"))
    settings = {"c0": 0.4, "c0_step": 0.3, "n_draws": 20, "random_state": 3}
    compiled = AcSel(name, **settings).fit(X * 7 + 2, Y)
    monkeypatch.setattr(wrapped, "_BATCH_ENTRIES", 3 * X.size)
    general = AcSel(lambda X, y: selector.fit(X, y).coef_, **settings).fit(X * 7 + 2, Y)
    np.testing.assert_array_equal(compiled.frequency_path_, general.frequency_path_)


@pytest.mark.parametrize(
    "selector",
    [
        SelectKBest(f_regression, k=2),
        Lasso(0.5, copy_X=False),
        make_pipeline(StandardScaler(), LassoCV(cv=3, rule="1se")),
        "lasso_bic",
    ],
    ids=lambda each: str(each).partition("(")[0],
)
@pytest.mark.parametrize("grouping", acsel.GROUPINGS)
def test_any_selector_loses_the_twin_and_keeps_the_lone_variable(selector, grouping):
    X, y = twins()
    if isinstance(selector, SelectKBest):
        y = y - 2 * X[:, 1]
    fit = AcSel(selector, c0=0.9, grouping=grouping, n_draws=30, random_state=0).fit(X, y)
    assert fit.frequency_path_[0, [0, 5]].any()
    assert fit.get_support()[1] and not fit.get_support()[[0, 5]].any()


def test_the_selector_sees_the_users_units_and_the_unchanged_response():
    X, y = twins()
    X, seen = X * np.arange(1, 7) + 3, []
    AcSel(lambda *data: seen.append(data) or [], c0=0.9, n_draws=2, random_state=0).fit(X, y)
    assert len(seen) == 3  # c0 = 0.95 and 0.9 have the same groups, and share two draws.
    for copy, response in seen[1:]:
        assert list((copy != X).any(axis=0)) == [True, False, False, False, False, True]
        np.testing.assert_allclose([copy.mean(0), copy.std(0)], [X.mean(0), X.std(0)])
        np.testing.assert_array_equal(response, y)


@pytest.mark.parametrize("wrapper", [AcSel, NaiveAcSel])
def test_at_c0_of_one_it_is_the_selector(wrapper):
    X, y = AWKWARD["duplicate_columns"]
    expected = LassoCV(random_state=4).fit(X, y).get_support()
    assert np.array_equal(wrapper(LassoCV(), c0=1, random_state=4).fit(X, y).support_, expected)


def test_confidence_ends_at_the_first_break():
    selected = np.array([[1, 1, 1, 0], [1, 1, 0, 1], [1, 0, 1, 1]], dtype=bool)
    confidence = acsel.confidence_index(np.array([1, 0.9, 0.7]), selected)
    np.testing.assert_array_equal(confidence, [0.3, 0.1, 0, np.nan])


def test_each_level_of_the_path_is_the_fit_at_that_c0():
    fit = AcSel(c0=0.35, c0_step=0.2, n_draws=20, threshold=0.95, random_state=0).fit(X, Y)
    assert list(fit.c0_path_) == [1, 0.8, 0.6, 0.4, 0.35]
    for c0, frequency in zip(fit.c0_path_, fit.frequency_path_, strict=True):
        alone = clone(fit).set_params(c0=c0, c0_step=None).fit(X, Y)
        np.testing.assert_array_equal(alone.selection_frequency_, frequency)
        np.testing.assert_array_equal(alone.get_support(), np.rint(frequency * 20) >= 19)
    threaded = clone(fit).set_params(n_jobs=2).fit(X, Y)
    np.testing.assert_array_equal(threaded.frequency_path_, fit.frequency_path_)


def test_sharing_stages_changes_no_result():
    base = AcSel(c0=0.5, c0_step=0.25, n_draws=10, random_state=0)
    changes = [{"selector": name} for name in wrapped.SELECTORS] + [
        {"selector": CriterionLasso(max_size=1)},
        {"c0": 0.6},
        {"n_draws": 11},
        {"random_state": 1},
        {"grouping": "community"},
    ]
    estimators = [clone(base).set_params(**change) for change in changes]
    alone = [each.fit(X, Y).frequency_path_ for each in estimators]
    with sharing_stages(X, Y) as stages:
        for estimator, expected in zip(estimators, alone, strict=True):
            np.testing.assert_array_equal(estimator.fit(X, Y).frequency_path_, expected)
    assert stages.seconds_saved > 0


@pytest.mark.parametrize("c0", [0.0, 0.6, 0.75, 0.99])
def test_naive_acsel_drops_variables_with_a_neighbour(c0):
    alone = (np.abs(np.corrcoef(X.T)) >= c0).sum(axis=1) == 1
    expected = (criterion_lasso(X, Y, "gcv") != 0) & alone
    assert np.array_equal(NaiveAcSel("lasso_gcv", c0=c0).fit(X, Y).get_support(), expected)


@pytest.mark.parametrize("estimator", CHEAP, ids=lambda each: str(each).partition("(")[0])
def test_contract(estimator):
    assert_estimator_contract(estimator)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    community = AcSel("stepwise", c0_step=None, grouping="community", n_draws=2, random_state=0)
    for estimator in [*CHEAP, community]:
        assert_handles_awkward_input(estimator, name)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"c0": 1.5}, "c0 is a correlation"),
        ({"c0_step": 0}, "c0_step must"),
        ({"threshold": 0}, "threshold must"),
        ({"n_draws": 0}, "n_draws must"),
        ({"grouping": "comunity"}, "Did you mean 'community'"),
        ({"selector": "lasso_aic"}, "Did you mean 'lasso_aicc'"),
        ({"selector": Lasso}, "an instance"),
        ({"selector": LassoCV(cv=20)}, "at least 20 rows"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        AcSel(**settings).fit(X, Y)


@pytest.mark.parametrize(
    "method",
    [AcSel(c0=0.9, c0_step=None, grouping=grouping) for grouping in acsel.GROUPINGS]
    + [NaiveAcSel(c0=0.9)],
)
def test_signed_grouping_leaves_a_negatively_correlated_twin_alone(method):
    X, y = twins()
    own = CriterionLasso().fit(X, y).get_support()
    with sharing_stages(X, y):
        absolute, signed = (
            clone(method).set_params(signed=signed, random_state=0).fit(X, y).get_support()
            for signed in (False, True)
        )
    np.testing.assert_array_equal(signed, own)
    assert own[[0, 5]].any() and not absolute[[0, 5]].any()
