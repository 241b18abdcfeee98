"""The quick ways to a checksum and to a fit's details give what the plain ways give."""

import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sievelab import Fit, Sample
from sievelab.study.execute.checksum import data_checksum
from sievelab.study.execute.stored_fit import fit_details
from sievelab.study.execute.whole_data import WholeData, whole_data


def checksum_in_order(values):
    terms = [abs(x) * math.sqrt(place) for place, x in enumerate(values.ravel().tolist()[:64], 1)]
    finite = np.isfinite(values.ravel()[:64])
    return float(f"{sum(term for term, ok in zip(terms, finite, strict=True) if ok):.9g}")


@given(arrays(st.sampled_from(["f8", "f4", "i8", "?"]), st.sampled_from([0, 5, 70, (9, 8)])))
def test_the_checksum_is_that_of_a_sum_in_order(values):
    with np.errstate(all="raise"):
        assert data_checksum(Sample(y=values)) == checksum_in_order(values)


def test_the_checksum_is_the_same_where_its_last_digit_hangs_on_rounding():
    for values in np.random.default_rng(0).random((200, 64)):
        values[0] += 1000.000005 - values @ np.sqrt(np.arange(1, 65))
        assert data_checksum(Sample(y=values)) == checksum_in_order(values)


@pytest.mark.parametrize("step", [1, 3, -1])
def test_the_whole_checksum_keeps_the_rounding_of_a_matrix_product(step):
    weights = np.random.RandomState(0).uniform(0.5, 1.5, 5000)
    for values in np.random.default_rng(0).normal(1, size=(200, 15_000)):
        y = values[::step][:5000]
        size = float(np.abs(y).max())
        turn = float(y @ weights) / (size + 1e-6) / math.sqrt(len(y))
        expected = round((turn + math.asinh(size)) * math.sqrt(2), 12)
        assert whole_data(Sample(y=y)).checksum == expected


def test_the_count_of_suspect_replicates_follows_from_the_equal_pairs():
    for length in range(2, 60):
        for different in range(2, min(length, 20) + 1):
            y = np.minimum(np.arange(float(length)), different - 1)
            counts = Counter(y[:48]).values()
            bits = sum(counts) * math.log2(sum(counts) ** 2 / sum(count**2 for count in counts))
            assert whole_data(Sample(y=y)).suspect_from == min(1 + math.ceil(40 / bits), 20)


@given(st.floats(), st.text(max_size=3), st.none() | st.integers(2, 20))
def test_details_are_written_as_json_writes_them(number, key, suspect_from):
    extras = {key: number, "list": [number], "long": "x" * 5000, "code": len}
    fit = Fit(coef=np.ones(2), pvalues=np.float64(number), intercept=2.0, extras=extras)
    absent = {"not stored": True}
    expected = {
        "data": number,
        "whole_data": [number, suspect_from],
        "coef": absent,
        "intercept": 2.0,
        "pvalues": {"number": [np.dtype(float).str, [], [number]]},
        "extras": {key: number, "list": {"list": [number]}, "long": absent, "code": absent},
    }
    assert fit_details(fit, False, number, WholeData(number, suspect_from)) == json.dumps(expected)
