"""Many cells at once give what the textbook's formulas give for each."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sievelab.core.metric import SCALAR_KINDS, MetricForm
from sievelab.stats.uncertainty import (
    Draws,
    cell_differences,
    cell_estimates,
    pooled_contrast,
    pooled_estimate,
)

SHARES = st.sampled_from([0, 0.3, 0.9])
CASES = given(st.integers(0, 2**32), st.integers(1, 12), SHARES, SHARES)
QUICK = settings(max_examples=25, derandomize=True, deadline=None)


def random_draws(rng, kind, replicates, without_value, undone):
    shape = 6, replicates
    values = rng.integers(0, 2, shape) * 1.0 if kind == "proportion" else rng.normal(3, 1, shape)
    values[rng.random(shape) < without_value] = np.nan
    denominators = rng.integers(0, 3, shape) * 1.0 if kind == "ratio" else None
    return Draws(values, rng.random(shape) >= undone, np.arange(6), denominators)


def textbook(kind, cell):
    kept = cell.done & ~np.isnan(cell.values)
    values, n = cell.values[kept], int(kept.sum())
    below = np.ones(n) if cell.denominators is None else cell.denominators[kept]
    if not below.any():
        return math.nan, math.nan, n, math.nan, math.nan
    mean, error = values.sum() / below.sum(), math.nan
    if kind == "proportion":
        ends = stats.binomtest(int(values.sum()), n).proportion_ci(method="wilson")
        return mean, math.sqrt(mean * (1 - mean) / n) if n > 1 else math.nan, n, *ends
    if np.count_nonzero(below) > 1:
        error = stats.sem(values - mean * below) / below.mean()
    margin = stats.t.ppf(0.975, n - 1) * error
    return mean, error, n, mean - margin, mean + margin


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("kind", SCALAR_KINDS)
@QUICK
@CASES
def test_estimates_of_cells(kind, seed, replicates, without_value, undone):
    form = MetricForm(kind, q=0.8 if kind == "quantile" else None)
    draws = random_draws(np.random.default_rng(seed), kind, replicates, without_value, undone)
    for number, found in enumerate(cell_estimates(form, draws)):
        assert_close(astuple(found), astuple(pooled_estimate(form, draws.cell(number))))
        if kind in ("mean", "proportion", "ratio"):
            assert_close(astuple(found), textbook(kind, draws.cell(number)))


@pytest.mark.parametrize("kind", SCALAR_KINDS)
@QUICK
@CASES
def test_differences_of_cells_are_their_contrasts(kind, seed, replicates, without_value, undone):
    form, rng = MetricForm(kind, q=0.8 if kind == "quantile" else None), np.random.default_rng(seed)
    own, baseline = (random_draws(rng, kind, replicates, without_value, undone) for _ in range(2))
    # Paired proportions have an interval of their own.
    compared = slice(3 if kind == "proportion" else 5)
    for number, found in enumerate(cell_differences(form, own, baseline)):
        terms = [(1.0, form, own.cell(number)), (-1.0, form, baseline.cell(number))]
        assert_close(astuple(found)[compared], astuple(pooled_contrast(terms))[compared])


def test_an_infinite_value_spoils_only_its_own_cell():
    values = np.array([[1, np.inf, 2], [-np.inf, np.inf, 2], [1, 2, 3]])
    found = cell_estimates("mean", Draws(values, np.ones((3, 3), bool), np.arange(3)))
    expected = [[np.inf, np.nan, 3], [np.nan, np.nan, 3], [2, 3**-0.5, 3]]
    assert_close([astuple(estimate)[:3] for estimate in found], expected)
