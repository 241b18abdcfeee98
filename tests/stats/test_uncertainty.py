import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sievelab.core.errors import InputError
from sievelab.stats.uncertainty import Draws, estimate, pooled_difference, pooled_estimate

RNG = np.random.default_rng(0)


def paired_difference(kind, values, baseline, denominators=None, baseline_denominators=None):
    """`pooled_difference` in one cell whose replicates are all done."""

    def cell(above, below):
        done = np.ones((1, len(above)), dtype=bool)
        below = None if below is None else np.array([below], dtype=float)
        return Draws(np.array([above], dtype=float), done, np.zeros(1, dtype=int), below)

    sides = cell(values, denominators), cell(baseline, baseline_denominators)
    return pooled_difference(kind, *sides)


def draws(values, data_ids, denominators=None, done=None):
    values = np.asarray(values, dtype=float)
    done = np.ones(values.shape, dtype=bool) if done is None else done
    return Draws(values, done, np.asarray(data_ids), denominators)


def test_a_mean_is_students_and_leaves_out_replicates_without_a_value():
    values = RNG.normal(size=30)
    result = estimate("mean", [*values, np.nan, np.nan])
    assert result.n == 30
    assert (result.mean, result.mcse) == pytest.approx((values.mean(), stats.sem(values)))
    assert (result.low, result.high) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_a_proportion_is_wilsons(hits):
    result = estimate("proportion", np.arange(40) < hits)
    wilson = stats.binomtest(hits, 40).proportion_ci(method="wilson")
    assert (result.low, result.high) == pytest.approx(wilson, abs=1e-12)
    assert result.mcse == pytest.approx(math.sqrt(hits * (40 - hits) / 40**3))


def test_a_ratio_divides_sums_and_agrees_with_the_jackknife():
    below = RNG.poisson(3, 400).astype(float)
    above = RNG.binomial(below.astype(int), 1 / (1 + below)).astype(float)
    left_out = (above.sum() - above) / (below.sum() - below)
    result = estimate("ratio", above, below)
    assert result.mean == pytest.approx(above.sum() / below.sum())
    assert result.mcse == pytest.approx(left_out.std() * math.sqrt(399), rel=0.01)


def test_a_paired_difference_is_the_paired_t_interval():
    first, second = RNG.normal(size=25) + 0.1 * RNG.normal(size=(2, 25))
    result = paired_difference("mean", first, second)
    assert (result.low, result.high) == pytest.approx(
        stats.ttest_rel(first, second).confidence_interval()
    )


def test_proportions_that_always_agree_still_get_an_interval():
    result = paired_difference("proportion", [0] * 20, [0] * 20)
    assert result.low < result.mean == 0 < result.high


@pytest.mark.parametrize("kind", ["mean", "proportion"])
def test_too_few_values_give_no_standard_error(kind):
    assert math.isnan(estimate(kind, []).mean)
    one = estimate(kind, [1.0, np.nan])
    assert (one.mean, one.n) == (1, 1)
    assert math.isnan(one.mcse)


def test_a_ratio_needs_two_denominators_for_a_standard_error():
    above, below = [1] + [0] * 49, [2] + [0] * 49
    alone = estimate("ratio", above, below)
    paired = paired_difference("ratio", [1, 0] * 25, above, [1] * 50, below)
    assert (alone.mean, alone.n, paired.mean) == (0.5, 50, 0)
    assert np.isnan([[each.mcse, each.low, each.high] for each in (alone, paired)]).all()
    two = estimate("ratio", above, [2, 2] + [0] * 48)
    assert two.mcse == pytest.approx(math.sqrt(2 * (0.5 / 4) ** 2 * 50 / 49))


def test_values_from_one_shared_data_set_give_no_standard_error():
    values = [[1, np.nan, np.nan], [0, np.nan, np.nan]]
    shared = pooled_estimate("mean", draws(values, [7, 7]))
    assert shared.mean == 0.5 and math.isnan(shared.mcse)
    assert pooled_estimate("mean", draws(values, [7, 8])).mcse > 0


def test_a_ratio_needs_denominators():
    with pytest.raises(InputError, match="denominators"):
        estimate("ratio", [1, 2])


def test_differences_among_cells_are_no_monte_carlo_error():
    values = RNG.normal(size=(2, 40)) + np.array([[0], [100]])
    result = pooled_estimate("mean", draws(values, [0, 1]))
    assert result.mcse == pytest.approx(math.hypot(*stats.sem(values, axis=1)) / 2)


def test_cells_on_the_same_data_are_one_observation():
    values = RNG.normal(size=40) + 0.1 * RNG.normal(size=(3, 40))
    result = pooled_estimate("mean", draws(values, [7, 7, 7]))
    assert result.mcse == pytest.approx(stats.sem(values.mean(axis=0)))


