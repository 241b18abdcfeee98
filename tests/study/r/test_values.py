"""Data frames, factors, dates and missing values on their way to R and back."""

import datetime

import numpy as np
import pandas as pd
import pytest

from sievelab import RMethod

pytestmark = pytest.mark.system
PARIS = pd.to_datetime(["2024-03-31 03:30:00.25", None, "1960-01-01 00:00:00.0"]).tz_localize(
    "Europe/Paris"
)
FRAME = pd.DataFrame(
    {
        "arm": pd.Categorical(["placebo", None, "drug"], ["placebo", "drug", "unused"]),
        "grade": pd.Categorical(["low", "high", None], ["low", "high"], ordered=True),
        "flag": [True, False, True],
        "maybe": pd.array([True, None, False], "boolean"),
        "count": pd.array([1, None, 3], "Int64"),
        "size in µm": [0.5, np.nan, np.inf],
        "word": ["NA", None, "ü"],
        "seen": PARIS.as_unit("us"),
        "wait": pd.to_timedelta([90, None, 0], unit="s").as_unit("us"),
    }
)
IN_R = """data.frame(
  arm = factor(c("placebo", NA, "drug"), c("placebo", "drug", "unused")),
  grade = ordered(c("low", "high", NA), c("low", "high")),
  flag = c(TRUE, FALSE, TRUE), maybe = c(TRUE, NA, FALSE), count = c(1L, NA, 3L),
  "size in µm" = c(0.5, NA, Inf), word = c("NA", NA, "ü"),
  seen = as.POSIXct(c("2024-03-31 03:30:00.25", NA, "1960-01-01 00:00:00"), "Europe/Paris"),
  wait = as.difftime(c(90, NA, 0), units = "secs"), check.names = FALSE
)"""


@pytest.fixture(scope="module")
def evaluate(tmp_path_factory):
    file = tmp_path_factory.mktemp("r") / "values.R"
    file.write_text("f <- function(code, value = NULL) list(answer = eval(parse(text = code)))")
    return lambda code, value=None: RMethod(file, "f", code=code).fit(value=value).extras_["answer"]


@pytest.mark.parametrize("rows", [3, 1, 0])
def test_a_frame_is_the_one_that_r_would_write(evaluate, rows):
    assert evaluate(f"identical(value, {IN_R}[seq_len({rows}), ])", FRAME[:rows]) is True


def test_a_frame_comes_back_whole(evaluate):
    pd.testing.assert_frame_equal(evaluate(IN_R), FRAME)
    named = FRAME.set_axis(["a", "b", "c"])
    pd.testing.assert_frame_equal(evaluate("value", named), named)
    pd.testing.assert_frame_equal(evaluate("value", named[1:2]), named[1:2], check_dtype=False)
    empty = evaluate("value", FRAME[:0])
    assert empty.shape == (0, 9) and empty.grade.dtype == FRAME.grade.dtype


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (pd.Categorical([10, 2, 10]), "factor(c(10, 2, 10))"),
        (pd.Series([0.5, 1.0], dtype="category"), "factor(c(0.5, 1))"),
        (pd.Series([True, False], dtype="category"), "factor(c(TRUE, FALSE))"),
        (pd.Series(pd.Categorical.from_codes([127], range(128))), "factor(127, 0:127)"),
        (pd.Series({"b": 1.0, "a": np.nan}), "c(b = 1, a = NA)"),
        (pd.Series([1.5, None], dtype="Float64"), "c(1.5, NA)"),
        (pd.Series([2**40, None], dtype="Int64"), "c(2^40, NA)"),
        (pd.Series([None], dtype="Int8"), "NA_integer_"),
        (pd.Series([None], dtype="string"), "NA_character_"),
        (pd.Series([True, None]), "c(TRUE, NA)"),
        (pd.Series([0, 1.5], dtype="Sparse[float]"), "c(0, 1.5)"),
        (np.ma.array([1, 2], mask=[False, True]), "c(1L, NA)"),
        (["a", np.nan], 'c("a", NA)'),
        ([1, 2], "c(1, 2)"),
        ([1, None], "list(1, NULL)"),
        (datetime.date(2024, 2, 29), 'as.Date("2024-02-29")'),
        (pd.Series([datetime.date(1969, 1, 1), None]), 'as.Date(c("1969-01-01", NA))'),
        (np.array(["2024-02-29", "NaT"], "datetime64[D]"), 'as.Date(c("2024-02-29", NA))'),
        (pd.Timestamp("2024-01-01 12:00"), 'as.POSIXct("2024-01-01 12:00", "UTC")'),
        (pd.DataFrame({"a": [1.0]}, index=[7]), 'data.frame(a = 1, row.names = "7")'),
        (pd.DataFrame({"a": [1.0, 2]}, index=[7, 7]), "data.frame(a = c(1, 2))"),
    ],
)
def test_a_value_outside_a_frame(evaluate, value, expected):
    assert evaluate(f"identical(value, {expected})", value) is True, evaluate(
        "deparse(value)", value
    )


def test_a_fixed_offset_keeps_its_clock(evaluate):
    times = pd.to_datetime(["2024-01-01 12:00+05:30"] * 2)
    assert evaluate('format(value[1], "%H:%M %z")', times) == "12:00 +0530"
    assert [str(time) for time in evaluate("value", times)] == [str(time) for time in times]


def test_what_r_returns_outside_a_frame(evaluate):
    grades = evaluate('ordered(c("b", NA, "a"), c("b", "a"))')
    assert grades.codes.tolist() == [0, -1, 1] and grades.ordered
    assert evaluate('factor("a")') == "a"
    assert evaluate('c("NA", NA)').tolist() == ["NA", None]
    assert evaluate('as.Date(c("1969-12-31", NA))').tolist() == [datetime.date(1969, 12, 31), None]
    assert evaluate('as.POSIXlt("2024-07-01 12:00", "Asia/Tokyo")') == pd.Timestamp(
        "2024-07-01 03:00Z"
    )
    assert evaluate("Matrix::sparseVector(2.5, 2, 3)").tolist() == [0, 2.5, 0]
    assert evaluate("c(b = 1, a = 2)")[0] == 1 and evaluate("sum") is None
    assert evaluate('data.frame(d = as.Date("2024-02-29"))').d[0] == pd.Timestamp("2024-02-29")
    assert evaluate("model.frame(1:3 ~ poly(1:3, 2))").iloc[0, 1].shape == (2,)


def test_what_r_cannot_hold_is_refused(evaluate):
    with pytest.raises(ValueError, match=r"column 'a'.* int mixed with str"):
        evaluate("1", pd.DataFrame({"a": [1, "x"]}))
    with pytest.raises(ValueError, match="one level in R"):
        evaluate("1", pd.Categorical([1, "1"]))
