"""Medians, quantiles, root mean squares and standard deviations."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import sievelab
from sievelab.core.metric import MetricForm
from sievelab.stats.uncertainty import Draws, estimate, pooled_difference, pooled_estimate

FORMS = {
    "median": MetricForm("median"),
    "quantile": MetricForm("quantile", q=0.9),
    "rms": MetricForm("rms"),
    "sd": MetricForm("sd"),
    "normal sd": MetricForm("sd", normal=True),
}
PLAIN = {
    "median": np.median,
    "quantile": lambda x, axis=None: np.quantile(x, 0.9, axis=axis),
    "rms": lambda x, axis=None: np.sqrt(np.mean(np.square(x), axis=axis)),
    "sd": lambda x, axis=None: np.std(x, axis=axis, ddof=1),
}
PLAIN["normal sd"] = PLAIN["sd"]


def draws(values, data_ids=(0,), done=None):
    values = np.atleast_2d(values).astype(float)
    return Draws(values, np.ones(values.shape, bool) if done is None else done, np.array(data_ids))


@pytest.mark.parametrize("name", FORMS)
@given(st.lists(st.floats(-1e3, 1e3).map(lambda x: round(x, 1)), min_size=2, max_size=30))
def test_each_summary_is_numpys_and_ignores_order_and_missing_values(name, values):
    found = estimate(FORMS[name], [*values, np.nan])
    assert (found.mean, found.n) == (pytest.approx(PLAIN[name](values), abs=1e-9), len(values))
    assert math.isnan(found.mcse) or found.low <= found.mean <= found.high
    doubled = estimate(FORMS[name], 2 * np.array(values[::-1]))
    assert doubled.mcse == pytest.approx(2 * found.mcse, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("n", [2, 3, 50])
def test_the_standard_errors_of_morris_white_and_crowther(n):
    errors = np.random.default_rng(0).normal(size=n)
    sd, rms = (estimate(FORMS[name], errors) for name in ("normal sd", "rms"))
    assert sd.mcse == pytest.approx(errors.std(ddof=1) / math.sqrt(2 * (n - 1)))
    assert rms.mcse == pytest.approx(stats.sem(errors**2) / (2 * rms.mean))


@pytest.mark.parametrize("name", FORMS)
def test_degenerate_values(name):
    form = FORMS[name]
    assert math.isnan(estimate(form, [np.nan]).mean) and math.isnan(estimate(form, [1.0]).mcse)
    assert estimate(form, [0.1] * 40).mcse == pytest.approx(0, abs=1e-15)
    values = np.random.default_rng(0).normal(size=40)
    same = pooled_difference(form, draws(values), draws(values))
    assert (same.mean, same.mcse) == (0, 0)


def test_a_quantile_with_no_value_beyond_it_has_no_standard_error():
    assert math.isnan(estimate(FORMS["quantile"], range(9)).mcse)
    assert estimate(FORMS["quantile"], range(10)).mcse > 0


def test_a_median_withstands_infinite_values():
    values = np.random.default_rng(0).exponential(size=100)
    found = estimate("median", np.where(values > np.quantile(values, 0.8), np.inf, values))
    assert found.mean == np.median(values)
    assert found.mcse == pytest.approx(estimate("median", values).mcse, rel=0.3)


def test_a_median_of_counts_is_uncertain_only_near_a_step():
    rng = np.random.default_rng(0)
    on_the_step = rng.permutation([3] * 101 + [4] * 99)
    resampled = np.median(rng.choice(on_the_step, (4000, 200)), axis=1)
    found = estimate("median", on_the_step)
    assert found.mcse == pytest.approx(resampled.std(), rel=0.1)
    assert (found.low, found.high) == (3, 4)
    assert estimate("median", [3] * 160 + [4] * 40).mcse == 0


def test_pooling_weighs_cells_alike_and_keeps_their_differences_out_of_an_sd():
    values = np.random.default_rng(0).normal(size=(2, 400)) * [[1], [2]] + [[0], [100]]
    done = np.arange(400) < np.array([[100], [400]])
    cells = draws(values, [0, 1], done)
    variances = values[0, :100].var(ddof=1), values[1].var(ddof=1)
    assert pooled_estimate("sd", cells).mean == pytest.approx(math.sqrt(np.mean(variances)))
    quarter = pooled_estimate(MetricForm("quantile", q=0.25), cells)
    assert quarter.mean == pytest.approx(np.median(values[0, :100]), abs=quarter.mcse / 2)
    between = pooled_estimate("median", cells)
    assert between.low < 5 and between.high > 90


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "quantile"}, "takes q"),
        ({"kind": "median", "q": 0.9}, "takes q"),
        ({"kind": "quantile", "q": 90}, "between 0 and 1"),
        ({"kind": "rms", "normal": True}, "for the kind 'sd'"),
    ],
)
def test_bad_declarations_are_refused(arguments, message):
    with pytest.raises(sievelab.InputError, match=message):
        sievelab.metric(**arguments)


R = 200
LAWS = {"normal": stats.norm(1), "skewed": stats.gamma(4)}
# Four cells on two data sets, the last with half of the replicates.
SCALES, IDS = np.array([[1.0], [1.2], [1.5], [2.0]]), [0, 0, 1, 1]
DONE = np.arange(R) < np.array([[R], [R], [R], [R // 2]])


def truth(form, law, scales):
    if form.kind in ("rms", "sd"):
        return math.sqrt(np.mean(scales**2) * (law.var() if form.kind == "sd" else law.moment(2)))
    return optimize.brentq(lambda x: law.cdf(x / scales).mean() - (form.q or 0.5), -50, 50)


@functools.cache
def pairs(law, studies):
    """Two methods' values on two data sets a study, which correlate at about 0.8."""
    shared, own = np.random.default_rng(1).normal(size=(2, studies, 2, R))
    return [law.ppf(stats.norm.cdf(z)) for z in (shared, 0.8 * shared + 0.6 * own)]


def coverage(form, law, case, studies):
    """Of the interval, and of the estimate ± 1.96 standard errors."""
    cells = slice(None) if "pooled" in case else slice(1)
    first, second = (each[:, IDS[cells]] * SCALES[cells] for each in pairs(law, studies))
    target = truth(form, law, SCALES[cells]) * (0.25 if "paired" in case else 1)
    covered = []
    for pair in zip(1.25 * second, first, strict=True):
        other, baseline = (draws(values, IDS[cells], DONE[cells]) for values in pair)
        found = (
            pooled_difference(form, other, baseline)
            if "paired" in case
            else pooled_estimate(form, baseline)
        )
        is_near = abs(found.mean - target) <= 1.96 * found.mcse
        covered.append((found.low <= target <= found.high, is_near))
    return np.mean(covered, axis=0)


@pytest.mark.system
@pytest.mark.parametrize("case", ["one cell", "paired", "pooled", "pooled paired"])
@pytest.mark.parametrize(
    ("name", "law"),
    [(name, law) for name in FORMS for law in LAWS if (name, law) != ("normal sd", "skewed")],
)
def test_intervals_cover_in_93_to_97_percent_of_studies(name, law, case):
    found = coverage(FORMS[name], LAWS[law], case, studies=2000)
    print(f"{name}, {law}, {case}: {found[0]:.1%} ({found[1]:.1%})")
    assert 0.93 <= found[0] <= 0.97


@pytest.mark.parametrize("name", FORMS)
def test_a_pooled_paired_interval_covers_at_its_rate(name):
    found = coverage(FORMS[name], LAWS["normal"], "pooled paired", studies=300)
    assert found == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 300))
