from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sievelab.study.components.samples import read_sample
from sievelab.study.execute.whole_data import whole_data

FIXED = np.random.default_rng(1).normal(size=(100, 3))
Boxed = make_dataclass("Boxed", ["values"])
FORMS = {
    "last column of X": lambda x: {"X": np.column_stack([FIXED, x]), "y": FIXED[:, 0]},
    "one late cell": lambda x: {"X": np.vstack([FIXED, x[:3]]), "y": np.arange(101.0)},
    "signs": lambda x: {"y": np.sign(x)},
    "order": lambda x: {"y": FIXED[np.argsort(x), 0]},
    "beside a large constant": lambda x: {"y": 1e-7 * x, "population": 1e15},
    "validation": lambda x: {"X": FIXED, "y": FIXED[:, 0], "validation": (FIXED, x)},
    "missing": lambda x: {"X": np.where(x[:, None] > 0, np.nan, FIXED)},
    "frame": lambda x: {"data": pd.DataFrame({"id": range(100), "x": x})},
    "labels": lambda x: {
        "data": pd.DataFrame({"id": range(100), "arm": np.where(x > 0, "a", "b")})
    },
    "categories": lambda x: {"arm": pd.Series(pd.cut(x, [-9, 0, 9]))},
    "nullable": lambda x: {
        "data": pd.DataFrame({"k": pd.Series(1, range(100), "Int64").mask(x > 0)})
    },
    "dates": lambda x: {"day": pd.to_datetime(np.round(99 * x), unit="D")},
    "lists": lambda x: {"groups": {"a": [x[:70].tolist(), x[70:].tolist()]}},
    "sparse": lambda x: {"graph": sparse.csr_array(np.diag(x))},
    "dataclass": lambda x: {"box": Boxed(x)},
}


def of(form, seed, factor=1):
    return whole_data(
        read_sample(FORMS[form](factor * np.random.default_rng(seed).normal(size=100)))
    )


@pytest.mark.parametrize("form", FORMS)
@given(seed=st.integers(0, 10_000))
def test_the_checksum_follows_the_data_in_any_form_but_not_their_rounding(form, seed):
    first = of(form, seed)
    assert first == of(form, seed) and first.suspect_from <= 5
    assert first.checksum != of(form, seed + 1).checksum
    assert first.checksum == pytest.approx(of(form, seed, 1 + 1e-13).checksum, abs=1e-9)


@pytest.mark.parametrize(
    ("drawn", "suspect_from"),
    [
        ({"X": FIXED, "y": FIXED[:, 0], "curve": np.sin}, 2),
        ({"X": FIXED[:4], "y": [0, 1, 1, 0]}, 11),
        ({"successes": 3, "doses": FIXED[:, 0]}, 20),
        ({"y": np.zeros(100)}, 20),
        ({"X": FIXED, "y": FIXED[:, 0], "graph": object()}, None),
        ({"cells": [1, object()]}, None),
    ],
)
def test_equal_replicates_are_suspect_only_once_chance_cannot_explain_them(drawn, suspect_from):
    assert whole_data(read_sample(drawn)).suspect_from == suspect_from
