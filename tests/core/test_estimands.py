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
    others = {"coef": [1.0, 1.0], "se": {"a": 1.0, "b": 1.0}}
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
        pd.DataFrame({"term": ["b", "a"], "coef": [4.0, 3.0], "se": [1, 2]}),
        {"b": 4, "a": 3, "iterations": 7},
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
        ({"coef": 1.0}, r"1 values for 2 estimands \(a, b\)"),
        ({"coef": {"a": 1, "b": 2}, "se": 0.1}, "se has 1 values for 2 estimands"),
        ({"coef": pd.Series([1.0, 2.0], ["a", "a"])}, "2 values for 'a'"),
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


@pytest.mark.parametrize("label", ["const", "u"])
def test_a_model_that_has_dropped_the_estimand_gives_no_estimate_of_it(label):
    assert np.isnan(fit_of(pd.Series({label: 9.0}), X=FRAME, beta={"a": 1}).coef).all()
    assert np.isnan(fit_of(pd.Series({"const": 9.0, "u": 8.0}), X=FRAME).coef).all()


def test_one_estimand_takes_a_librarys_label_but_not_a_dict_of_another():
    with pytest.warns(SievelabWarning, match="read by position"):
        assert fit_of(pd.Series({"const": 3.0}), beta={"median": 1}).coef.tolist() == [3]
    with pytest.raises(ValueError, match="coef: 'mean'"):
        fit_of({"coef": {"mean": 3}}, beta={"median": 1})


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_estimands_may_by_chance_be_as_many_as_the_columns(form):
    truth = pd.Series({"ate": 0, "att": 0, "atc": 0})
    fit = fit_of({"coef": form({"atc": 3, "ate": 1, "att": 2})}, X=FRAME, beta=truth)
    assert fit.coef.tolist() == [1, 2, 3] and fit.is_selection_implied


@pytest.mark.parametrize("truth_form", [dict, pd.Series])
@pytest.mark.parametrize("form", [dict, pd.Series])
@pytest.mark.parametrize(("first", "second"), [(12, 6), (0.9, 0.1)])
def test_estimands_may_be_called_by_numbers(truth_form, form, first, second):
    fit = fit_of(form({second: 4.0, first: 3.0}), beta=truth_form({first: 0, second: 0}))
    assert fit.coef.tolist() == [3, 4]


def test_errors_without_names_follow_the_coefficients_unless_the_order_is_in_doubt():
    fit = fit_of({"coef": pd.Series({"const": 0, "b": 4, "a": 3.0}), "se": np.array([9, 2, 1])})
    assert fit.se.tolist() == [1, 2]
    np.testing.assert_array_equal(fit_of({"coef": {"b": 4}, "se": 2.0}).se, [NAN, 2])
    with pytest.raises(ValueError, match="Give both by name"):
        fit_of({"coef": {"b": 4, "a": 3}, "se": [2, 1]})


@pytest.mark.parametrize("X", [FRAME, FRAME.to_numpy(), None])
@pytest.mark.parametrize("se", [0.5, "robust", {"cv": 1}, np.ones(2)])
def test_a_series_as_truth_leaves_other_extras_and_the_selection_alone(X, se):
    truth = pd.Series({"u": 0, "a": 1, "b": 0})
    fit = fit_of({"coef": np.array([0, 2.0, 0]), "se": se}, X=X, beta=truth)
    assert fit.extras["se"] is se and fit.se is None
    assert fit.selected.tolist() == [False, True, False] and not fit.is_selection_implied


def test_named_errors_tell_that_a_series_as_truth_is_of_estimands():
    truth, values = pd.Series({"u": 0, "a": 1, "b": 0}), np.ones(3)
    assert not fit_of({"coef": values, "se": values}, X=FRAME, beta=truth).is_selection_implied
    assert fit_of({"coef": values, "se": truth + 1}, X=FRAME, beta=truth).is_selection_implied
