"""`select` on binary, count and survival responses."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sievelab
from sievelab import InputError, PenalizedGLM
from sievelab.cli.main import main
from sievelab.data.prepare import encoding
from sievelab.stats.survival import martingale_residuals
from tests.helpers.files import write, write_plink
from tests.helpers.kkt import score_residuals

N = 240
RNG = np.random.default_rng(0)
AGE, X = RNG.normal(size=N), RNG.normal(size=(N, 8))
X[:, 2] += AGE  # It only stands in for the covariate.
ETA = X[:, 0] - X[:, 1] + AGE
TABLE = pd.DataFrame(X).add_prefix("x").assign(age=50 + 10 * AGE, site=list("abc") * (N // 3))
OUTCOMES = {
    "binomial": {"y": 1 * (RNG.random(N) < expit(1.5 * ETA))},
    "poisson": {"y": RNG.poisson(np.exp(ETA / 2))},
    "cox": {"y": np.ceil(20 * RNG.exponential(np.exp(-ETA))), "died": 1 * (RNG.random(N) < 0.7)},
}
TIME, DIED = OUTCOMES["cox"].values()
COVARIATES = ["age", "site"]


def select(family, outcomes=None, **options):
    options = {"event": "died" if family == "cox" else None, "covariates": COVARIATES} | options
    table = TABLE.assign(**OUTCOMES[family] | (outcomes or {}))
    return sievelab.select(table, "y", family=family, **options)


def coefficients(selection):
    return selection.to_frame().coefficient.to_numpy()


@pytest.mark.parametrize("method", ["glm_lasso", "elastic_net", "glm_one_step_lasso_nested"])
@pytest.mark.parametrize("family", OUTCOMES)
def test_covariates_are_in_the_model_unpenalised_and_are_not_listed(family, method):
    found = select(family, method=method, settings={"cv": 3})
    assert found.names == tuple(TABLE.columns[:8]) and {"x0", "x1"} <= set(found.selected)
    fitted, y = (
        found.fits[method].estimator,
        np.column_stack([*OUTCOMES[family].values()]).squeeze(),
    )
    columns = pd.get_dummies(TABLE, drop_first=True).to_numpy(float)
    residuals = score_residuals(family, y, columns @ fitted.coef_ + fitted.intercept_)
    np.testing.assert_allclose(residuals @ columns[:, 8:], 0, atol=1e-5)
    np.testing.assert_array_equal(coefficients(found), fitted.coef_[:8])
    assert abs(fitted.coef_[2]) < 0.2 * fitted.coef_[0]


def test_weights_follow_the_columns_that_stay():
    table = TABLE.assign(x1=1.0, y=OUTCOMES["poisson"]["y"])
    weights = [np.inf, 1, 1, 1, 1, 1, 0, 1]
    found = sievelab.select(
        table, "y", method=PenalizedGLM("poisson", weights=weights), covariates=COVARIATES
    )
    assert found.fits["PenalizedGLM"].estimator.weights.tolist() == [
        np.inf,
        1,
        1,
        1,
        1,
        0,
        1,
        0,
        0,
        0,
    ]
    assert "x6" in found.selected and "x0" not in found.selected


def test_logistic_screen_and_clean_tests_given_the_covariates():
    confounded = TABLE.assign(x2=AGE + 0.3 * X[:, 3], y=OUTCOMES["binomial"]["y"]).drop(
        columns="x3"
    )
    adjusted = sievelab.select(confounded, "y", method="logistic_clean", covariates=COVARIATES)
    naive = sievelab.select(confounded, "y", method="logistic_clean", ignore=COVARIATES)
    assert adjusted.selected == ["x0", "x1"] and "x2" in naive.selected
    assert not any("linear" in note for note in adjusted.notes)


def test_without_a_family_the_model_stays_linear_and_a_note_says_so():
    table = TABLE.assign(**OUTCOMES["binomial"])
    plain = sievelab.select(table, "y", method="glm_lasso", ignore=COVARIATES)
    linear = PenalizedGLM(random_state=0).fit(X, table.y)
    np.testing.assert_allclose(coefficients(plain), linear.coef_)
    assert any("--family binomial" in note for note in plain.notes)
    by_setting = sievelab.select(
        table, "y", method="glm_lasso", covariates=COVARIATES, settings={"family": "binomial"}
    )
    np.testing.assert_array_equal(coefficients(by_setting), coefficients(select("binomial")))


def test_a_linear_method_gets_the_martingale_residuals_with_a_warning():
    found = select("cox", method="univariate")
    residuals = martingale_residuals(np.column_stack([TIME, DIED]))
    linear = sievelab.select(
        TABLE.assign(y=residuals), "y", method="univariate", covariates=COVARIATES
    )
    pd.testing.assert_frame_equal(found.to_frame(), linear.to_frame())
    assert any("univariate fits a linear model to the martingale" in note for note in found.notes)


@pytest.mark.parametrize(
    ("events", "options"),
    [
        (DIED + 1, {}),
        (DIED == 1, {}),
        (np.where(DIED, "Dead", "Alive"), {}),
        (np.where(DIED, "yes", "no"), {}),
        (np.where(DIED, "1:DECEASED", "0:LIVING"), {}),
        (np.where(DIED, "death", "survived"), {"positive": "death"}),
        (1 - DIED, {"positive": 0}),
    ],
)
def test_events_are_read_as_people_code_them(events, options):
    found = select("cox", {"died": events}, **options)
    np.testing.assert_array_equal(coefficients(found), coefficients(select("cox")))


def test_a_row_without_its_event_is_dropped_and_no_time_need_be_censored():
    found = select("cox", {"died": np.where(np.arange(N) < 5, np.nan, 1)})
    assert found.n_samples == N - 5 and "x0" in found.selected


def test_three_codes_in_a_file_of_phenotypes_are_not_taken_for_plinks(tmp_path):
    ids = [f"S{i}" for i in range(N)]
    traits = write(tmp_path, pd.DataFrame({"IID": ids, "t": TIME, "status": np.arange(N) % 3}))
    with pytest.raises(InputError, match="must have two values"):
        sievelab.select(TABLE.assign(IID=ids), "t", event="status", phenotypes=traits)


def test_two_numbers_are_a_binary_response():
    found = select("binomial", {"y": OUTCOMES["binomial"]["y"] + 1})
    np.testing.assert_array_equal(coefficients(found), coefficients(select("binomial")))
    assert "The response is 1 for '2' and 0 for '1'." in found.notes


@pytest.mark.parametrize(
    ("family", "outcomes", "options", "message"),
    [
        ("binomial", {"y": np.arange(N) % 3}, {}, "must have two values, and it has 3"),
        ("binomial", {}, {"event": "x0"}, "--event is for survival times"),
        ("binomial", {}, {"method": "best_subsets"}, "cannot keep covariates"),
        ("poisson", {"y": np.arange(N) - 9}, {}, "cannot be negative.*--na=-9"),
        ("poisson", {"y": ["few", "many"] * (N // 2)}, {}, "must be numeric"),
        ("poisson", {}, {"method": "logistic_clean"}, "models a binomial response"),
        ("cox", {}, {"event": None}, "as --event the column"),
        ("cox", {}, {"event": "y"}, "both the time and the event"),
        ("cox", {}, {"covariates": "died"}, "both the response and a covariate"),
        ("cox", {"died": np.arange(N) % 3}, {}, "event column 'died' must have two values"),
        ("cox", {"died": 0}, {}, "is '0' in every row"),
        ("cox", {"died": np.where(DIED, "death", "survived")}, {}, "Which value of 'died'"),
        ("cox", {"died": np.where(DIED, "cancer death", "other death")}, {}, "Which value"),
        ("cox", {"event_free": 1 - DIED}, {"event": "event_free"}, "Which value"),
        ("cox", {"censored": 1 - DIED}, {"event": "censored"}, "Which value of 'censored'"),
    ],
)
def test_bad_input_is_refused(family, outcomes, options, message):
    with pytest.raises(InputError, match=message):
        select(family, outcomes, **options)


def test_the_command_names_the_event_and_writes_its_report(tmp_path, capsys):
    path, report = write(tmp_path, TABLE.assign(**OUTCOMES["cox"])), tmp_path / "report.html"
    options = f"--response y --event died --covariates age site --report {report}"
    assert main(["select", str(path), *options.split()]) == 0
    out, errors = capsys.readouterr()
    assert "response 'y' with the event 'died'" in out and "glm_lasso selected" in out
    assert "log hazard ratios" in errors and "log hazard ratios" in report.read_text()


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_genotypes_kept_as_bytes_give_the_same_result(tmp_path, monkeypatch, family):
    rng = np.random.default_rng(0)
    counts = rng.binomial(2, 0.4, (150, 3100)).astype(float)
    # As a response, PLINK's 0, 1 and 2 are missing, control and case, but not as a count.
    bed = write_plink(tmp_path, counts, list(counts[:, 3050].astype(int)))
    options = {"family": family, "covariates": "sex", "settings": {"cv": 3, "n_alphas": 10}}
    expanded = sievelab.select(bed, "phenotype", **options)
    monkeypatch.setattr(encoding, "_MOST_EXPANDED", 0)
    kept = sievelab.select(bed, "phenotype", **options)
    assert kept.selected == ["rs3050"] and (kept.n_samples == 150) == (family == "poisson")
    pd.testing.assert_frame_equal(kept.to_frame(), expanded.to_frame())
