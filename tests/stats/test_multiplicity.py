from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from sievelab import InputError
from sievelab.stats.multiplicity import CORRECTIONS, adjust


@given(st.lists(st.floats(0, 1), min_size=1, max_size=20), st.sampled_from(["bh", "by"]))
def test_false_discovery_corrections_equal_scipys(pvalues, correction):
    expected = false_discovery_control(pvalues, method=correction)
    np.testing.assert_allclose(adjust(pvalues, correction), expected, atol=1e-300)


def test_familywise_corrections():
    pvalues = [0.04, 0.01, 0.03, 0.6]
    np.testing.assert_allclose(adjust(pvalues, "holm"), [0.09, 0.04, 0.09, 0.6])
    np.testing.assert_allclose(adjust(pvalues, "bonferroni"), [0.16, 0.04, 0.12, 1.0])


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_untested_variables_do_not_count(correction):
    adjusted = adjust([[0.02, np.nan, 0.01], [np.nan] * 3], correction)
    np.testing.assert_array_equal(adjusted[0, [0, 2]], adjust([0.02, 0.01], correction))
    assert np.isnan(adjusted).sum() == 4
    assert adjust([], correction).size == 0


def test_unknown_correction():
    with pytest.raises(InputError, match="Did you mean 'holm'"):
        adjust([0.1], "holms")


@pytest.mark.parametrize("level", [Fraction(1, 100), Fraction(1, 20), Fraction(3, 10)])
def test_a_pvalue_exactly_on_the_boundary_is_rejected(level):
    for m in range(1, 40):
        for rank in range(1, m + 1):
            pvalues = [float(level * rank / m)] * rank + [1.0] * (m - rank)
            assert (adjust(pvalues, "bh") <= float(level)).sum() == rank
        for correction in ("bonferroni", "holm"):
            assert (adjust([float(level / m)] * m, correction) <= float(level)).all()
    assert adjust([float(level) * (1 + 1e-12), 1e-300], "bh")[0] > float(level)
    assert adjust([1e-300, 1.0], "bh")[0] == 2e-300
