"""What a cube records about its study, and whether a later run may add to it."""

import pkgutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.levels import LEVELS, axes_in, identity, with_leaves
from sievelab.core.text import with_parents
from sievelab.cube.layout import Layout
from sievelab.cube.older_records import (
    OLDER_R,
    builtin_version,
    dated,
    has_usual_version,
    is_older,
    used_older_r,
)

PYTHON = "<python>"  # in a record's `reach`, the version of Python that made the hashes
PAIRED = "paired"  # in a design's record, those of its axes that do not enter its seeds
IMPORTED = "imported"  # among the attributes of an imported cube, the name of its table
AXES = "axes"  # in an imported design's record, the axes that it takes, which may have any name
DEFAULTS = "defaults"  # by dotted path, the plain values of the arguments that a record leaves out
# Marks a method that draws random numbers as it is made. Their seed follows from its name and axes.
RANDOM_WHEN_MADE = "is_random_when_made"
# A run records these for its own levels only, or as far as it finds them, so they add up over runs.
_BY_LEVEL = ("data", "ones", "code", "modules", "files")
OR_HASH = "|"  # joins the hashes that the same data may have
UNRECORDED = "<earlier runs>"  # in `packages`, if a release that kept no such list has written


@dataclass(frozen=True)
class Conflict:
    """A difference that outdates one design, method or metric, or all if `axis` is None.

    `remedy` says how the study could keep those results, if it can. `argument` names the argument
    that has changed, if that is the difference.
    """

    subject: str
    values: tuple[object, object] | None = None
    axis: str | None = None
    name: str = ""
    remedy: str = ""
    argument: str = ""

    @property
    def reason(self) -> str:
        """For a run that meets a cube."""
        return self.described("in the cube", "now")

    def described(self, first: str, second: str) -> str:
        """In words, given those that say where each of the two `values` is found."""
        part = f"for the {self.axis} '{self.name}', " if self.axis else ""
        if self.values is None:
            return f"{part}{self.subject}"
        return f"{part}{self.subject} {self.values[0]} {first} and {self.values[1]} {second}"


def axes_of(record: dict[str, Any]) -> list[str]:
    """The axes that a design or method takes."""
    return list(record.get(AXES) or dict.fromkeys(axes_in(record.get("arguments"))))


def refuse_imported(attrs: Mapping[str, Any], cube: str, consequence: str) -> None:
    """Stop what needs the code and the seed behind a cube's results."""
    if IMPORTED in attrs:
        raise InputError(f"{cube} was imported from {attrs[IMPORTED]}, so {consequence}")


def merged_records(earlier: dict[str, Any], records: dict[str, Any]) -> dict[str, Any]:
    """The records of one group by name, after a run that has `records`."""
    merged = dict(earlier)
    for name, record in records.items():
        old = earlier.get(name, {})
        merged[name] = record | {k: old[k] | record.get(k, {}) for k in _BY_LEVEL if k in old}
        if used_older_r(old) or used_older_r(record):
            merged[name][OLDER_R] = True
    return merged


def merged_versions(before: dict[str, str], now: dict[str, str]) -> dict[str, str]:
    """By package, each version that has written to a cube."""
    both = {name: f"{before.get(name, each)}, {each}" for name, each in (before | now).items()}
    return {name: ", ".join(dict.fromkeys(each.split(", "))) for name, each in both.items()}


def packages_in(attrs: dict[str, Any]) -> dict[str, str]:
    """The `packages` of a cube's attributes, fit for `merged_versions`."""
    return dict(attrs.get("packages", {UNRECORDED: "not recorded"} if attrs else {}))


def conflicts_between(
    stored: dict[str, Any], layout: Layout, wanted: dict[str, Any], wanted_layout: Layout
) -> list[Conflict]:
    """Every way in which `wanted` would compute something else under a name that is `stored`."""
    stored, wanted = dated(stored), dated(wanted)
    whole = {
        "the seed is": (stored["seed"], wanted["seed"]),
        "the grid's axes are": [sorted(each.levels) for each in (layout, wanted_layout)],
        "per_variable is": ["selected" in each.outputs for each in (layout, wanted_layout)],
    }
    conflicts = [_was(what, *pair) for what, pair in whole.items() if pair[0] != pair[1]]
    for group in ("design", "method", "metric"):
        for name, record in wanted[f"{group}s"].items():
            for difference in _differences(stored[f"{group}s"].get(name, record), record):
                conflicts.append(replace(difference, axis=group, name=name))
    return conflicts


