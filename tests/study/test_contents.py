import pickle

import joblib
import numpy as np
import pytest

from sievelab.cube.provenance import are_alike
from sievelab.study.contents import content_hash

# joblib.hash(np.arange(3.0)) under Python 3.11 and 3.15.
EARLY, LATE = "cd004a8d67479a1e790a82e9109b6551", "5499ebcea5323c9ad3383b6adf8b8e4e"


def test_every_python_gives_the_early_hash_and_its_own():
    values = np.arange(3.0)
    assert set(content_hash(values).split("|")) == {EARLY, joblib.hash(values)}
    assert ("|" in content_hash(values)) == (pickle.DEFAULT_PROTOCOL > 4)
    assert EARLY not in content_hash(values + 1)


def loaded(content, target="load"):
    return {"arguments": {"matrix": {"_target_": target, "content": content}}}


def by_level(content):
    return {"data": {"'matrix' at file=a": content}}


@pytest.mark.parametrize("holding", [loaded, by_level])
def test_data_are_the_same_where_their_records_share_a_hash(holding):
    plain = {"target": "design", "arguments": {}, "result_version": 1, "source": None}
    both = plain | holding(f"{EARLY}|{LATE}")
    for other, is_same in {EARLY: True, LATE: True, "edited": False, "edited|too": False}.items():
        assert are_alike(plain | holding(other), both) == is_same
        assert are_alike(both, plain | holding(other)) == is_same
    assert not are_alike(plain | loaded(EARLY, "other"), plain | loaded(f"{EARLY}|{LATE}"))
