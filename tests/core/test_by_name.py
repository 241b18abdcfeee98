"""A Python method's result by the columns' names."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sievelab import SievelabWarning
from sievelab.core.outcome import read_fit

NAMES = ("a", "b", "c", "d")
SHUFFLED = pd.Series({"d": 2.0, "a": 0.0, "c": 0.0, "b": 1.0})


@pytest.mark.parametrize(
    "returned",
    [
        ["d", "b"],
        {"b", "d"},
        pd.Index(["b", "d"]),
        {"selected": ("b", "d")},
        {"sets": [["b"], {"d"}, ["a", "c"]]},
        SHUFFLED,
        SHUFFLED != 0,
        SHUFFLED.to_frame(),
        {"coef": SHUFFLED[SHUFFLED != 0]},
        pd.Series({"b": 1, "d": 3}),
        sparse.csr_array([[0, 1.0, 0, 2]]),
    ],
)
def test_a_selection_by_name(returned):
    assert np.flatnonzero(read_fit(returned, 4, names=NAMES).selected).tolist() == [1, 3]


@pytest.mark.parametrize("names", [NAMES, None])
def test_a_sorted_series_goes_by_its_numbers(names):
    ranked = pd.Series([0, 1.0, 0, 2]).sort_values()
    for returned in (ranked, ranked.to_frame(), {"coef": ranked}):
        assert read_fit(returned, 4, names=names).coef.tolist() == [0, 1, 0, 2]
    assert read_fit({"selected": ranked > 0}, 4, names=names).selected.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize(
    "labels", [["x0", "x1", "x2", "x3"], ["V1", "V2", "V3", "V4"], [1, 2, 3, 4]]
)
def test_a_sorted_series_with_names_of_its_own_warns(names, labels, recwarn):
    coef = pd.Series([0, 1.0, 0, 2], labels)
    assert read_fit(coef, 4, names=names).coef.tolist() == [0, 1, 0, 2]
    ranked = coef.sort_values()
    assert read_fit(ranked, 4, names=list(map(str, labels))).coef.tolist() == [0, 1, 0, 2]
    assert not recwarn
    for returned in (ranked, {"pvalues": ranked / 2}, {"selected": ranked > 0}):
        with pytest.warns(SievelabWarning, match="out of order.*read by position"):
            read_fit(returned, 4, names=names)


def test_labels_that_are_no_columns_leave_the_order_alone():
    for names in (None, tuple("wxyz")):
        assert read_fit(SHUFFLED, 4, names=names).coef.tolist() == [2, 0, 0, 1]


def test_a_name_that_is_no_column_is_refused():
    with pytest.raises(ValueError, match=r"Unknown variable .*'e'"):
        read_fit(["a", "e"], 4, names=NAMES)
    with pytest.raises(ValueError, match="columns have no names"):
        read_fit(["a"], 4)


def test_a_fit_does_not_share_the_methods_buffer():
    buffer = np.ones(4)
    fit = read_fit({"coef": buffer}, 4)
    buffer[:] = 0
    assert fit.coef.tolist() == [1] * 4