def continues(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether every name in a cube's `earlier` attributes stands for the same results `later`."""
    earlier, later = dated(earlier), dated(later)
    return earlier.get("seed") == later.get("seed") and all(
        name in later[group] and not _differences(record, later[group][name])
        for group in ("designs", "methods", "metrics")
        for name, record in earlier[group].items()
    )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[Conflict]:
    if not _is_same(old["target"], new["target"]):
        return [_was("_target_ is", old["target"], new["target"])]
    found = []
    for key in dict.fromkeys([*old["arguments"], *new["arguments"]]):
        before, after = (each["arguments"].get(key, "its default") for each in (old, new))
        if _is_same(before, after):
            continue
        is_data = isinstance(after, dict) and "content" in after
        if is_data and _is_same_data(before, after):
            continue
        if key == LEVELS and isinstance(before, dict) and isinstance(after, dict):
            axes = (", ".join(before), ", ".join(after))
            found.append(Conflict("the axes in its `condition` are", axes, argument=key))
            continue
        changed = Conflict(f"the data in '{key}' has changed")
        found.append(changed if is_data else Conflict(f"{key} is", (before, after), argument=key))
    found = found or _pairing_differences(old, new)
    for label in _changed(old, new, "data"):
        if not _share_a_hash(old["data"][label], new["data"][label]):
            found.append(Conflict(f"the data in {label} has changed"))
    found += [
        Conflict(f"the source code in {file} has changed") for file in _changed(old, new, "code")
    ]
    found += [
        _was(f"the level 1 of '{axis}' is", old["ones"][axis], new["ones"][axis])
        for axis in _changed(old, new, "ones")
    ]
    return found + _version_differences(old, new) + _code_differences(old, new)


def are_alike(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether two records compute the same, whatever their names."""
    return not _differences(old, new) and RANDOM_WHEN_MADE not in old | new


def _pairing_differences(old: dict[str, Any], new: dict[str, Any]) -> list[Conflict]:
    before, after = old.get(PAIRED, []), new.get(PAIRED, [])
    if lacking := [axis for axis in before if axis not in after]:
        listed = ", ".join(lacking)
        subject = f"{listed} would enter its seeds, which changes all its results"
        return [Conflict(subject, remedy=f"To keep them, add {listed} to the study's `paired:`.")]
    if extra := [axis for axis in after if axis not in before]:
        listed = ", ".join(extra)
        subject = f"pairing {listed} gives it other seeds, which changes all its results"
        return [Conflict(subject, remedy=f"To keep them, take {listed} out of `paired:`.")]
    return []


def _is_same(before: Any, after: Any) -> bool:
    if identity(before) == identity(after):
        return True
    before, after = (with_leaves(value, _where_defined) for value in (before, after))
    return identity(before) == identity(after)


def _is_same_data(before: Any, after: dict[str, Any]) -> bool:
    """Whether two records of a loaded argument differ only in the hashes that they list."""
    if not isinstance(before, dict) or after.keys() != {"_target_", "content"}:
        return False
    is_same_content = _share_a_hash(str(before.get("content")), str(after["content"]))
    return is_same_content and _is_same(before | {"content": ""}, after | {"content": ""})


def _share_a_hash(before: str, after: str) -> bool:
    return not set(before.split(OR_HASH)).isdisjoint(after.split(OR_HASH))


def _version_differences(old: dict[str, Any], new: dict[str, Any]) -> list[Conflict]:
    if "version_is_written" in new:  # The study itself says which older results are its own.
        old = {key: value for key, value in old.items() if key != "predates"}
    raised = []
    for entry in old.get("builtins", {}) | new.get("builtins", {}):
        before, after = builtin_version(old, entry), builtin_version(new, entry)
        if before and after and before != after:
            name = entry.partition(".")[2]
            raised.append(_was(f"the result version of the built-in '{name}' is", before, after))
    # An older record's number depended on the name by which the study reached a built-in.
    is_by_name = any(map(is_older, (old, new))) and all(map(has_usual_version, (old, new)))
    if old["result_version"] != new["result_version"] and not is_by_name:
        return [_was("the result version is", old["result_version"], new["result_version"])]
    return raised[:1]


def _code_differences(old: dict[str, Any], new: dict[str, Any]) -> list[Conflict]:
    changed = f"the source code behind {new['target']} has changed"
    if old["source"] != new["source"]:
        return [Conflict(changed)]
    if "reach" in old and "reach" in new:
        modules = old.get("modules", {}) | new.get("modules", {})
        if change := _reach_difference(old["reach"], new["reach"], new["target"], modules):
            return [Conflict(change)]
    edited = [name.rpartition(":")[2] for name in _changed(old, new, "modules")]
    return [Conflict(f"{changed} ({', '.join(edited)})")] if edited else []


def _changed(old: dict[str, Any], new: dict[str, Any], field: str) -> list[str]:
    """The keys of a field that both records have, with different values."""
    before = old.get(field, {})
    return [key for key, value in new.get(field, {}).items() if before.get(key, value) != value]


def _was(subject: str, before: object, after: object) -> Conflict:
    return Conflict(subject, (before, after))


def _reach_difference(
    old: dict[str, str], new: dict[str, str], target: str, modules: Collection[str]
) -> str | None:
    """How the hashes of what a Python object uses differ. `modules` are compared elsewhere too."""
    # Whether an import inside a function is found depends on `sys.path` at that moment.
    differing = {name for name, _ in old.items() ^ new.items()}
    found_once = {name for name in old.keys() ^ new.keys() if set(with_parents(name)) & {*modules}}
    if differing <= found_once:
        return None
    if PYTHON in old.keys() & new.keys() and old[PYTHON] != new[PYTHON]:
        return f"its code ran on Python {old[PYTHON]}, and cannot be compared on {new[PYTHON]}"
    names = [name or "its definition" for name in old if new.get(name, old[name]) != old[name]]
    return f"the source code behind {target} has changed ({', '.join(names) or 'what it uses'})"


def _where_defined(value: Any) -> Any:
    """A built-in's dotted name by the module that defines it, and any other value as it is."""
    if isinstance(value, str) and value.startswith("sievelab."):
        with suppress(ImportError, AttributeError, ValueError):
            found = pkgutil.resolve_name(value)
            if callable(found) and found.__module__.startswith("sievelab."):
                return f"{found.__module__}.{found.__name__}"
    return value
