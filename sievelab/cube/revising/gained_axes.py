"""Parts that now take an axis in an argument which had one value when their results were made.

All is read from the records of the two studies, so a run and a merge follow one rule.
"""

from collections.abc import Collection, Iterator
from typing import Any

from sievelab.core.levels import AXIS_REFERENCE, axes_in, is_level, name_of
from sievelab.cube.provenance import DEFAULTS, PAIRED, RANDOM_WHEN_MADE, axes_of

Record = dict[str, Any]
Part = tuple[str, str]  # a design, method or metric, as (group, name)
Gains = dict[Part, dict[str, Any]]  # by part and axis, the level at which its results were made
_UNKNOWN = object()


def find_gains(stored: Record, wanted: Record, but: Collection[Part] = ()) -> Gains:
    """For two cubes' attributes. A part whose earlier value is not known is left out."""
    gains: Gains = {}
    for group in ("design", "method"):
        for name, old in stored[f"{group}s"].items():
            new = wanted[f"{group}s"].get(name)
            if new and (group, name) not in but and (levels := levels_run_with(old, new)):
                gains[group, name] = levels
    return {
        part: levels
        for part, levels in gains.items()
        if all(_has_a_place(part, axis, stored, gains) for axis in levels)
    }


def with_gains(stored: Record, wanted: Record, gains: Gains) -> Record:
    """The stored attributes, as they would be had those parts taken their axes from the start."""
    attrs = stored | {key: dict(stored[key]) for key in ("designs", "methods", "config")}
    for (group, name), levels in gains.items():
        key = f"{group}s"
        attrs[key][name] = _lifted(stored[key][name], wanted[key][name], levels, group)
        if name in (entries := wanted["config"][key]):
            attrs["config"][key] = attrs["config"][key] | {name: entries[name]}
    return attrs


def levels_run_with(old: Record, new: Record) -> dict[str, Any]:
    """By axis that only the new record takes, the old one's value. Empty if one is unknown."""
    if RANDOM_WHEN_MADE in new:  # Its own axes enter the seed that it is made with.
        return {}
    levels: dict[str, Any] = {}
    defaults = old.get("settings", {}) | new.get(DEFAULTS, {}) | old.get(DEFAULTS, {})
    for path, axis, value in _references(new["arguments"], old["arguments"]):
        value = defaults.get(path, _UNKNOWN) if value is _UNKNOWN else value
        if axis in axes_in(value):
            continue
        # The hash of loaded data is kept by its levels, so an earlier one could not be compared.
        is_unchecked = "." in path and "data" in old
        if not is_level(value) or axis in axes_of(old) or is_unchecked:
            return {}
        if name_of(levels.setdefault(axis, value)) != name_of(value):
            return {}
    return levels


def _references(new: Any, old: Any, path: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each `${grid.AXIS}` in `new`: its dotted path, the axis, and what `old` has there."""
    if isinstance(new, str) and (match := AXIS_REFERENCE.fullmatch(new)):
        yield path, match[1], old
    for key, value, before in _side_by_side(new, old):
        yield from _references(value, before, f"{path}.{key}".removeprefix("."))


def _side_by_side(new: Any, old: Any) -> Iterator[tuple[Any, Any, Any]]:
    if isinstance(new, dict) and isinstance(old, dict):
        yield from ((key, value, old.get(key, _UNKNOWN)) for key, value in new.items())
    elif isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        yield from zip(range(len(new)), new, old, strict=True)


def _has_a_place(part: Part, axis: str, stored: Record, gains: Gains) -> bool:
    """An entry has one level of an axis, so its design and its method must agree on that."""
    group = "design" if part[0] == "method" else "method"
    level = name_of(gains[part][axis])
    for name, record in stored[f"{group}s"].items():
        other = gains.get((group, name), {})
        if axis in axes_of(record) or (axis in other and name_of(other[axis]) != level):
            return False
    return True


def _lifted(old: Record, new: Record, levels: dict[str, Any], group: str) -> Record:
    record = old | {"arguments": _with_references(new["arguments"], old["arguments"])}
    record |= {key: new[key] for key in ("settings", "pickle") if key in new}
    ones = {x: str(levels[x]) for x in new.get("ones", ()) if name_of(levels.get(x)) == "1"}
    if ones:
        record["ones"] = old.get("ones", {}) | ones
    if group == "design":  # Its results were made with seeds that knew nothing of these axes.
        record[PAIRED] = sorted({*old.get(PAIRED, ()), *levels})
    return record


def _with_references(new: Any, old: Any) -> Any:
    if isinstance(new, str) and AXIS_REFERENCE.fullmatch(new):
        return new
    if not isinstance(old, dict | list):
        return old
    lifted = old.copy()
    for key, value, before in _side_by_side(new, old):
        if (found := _with_references(value, before)) is not _UNKNOWN:
            lifted[key] = found
    return lifted
