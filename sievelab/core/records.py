"""What `Sample` and `Fit` have in common: no field is required, and a dict may stand for either."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
# The default of a field that nearly every study has, and that is typed as if all did.
LEFT_OUT: Any = None


def from_dict(kind: type[T], given: Mapping[str, Any]) -> T:
    """Keys that are fields of `kind` fill them, and the others go to its `extras`.

    So does the name of a keyword-only field, which a user's program may have for an extra.
    """
    defaults, keys = _fields_of(kind)  # type: ignore[arg-type]
    values, others = defaults.copy(), {}
    for key, value in given.items():
        if key not in keys:
            others[key] = value
        elif value is not None:
            values[key] = value
    values["extras"] = {**values["extras"], **others}
    return holding(kind, values)


def with_fields(record: T, **changes: Any) -> T:
    """`dataclasses.replace`, several times as fast unless the user has made a subclass."""
    if (kind := type(record)).__base__ is not object:
        return replace(record, **changes)  # type: ignore[type-var]
    return holding(kind, vars(record) | changes)


def holding(kind: type[T], values: dict[str, Any]) -> T:
    """A record that takes over this dict of all its fields. A frozen `__init__` is slow."""
    record = object.__new__(kind)
    object.__setattr__(record, "__dict__", values)
    return record


@cache
def _fields_of(kind: Any) -> tuple[dict[str, Any], set[str]]:
    """Each field's default, and the fields that a dict's keys may fill."""
    blank = kind()
    defaults = {field.name: getattr(blank, field.name) for field in fields(kind)}
    return defaults, {field.name for field in fields(kind) if not field.kw_only}
