import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from sievelab.data.prepare.redundancy import CONSTANT, find_originals
from tests.helpers.files import load


@given(st.integers(0, 1000), st.integers(3, 7))
def test_originals_equal_those_of_the_correlation_matrix(seed, n):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 3, (n, 60))
    X = (counts + rng.normal(size=60)) * rng.choice([-1e8, 1, 1e-8], 60)
    with np.errstate(invalid="ignore"):
        is_same = abs(np.corrcoef(counts.T)) > 1 - 1e-12
    expected = np.where(np.ptp(counts, axis=0) == 0, CONSTANT, is_same.argmax(axis=0))
    np.testing.assert_array_equal(find_originals(X), expected)


def test_a_near_copy_is_no_copy():
    x, noise = np.random.default_rng(0).normal(size=(2, 50))
    assert find_originals(np.column_stack([x, x + 1e-6 * noise, x])).tolist() == [0, 1, 0]


def test_a_table_that_was_written_twice_gets_a_caution_and_counts_do_not():
    rng = np.random.default_rng(0)
    once = pd.DataFrame(rng.normal(size=(20, 3)), columns=["y", "a", "b"])
    assert "20 rows with the very values" in " ".join(load(pd.concat([once, once])).notes)
    counts = pd.DataFrame(rng.integers(3, size=(200, 3)) / 2, columns=["y", "a", "b"])
    for table in (once, counts):
        assert "very values" not in " ".join(load(table).notes)
