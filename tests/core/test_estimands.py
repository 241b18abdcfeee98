"""Estimands by name, and standard errors, from a design's and a method's results to a `Fit`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from sievelab import Fit, SievelabWarning
from sievelab.core.outcome import read_fit
from sievelab.study.components.samples import count_variables, read_sample

NAN = np.nan
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 3)), columns=["u", "a", "b"])


def fit_of(result, **design):
    sample = read_sample({"beta": {"a": 1, "b": 2}} | design)
    p = count_variables(sample)
    return read_fit(result, p, names=sample.names, has_columns=sample.X is not None)


@pytest.mark.parametrize("form", [dict, pd.Series])
@pytest.mark.parametrize("field", ["coef", "se", "df", "lower", "upper", "pvalues"])
def test_values_are_placed_by_name_and_those_left_out_are_missing(form, field):
    others = {"coef": [1.0, 1.0], "se": [1.0, 1.0]}
    for given, expected in (({"b": 0.2, "a": 0.1}, [0.1, 0.2]), ({"b": 0.2}, [NAN, 0.2])):
        fit = fit_of(others | {field: form(given)}, beta=form({"a": 1, "b": 2}))
        np.testing.assert_array_equal(getattr(fit, field), expected)


@pytest.mark.parametrize(
    "result",
    [
        {"b": 4, "a": 3},
        pd.Series({"b": 4.0, "a": 3.0}),
        np.array([3.0, 4.0]),
        {"coef": {"const": 0, "other": 9, "a": 3, "b": np.array([4])}},
        pd.DataFrame({"coef": [4.0, 3.0], "se": [1, 2]}, index=["b", "a"]),
        Fit(coef={"b": 4, "a": 3}, se={"a": 1}),
    ],
)
def test_each_form_of_result_gives_the_same_estimates(result):
    assert fit_of(result).coef.tolist() == [3, 4]


def test_of_a_models_coefficients_the_estimands_are_kept():
    model = LinearRegression().fit(FRAME, FRAME @ [5.0, 3.0, 4.0])
    np.testing.assert_allclose(fit_of(model, X=FRAME).coef, [3, 4])


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_a_truth_that_names_the_columns_follows_their_order(form):
    sample = read_sample({"X": FRAME, "beta": form({"b": 3, "u": 1, "a": 2})})
    assert sample.beta.tolist() == [1, 2, 3] and sample.names == ("u", "a", "b")
    assert read_sample(sample).names == sample.names


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ({"coef": {"a": 1, "bb": 2}}, "estimand in the method's coef: 'bb'"),
        ({"coef": {"a": 1}, "se": {"aa": 1}}, "estimand in the method's se: 'aa'"),
        ({"coef": {"a": [1, 2]}}, "coef for 'a' must be one number"),
        ({"coef": 1.0}, r"1 entries for 2 estimands \(a, b\)"),
        ({"coef": {"a": 1}, "se": 0.1}, "se has 1 entries for 2 estimands"),
        ({"coef": pd.Series([1.0, 2.0], ["a", "a"])}, "2 entries for 'a'"),
    ],
)
def test_a_result_that_cannot_be_placed_is_refused(result, words):
    with pytest.raises(ValueError, match=words):
        fit_of(result)


def test_other_labels_are_read_by_position_with_a_warning():
    with pytest.warns(SievelabWarning, match="read by position"):
        assert fit_of(pd.Series({"x1": 3.0, "x2": 4.0})).coef.tolist() == [3, 4]


def test_names_need_a_design_that_has_them_unless_there_is_one_estimand():
    assert fit_of({"coef": {"mean": 3}}, beta=1).coef.tolist() == [3]
    with pytest.raises(ValueError, match="names no estimands"):
        fit_of({"coef": {"a": 1, "b": 2}}, beta=[1, 2])


@pytest.mark.parametrize(
    "extras",
    [
        {"se": 0.5, "df": 7, "estimate": 1.5},
        {"se": np.array([0.1, 0.2, 0.3]), "df": FRAME},
        {"se": "robust", "df": None},
        {"se": {"first": 1}, "df": [1, 2]},
        {"se": np.eye(3)},
        {"df": 2},
    ],
)
@pytest.mark.parametrize("beta", [1.0, [1.0, 0, 0]])
def test_se_df_and_estimate_stay_among_the_extras_whatever_they_are(extras, beta):
    fit = fit_of({"coef": np.ones(np.size(beta))} | extras, beta=beta)
    assert list(fit.extras) == list(extras)
    assert all(fit.extras[name] is value for name, value in extras.items())
    assert fit.selected.all()


def test_they_are_standard_errors_only_with_one_for_each_coefficient():
    coef = {"coef": np.ones(3), "df": 5}
    assert fit_of(coef | {"se": [1, 2, 3]}, beta=[1, 0, 0]).df.tolist() == [5, 5, 5]
    fit = fit_of(coef | {"se": 1}, beta=[1, 0, 0])
    assert fit.se is None and fit.df is None


def test_a_subclass_keeps_the_places_of_its_own_fields():
    @dataclass(frozen=True)
    class Mine(Fit):
        mine: int = 0

    assert Mine(*[None] * 16, 7).mine == 7


def test_a_series_of_variables_still_leaves_out_what_was_not_selected():
    fit = fit_of(pd.Series({"a": 2.0}), X=FRAME, beta=pd.Series({"u": 0, "a": 1, "b": 0}))
    assert fit.coef.tolist() == [0, 2, 0] and not fit.is_selection_implied
