"""Records that are made without their `__init__` are those that it would make."""

from dataclasses import dataclass, replace

import pytest

from sievelab import Fit, Sample
from sievelab.core.records import from_dict, with_fields


@pytest.mark.parametrize("kind", [Sample, Fit])
def test_a_record_needs_no_init(kind):
    assert kind.__base__ is object and not hasattr(kind, "__post_init__")
    assert vars(from_dict(kind, {"own": 1, "extras": {"a": 2}})) == vars(
        kind(extras={"a": 2, "own": 1})
    )
    assert from_dict(kind, {}).extras is not from_dict(kind, {}).extras
    record = kind()
    assert with_fields(record, extras={"a": 1}) == replace(record, extras={"a": 1}) != record


def test_a_users_subclass_is_made_by_its_init():
    @dataclass(frozen=True)
    class Doubled(Sample):
        def __post_init__(self):
            object.__setattr__(self, "twice", 2 * self.sigma)

    assert with_fields(Doubled(sigma=1), sigma=3).twice == 6
