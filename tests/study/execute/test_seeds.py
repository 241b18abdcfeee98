"""Seeds that are derived in bulk are those of NumPy's SeedSequence."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sievelab.study.execute import seeds

SEEDS = st.integers(0, 2**32) | st.integers(0, 2**200) | st.sampled_from([2**128 - 1, 2**128])


def sequence(seed, data_id, *position):
    return np.random.SeedSequence(seed, spawn_key=(*divmod(data_id, 2**32), *position))


@given(SEEDS, st.integers(1, 2**53 - 1), st.integers(0, 10**6), st.integers(0, 2))
def test_each_stream_is_that_of_its_seed_sequence(seed, data_id, replicate, attempt):
    position = seed, data_id, replicate
    expected = np.random.default_rng(sequence(*position, 0, 0))
    assert seeds.data_rng(*position).bit_generator.state == expected.bit_generator.state
    found = [
        seeds.method_seed(*position, attempt),
        seeds.legacy_data_seed(*position),
        seeds.metric_seed(*position),
    ]
    streams = [(1, attempt), (2, 0), (3, 0)]
    assert found == [sequence(*position, *stream).generate_state(1)[0] for stream in streams]


@pytest.mark.parametrize(
    "use",
    [
        lambda rng: [child.random() for _ in range(2) for child in rng.spawn(2)],
        lambda rng: (rng.spawn(1), copy.deepcopy(rng).spawn(1)[0].random())[1],
        lambda rng: pickle.loads(pickle.dumps(rng)).spawn(1)[0].random(),
        lambda rng: np.random.MT19937(rng.bit_generator.seed_seq).random_raw(),
        lambda rng: rng.bit_generator.seed_seq.generate_state(4).tolist(),
        lambda rng: rng.bit_generator.seed_seq.spawn_key,
        lambda rng: repr(rng.bit_generator.seed_seq),
        lambda rng: isinstance(rng.bit_generator.seed_seq, np.random.SeedSequence),
    ],
)
def test_a_design_can_use_the_seed_sequence_of_its_generator(use):
    position = 7, 2**40 + 3, 300
    assert use(seeds.data_rng(*position)) == use(np.random.default_rng(sequence(*position, 0, 0)))