def test_cells_weigh_the_same_whatever_their_count():
    values = RNG.normal(size=(2, 40))
    done = np.arange(40) < np.array([[10], [40]])
    result = pooled_estimate("mean", draws(values, [0, 1], done=done))
    assert result.mean == pytest.approx((values[0, :10].mean() + values[1].mean()) / 2)
    assert result.mcse == pytest.approx(
        math.hypot(stats.sem(values[0, :10]), stats.sem(values[1])) / 2
    )


def test_a_cell_weighs_by_its_share_of_replicates_with_a_value():
    values = [[1, 1, 1, 1], [0, 0, np.nan, np.nan]]
    assert pooled_estimate("mean", draws(values, [0, 1])).mean == pytest.approx(2 / 3)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=20), st.floats(0.1, 10))
def test_estimates_scale_with_their_values(values, factor):
    plain, scaled = estimate("mean", values), estimate("mean", np.multiply(values, factor))
    assert scaled.mcse == pytest.approx(factor * plain.mcse, abs=1e-9)
    assert plain.low <= plain.mean <= plain.high


# Each case draws one study of R replicates, and gives the estimate and its true value. Two
# methods share `u`, as they would share a data set.
R = 200


def counts(rng, u, rate):
    """A rate that varies among replicates, so that counts are overdispersed."""
    below = rng.poisson(8, u.shape)
    return rng.binomial(below, 2 * rate * u).astype(float), below.astype(float)


def nonempty(rng, u, cut):
    """A value only where u > cut, whose mean there is (1 + cut) / 2."""
    return np.where(u > cut, u + 0.1 * rng.normal(size=u.shape), np.nan)


def fdp_like(rng, u, rate):
    return rng.binomial(20, 2 * rate * u) / 20


def pooled_case(rng, u, kind, paired):
    """Four cells on two data sets, with different means and different replicate counts."""
    u = np.stack([u, rng.random(R)]).repeat(2, axis=0)
    rates, ids = np.array([[0.05], [0.1], [0.2], [0.45]]), [0, 0, 1, 1]
    done = np.arange(R) < np.array([[R], [R], [R], [R // 2]])

    def side(rates):
        if kind == "ratio":
            above, below = counts(rng, u, rates)
            return draws(above, ids, below, done)
        return draws(
            u < rates if kind == "proportion" else fdp_like(rng, u, rates), ids, None, done
        )

    if paired:
        return pooled_difference(kind, side(rates), side(rates / 2)), 0.1
    return pooled_estimate(kind, side(rates)), 0.2


def proportion(rng, u):
    """A count's coverage jumps about with the rate, so the rate varies among studies."""
    rate = rng.uniform(0.02, 0.5)
    return estimate("proportion", u < rate), rate


def paired_ratios(rng, u):
    (above, below), (other, other_below) = counts(rng, u, 0.1), counts(rng, u, 0.06)
    return paired_difference("ratio", above, other, below, other_below), 0.04


CASES = {
    "mean": lambda rng, u: (estimate("mean", fdp_like(rng, u, 0.05)), 0.05),
    "proportion": proportion,
    "ratio": lambda rng, u: (estimate("ratio", *counts(rng, u, 0.05)), 0.05),
    "non-empty mean": lambda rng, u: (estimate("mean", nonempty(rng, u, 0.8)), 0.9),
    "paired means": lambda rng, u: (
        paired_difference("mean", fdp_like(rng, u, 0.1), fdp_like(rng, u, 0.05)),
        0.05,
    ),
    "paired proportions": lambda rng, u: (
        paired_difference("proportion", u < 0.3, (u > 0.05) & (u < 0.25)),
        0.1,
    ),
    "paired ratios": paired_ratios,
    "paired non-empty means": lambda rng, u: (
        paired_difference("mean", nonempty(rng, u, 0.7), nonempty(rng, u, 0.3)),
        0.2,
    ),
    "pooled means": lambda rng, u: pooled_case(rng, u, "mean", paired=False),
    "pooled proportions": lambda rng, u: pooled_case(rng, u, "proportion", paired=False),
    "pooled ratios": lambda rng, u: pooled_case(rng, u, "ratio", paired=False),
    "pooled paired means": lambda rng, u: pooled_case(rng, u, "mean", paired=True),
}


@pytest.mark.parametrize("studies", [600, pytest.param(5000, marks=pytest.mark.system)])
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_at_their_nominal_rate(case, studies):
    rng = np.random.default_rng(1)
    results = [CASES[case](rng, rng.random(R)) for _ in range(studies)]
    coverage = np.mean([result.low <= truth <= result.high for result, truth in results])
    print(f"{case}: {coverage:.1%}")
    assert coverage == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / studies))
