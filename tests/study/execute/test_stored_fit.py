import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from sievelab.core.entry import Entry, Status
from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.study.execute.stored_fit import NotStored, StoredFit, data_checksum, fit_details
from sievelab.study.execute.whole_data import whole_data

ARRAYS = arrays.arrays(
    st.sampled_from(["bool", "int8", "uint64", "float32", "float64"]),
    arrays.array_shapes(min_dims=0, min_side=0, max_side=2),
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | ARRAYS,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.integers(), inner),
    max_leaves=5,
)


def restored(**extras):
    details = fit_details(Fit(extras=extras), True, 0.0)
    return StoredFit(Entry(Status.DONE, details=details), ()).restored()[0]["extras"]


@given(VALUES)
def test_a_small_extra_comes_back_with_its_type_and_every_digit(value):
    with np.printoptions(floatmode="unique"):
        assert repr(restored(value=value)["value"]) == repr(value)


@pytest.mark.parametrize("value", [np.zeros(201), "x" * 6000, pickle, np.ma.array([1]), {1}])
def test_any_other_is_known_to_be_missing(value):
    extras = restored(value=value, small=1)
    assert list(extras) == ["value", "small"] and extras["small"] == 1
    with pytest.raises(NotStored):
        extras.get("value")


Y = np.array([0.31, -1.27, 2.43])


def stored_with(sample, whole=None):
    return StoredFit(
        Entry(Status.DONE, details=fit_details(Fit(), True, data_checksum(sample), whole)), ()
    )


def test_the_checksum_is_that_of_released_cubes():
    sample = Sample(y=Y, beta=np.array([0.5, -2.0]), extras={"rate": -0.25})
    assert data_checksum(sample) == 9.89336181


@pytest.mark.parametrize(("factor", "is_same"), [(1 + 1e-12, True), (1 + 1e-4, False)])
def test_data_are_the_same_if_they_differ_by_rounding_and_no_more(factor, is_same):
    assert stored_with(Sample(y=Y)).is_of(Sample(y=Y * factor)) == is_same
    unseen = [Sample(extras={"values": values.tolist()}) for values in (Y, Y * factor)]
    assert stored_with(unseen[0], whole_data(unseen[0])).is_of(unseen[1]) == is_same
    first_release = StoredFit(Entry(Status.DONE, {"true_coefficient": Y.astype(np.float32)}), ())
    assert first_release.is_of(Sample(beta=Y * factor)) == is_same
    stored = StoredFit(Entry(Status.DONE, {"selected": np.ones(3), "coefficient": Y}), ())
    assert stored.agrees_with(Fit(np.ones(3, bool), coef=Y * factor)) == is_same
