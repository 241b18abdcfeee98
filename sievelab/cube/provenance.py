"""What a cube records about its study, and whether a later run may add to it."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from sievelab import __version__
from sievelab.cube.layout import FORMAT_VERSION, Layout
from sievelab.cube.older_records import (
    OLDER_R,
    builtin_version,
    dated,
    has_usual_version,
    is_older,
    used_older_r,
)
from sievelab.study.components.component import identity
from sievelab.study.components.reach import describe_change
from sievelab.study.components.versions import under_one_name
from sievelab.study.config.settings import EVERYTHING
from sievelab.study.execute.plan import Plan

_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "dask", "distributed", "xarray", "zarr")
# A run records these for its own levels only, or as far as it finds them, so they add up over runs.
_BY_LEVEL = ("data", "ones", "code", "modules")


@dataclass(frozen=True)
class Conflict:
    """A difference that outdates one design, method or metric, or all if `axis` is None."""

    reason: str
    axis: str | None = None
    name: str = EVERYTHING


def describe_study(plan: Plan, earlier: dict[str, Any]) -> dict[str, Any]:
    """A cube's attributes after this run, given those before it. They hold no time or host."""
    now = {"sievelab": __version__, "python": platform.python_version()}
    now |= {name: version(name) for name in _PACKAGES}
    attrs = {
        "format_version": FORMAT_VERSION,
        "study": plan.config.name,
        "seed": plan.config.seed,
        "versions": merged_versions(earlier.get("versions", {}), now),
        "plugin_folder": str(plan.config.file.parent)
        if plan.uses_files
        else earlier.get("plugin_folder") or "",
        "config": plan.config.recorded(),
        **{group: merged_records(earlier.get(group, {}), x) for group, x in plan.records.items()},
    }
    return dict(json.loads(json.dumps(attrs, default=str)))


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


def find_conflicts(plan: Plan, stored: dict[str, Any], layout: Layout) -> list[Conflict]:
    """Every way in which the plan would compute something else under a name that the cube has."""
    return conflicts_between(stored, layout, describe_study(plan, {}), Layout.of_plan(plan))


def conflicts_between(
    stored: dict[str, Any], layout: Layout, wanted: dict[str, Any], wanted_layout: Layout
) -> list[Conflict]:
    """The same for two sets of attributes, each with its layout."""
    stored, wanted = dated(stored), dated(wanted)
    whole = {
        "the seed is": (stored["seed"], wanted["seed"]),
        "the grid's axes are": [sorted(each.levels) for each in (layout, wanted_layout)],
        "per_variable is": ["selected" in each.outputs for each in (layout, wanted_layout)],
    }
    conflicts = [Conflict(_was(what, *pair)) for what, pair in whole.items() if pair[0] != pair[1]]
    for group in ("design", "method", "metric"):
        for name, record in wanted[f"{group}s"].items():
            for difference in _differences(stored[f"{group}s"].get(name, record), record):
                conflicts.append(Conflict(f"for the {group} '{name}', {difference}", group, name))
    return conflicts


def continues(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether every name in a cube's `earlier` attributes stands for the same results `later`."""
    earlier, later = dated(earlier), dated(later)
    return earlier["seed"] == later["seed"] and all(
        name in later[group] and not _differences(record, later[group][name])
        for group in ("designs", "methods", "metrics")
        for name, record in earlier[group].items()
    )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    if not _is_same(old["target"], new["target"]):
        return [_was("_target_ is", old["target"], new["target"])]
    found = []
    for key in dict.fromkeys([*old["arguments"], *new["arguments"]]):
        before, after = (each["arguments"].get(key, "its default") for each in (old, new))
        if _is_same(before, after):
            continue
        is_data = isinstance(after, dict) and "content" in after
        found.append(
            f"the data in '{key}' has changed" if is_data else _was(f"{key} is", before, after)
        )
    found += [f"the data in {label} has changed" for label in _changed(old, new, "data")]
    found += [f"the source code in {file} has changed" for file in _changed(old, new, "code")]
    found += [
        _was(f"the level 1 of '{axis}' is", old["ones"][axis], new["ones"][axis])
        for axis in _changed(old, new, "ones")
    ]
    return found + _version_differences(old, new) + _code_differences(old, new)


def _is_same(before: Any, after: Any) -> bool:
    if identity(before) == identity(after):
        return True
    return identity(under_one_name(before)) == identity(under_one_name(after))


def _version_differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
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


def _code_differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    changed = f"the source code behind {new['target']} has changed"
    if old["source"] != new["source"]:
        return [changed]
    if "reach" in old and "reach" in new:
        modules = old.get("modules", {}) | new.get("modules", {})
        if change := describe_change(old["reach"], new["reach"], new["target"], modules):
            return [change]
    edited = [name.rpartition(":")[2] for name in _changed(old, new, "modules")]
    return [f"{changed} ({', '.join(edited)})"] if edited else []


def _changed(old: dict[str, Any], new: dict[str, Any], field: str) -> list[str]:
    """The keys of a field that both records have, with different values."""
    before = old.get(field, {})
    return [key for key, value in new.get(field, {}).items() if before.get(key, value) != value]


def _was(what: str, before: object, after: object) -> str:
    return f"{what} {before} in the cube and {after} now"
