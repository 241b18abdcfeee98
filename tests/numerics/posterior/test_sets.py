from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sievelab.numerics.posterior.sets import find_sets


def found(draws, correlations, level=0.05, purity=0.5, copies=None, density=0.0):
    copies = np.ones(draws.shape[1]) if copies is None else np.array(copies, float)
    candidates, chosen = find_sets(
        sparse.csr_array(draws), correlations, copies, level, purity, density
    )
    return {tuple(sorted(candidates.members(k))): candidates.probabilities[k] for k in chosen}


def one_of(*counts):
    """100 draws of one effect, which is on each column so often."""
    return np.repeat(np.eye(len(counts) + 1, len(counts)), [*counts, 100 - sum(counts)], axis=0)


def test_rivals_share_a_set_that_is_no_larger_than_the_level_needs():
    assert found(one_of(60, 37, 3), np.ones((3, 3))) == {(0, 1): 0.97}
    assert found(one_of(60, 37, 3), np.ones((3, 3)), level=0.01) == {(0, 1, 2): 1.0}
    assert found(one_of(60, 37, 3), np.eye(3)) == {}


def test_the_smallest_set_is_found_where_no_price_on_error_prefers_it():
    assert found(one_of(94, 2, 2, 2), np.ones((4, 4))) == {(0, 1): 0.96}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_lone_effect_gets_the_smallest_set_of_all(seed):
    rng = np.random.default_rng(seed)
    counts = 2 * rng.multinomial(50, rng.dirichlet(np.full(7, 0.4)))
    sizes = [sum(taken) for taken in product([0, 1], repeat=7) if counts @ taken >= 95]
    assert list(map(len, found(one_of(*counts), np.ones((7, 7))))) == [min(sizes)]


def test_spare_error_is_not_spent_on_a_vague_set():
    correlations = np.eye(30)
    correlations[20:, 20:] = 1
    assert len(found(np.hstack([np.ones((100, 20)), one_of(*[7] * 10)]), correlations)) == 20
    assert len(found(np.hstack([np.ones((100, 20)), one_of(*[9] * 10)]), correlations)) == 21


def test_a_set_gets_no_credit_for_what_its_size_would_catch():
    draws, alike = one_of(*[16] * 6), np.ones((6, 6))
    # The error of 0.04 counts as 0.04 / 0.97⁶ = 0.048, and as 0.04 / 0.96⁶ = 0.051.
    assert found(draws, alike, density=0.03) == {tuple(range(6)): 0.96}
    assert found(draws, alike, density=0.04) == {}


def test_sure_sets_pay_for_a_less_sure_one_but_not_for_an_unlikely_one():
    sure = np.ones((100, 20))
    assert len(found(np.hstack([sure, one_of(70)]), np.eye(21))) == 21
    assert len(found(np.hstack([sure[:, :2], one_of(70)]), np.eye(3))) == 2
    assert len(found(np.hstack([sure, one_of(45)]), np.eye(21))) == 20


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.05, 0.3]))
def test_sets_are_disjoint_pure_and_keep_the_level(seed, level):
    rng = np.random.default_rng(seed)
    draws = np.zeros((200, 12))
    for _ in range(4):
        draws[np.arange(200), rng.choice(12, 200, p=rng.dirichlet(np.full(12, 0.1)))] = 1
    correlations = np.corrcoef(rng.standard_normal((12, 3)))
    sets = found(draws, correlations, level, purity=0.3)
    assert sum(map(len, sets)) == len({j for members in sets for j in members})
    assert sum(1 - probability for probability in sets.values()) <= level * len(sets) + 1e-9
    for members, probability in sets.items():
        assert probability == draws[:, members].any(axis=1).mean()
        assert abs(correlations[np.ix_(members, members)]).min() >= 0.3
