"""The values of a config, such as levels: when two are the same, and how one is written."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sievelab.core.text import plain_text

# The argument in which a part that takes every axis, as SimDesign's functions do, gets the levels.
LEVELS = "_condition_"
AXIS_REFERENCE = re.compile(r"\$\{grid\.(\w+)\}")
_DIGITS_TYPED, _DIGITS_THAT_COUNT, _DIGITS_OF_A_SHORT_FORM = 14, 12, 8


def canonical(value: Any) -> Any:
    """Write whole numbers as integers at any depth, so that 4.0 and 4 are one value."""
    if isinstance(value, dict):
        return {str(key): canonical(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_list(value: Any) -> list[Any]:
    """A sequence or an array as a list, and anything else as a list of one."""
    is_many = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    return list(value) if is_many else [value]


def name_of(value: Any) -> str:
    """A value as a label. YAML reads the name `null` as no value."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(canonical(value))


def level_key(level: Any) -> float | str:
    """What makes two levels the same: 4, 4.0 and "4" agree, True and "true", 0.1 + 0.2 and 0.3."""
    text = name_of(level).strip()
    if text.lower() in ("true", "false", "nan"):
        return text.lower()
    try:
        number = float(text)
    except ValueError:
        return text
    return float(f"{number:.{_DIGITS_THAT_COUNT}g}") if _is_computed(number) else number


def without_noise(levels: list[Any]) -> list[Any]:
    """The levels that were meant where arithmetic made them: 0.30000000000000004 is 0.3.

    A number with no short form, such as 1/3, keeps all its digits.
    """
    meant = list(levels)
    for place, level in enumerate(levels):
        if isinstance(level, float) and _is_computed(level):
            short = float(f"{level:.{_DIGITS_OF_A_SHORT_FORM}g}")
            if _is_a_missed_zero(levels, place):
                meant[place] = 0.0
            elif short == level_key(level):
                meant[place] = short
    return meant


def _is_computed(number: float) -> bool:
    """Whether a number has more digits than anyone types."""
    return not number.is_integer() and float(f"{number:.{_DIGITS_TYPED}g}") != number


def _is_a_missed_zero(levels: list[Any], place: int) -> bool:
    """Whether even steps lead to 0 here, as in -0.1, 1.4e-17, 0.1. No first level is such a one."""
    if place == 0 or len(levels) < 3:
        return False
    around = levels[place - 1 : place + 2] if place + 1 < len(levels) else levels[-3:]
    if not all(type(level) in (int, float) for level in around):
        return False
    step, next_step = around[1] - around[0], around[2] - around[1]
    return math.isclose(step, next_step) and abs(levels[place]) < 1e-9 * abs(step)


def are_numbers(levels: list[Any]) -> bool:
    """Whether levels can be drawn to scale."""
    return all(type(level) in (int, float) and math.isfinite(level) for level in levels)


def in_order(levels: list[Any]) -> list[Any]:
    """Numbers rising, and names as they come."""
    return sorted(levels) if are_numbers(levels) else levels


def level_text(level: Any) -> str:
    """A level as it can be typed after `--where`."""
    return plain_text(name_of(level))


def describe(position: Mapping[str, Any]) -> str:
    """A position as `design=ind n=250`."""
    return " ".join(f"{axis}={level_text(level)}" for axis, level in position.items())


def nested(value: Any) -> Iterator[Any]:
    """A value, and all that its dicts and lists hold at any depth."""
    yield value
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from nested(each)


def axes_in(value: Any) -> Iterator[str]:
    """The axes that `${grid.AXIS}` names at any depth."""
    texts = (each for each in nested(value) if isinstance(each, str))
    return (match[1] for text in texts if (match := AXIS_REFERENCE.fullmatch(text)))


def is_level(value: Any) -> bool:
    """Whether a value could be a level of an axis."""
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | str | None) and not any(axes_in(value))


def with_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested dicts and lists, with `change` applied to all else."""
    if isinstance(value, dict):
        return {key: with_leaves(each, change) for key, each in value.items()}
    return [with_leaves(x, change) for x in value] if isinstance(value, list) else change(value)


def identity(value: Any) -> str:
    """Text that is equal for equal arguments: 4.0 is 4, but scikit-learn tells 1.0 from 1."""
    text = json.dumps(value, default=str)
    exact = json.loads(text, parse_float=lambda x: x if float(x) == 1 else canonical(float(x)))
    return json.dumps(exact, sort_keys=True)


def metric_entries(written: Any) -> dict[str, Any]:
    """`metrics:` by name. It lists names, and `{name: entry}` items for plug-ins."""
    found: dict[str, Any] = {}
    for item in as_list(written):
        found |= item if isinstance(item, dict) else {name_of(item): None}
    return found


def listed_metrics(entries: Mapping[str, Any]) -> list[Any]:
    """The inverse of `metric_entries`."""
    return [{name: entry} if entry else name for name, entry in entries.items()]


def without_twins(levels: list[Any]) -> list[Any]:
    """Where two fractions differ by rounding alone, the first stands for both."""
    first: dict[Any, float] = {}
    return [first.setdefault(level_key(x), x) if type(x) is float else x for x in levels]
