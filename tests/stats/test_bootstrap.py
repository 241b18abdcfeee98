import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sievelab.stats.bootstrap import RESAMPLES, bootstrap_estimate, resample

STUDIES, REPLICATES, CORRELATION = 1000, 200, 0.6


def summaries(x, y, skewed):
    """Along the last axis."""
    x_sd, y_sd = x.std(-1), y.std(-1)
    return {
        "median": np.median(skewed, -1),
        "ratio of SDs": y_sd / x_sd,
        "correlation": ((x * y).mean(-1) - x.mean(-1) * y.mean(-1)) / (x_sd * y_sd),
        "mean": skewed.mean(-1),
    }


@pytest.mark.system
def test_intervals_cover():
    truths = [stats.gamma(4).median(), 2, CORRELATION, 4]
    rng, places = np.random.default_rng(0), np.array([*resample(REPLICATES, RESAMPLES)])
    covers = np.zeros((STUDIES, len(truths), 2), bool)
    for study in range(STUDIES):
        x, noise = rng.normal(size=(2, REPLICATES))
        y = 2 * (CORRELATION * x + np.sqrt(1 - CORRELATION**2) * noise)
        data = x, y, rng.gamma(4, size=REPLICATES)
        values, resampled = summaries(*data), summaries(*(column[places] for column in data))
        for number, (name, truth) in enumerate(zip(values, truths, strict=True)):
            found = bootstrap_estimate(values[name], resampled[name], REPLICATES)
            is_near = abs(found.mean - truth) <= 1.96 * found.mcse
            covers[study, number] = found.low <= truth <= found.high, is_near
    rates = 100 * covers.mean(axis=0)
    print(dict(zip(values, rates.round(1).tolist(), strict=True)))
    assert ((rates >= 92) & (rates <= 97)).all()


@given(st.floats(-1e6, 1e6), st.integers(2, 50))
def test_a_constant_has_no_error_and_an_infinite_resample_leaves_none(value, n):
    found = bootstrap_estimate(value, np.full(100, value), n)
    assert (found.mcse, found.low, found.high) == (0, value, value)
    assert np.isnan(bootstrap_estimate(value, np.append(np.full(99, value), np.inf), n).mcse)
    assert np.isnan(bootstrap_estimate(value, np.full(100, value), 1).mcse)
