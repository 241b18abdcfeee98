"""What a cube records about its study, and whether a later run may add to it."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from sievelab import __version__
from sievelab.cube.layout import FORMAT_VERSION, Layout
from sievelab.study.components import identity
from sievelab.study.config import EVERYTHING
from sievelab.study.plan import Plan

_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "dask", "distributed", "xarray", "zarr")
# A run records these for its own levels only, so they add up over runs.
_BY_LEVEL = ("data", "ones")


@dataclass(frozen=True)
class Conflict:
    """A difference that outdates one design's or method's results, or all if `axis` is None."""

    reason: str
    axis: str | None = None
    name: str = EVERYTHING


def describe_study(plan: Plan, earlier: dict[str, Any]) -> dict[str, Any]:
    """A cube's attributes after this run, given those before it. They hold no time or host."""
    now = {"sievelab": __version__, "python": platform.python_version()}
    now |= {name: version(name) for name in _PACKAGES}
    before = earlier.get("versions", {})
    attrs = {
        "format_version": FORMAT_VERSION,
        "study": plan.config.name,
        "seed": plan.config.seed,
        "versions": {
            name: ", ".join(dict.fromkeys([*before.get(name, current).split(", "), current]))
            for name, current in now.items()
        },
        "plugin_folder": str(plan.config.file.parent)
        if plan.sources
        else earlier.get("plugin_folder"),
        "config": plan.config.recorded(),
        **{group: _merged(earlier.get(group, {}), new) for group, new in plan.records.items()},
    }
    return dict(json.loads(json.dumps(attrs, default=str)))


def _merged(earlier: dict[str, Any], records: dict[str, Any]) -> dict[str, Any]:
    merged = dict(earlier)
    for name, record in records.items():
        old = earlier.get(name, {})
        merged[name] = record | {k: old[k] | record.get(k, {}) for k in _BY_LEVEL if k in old}
    return merged


def find_conflicts(plan: Plan, stored: dict[str, Any], layout: Layout) -> list[Conflict]:
    """Every way in which the plan would compute something else under a name that the cube has."""
    wanted = describe_study(plan, {})
    whole = {
        "the seed is": (stored["seed"], wanted["seed"]),
        "the grid's axes are": (sorted(layout.levels), sorted(plan.grid.levels)),
        "the metrics are": (sorted(stored["metrics"]), sorted(wanted["metrics"])),
        "per_variable is": ("selected" in layout.outputs, plan.config.per_variable),
    }
    conflicts = [Conflict(_was(what, *pair)) for what, pair in whole.items() if pair[0] != pair[1]]
    for group, axis in (("designs", "design"), ("methods", "method"), ("metrics", None)):
        for name, record in wanted[group].items():
            for difference in _differences(stored[group].get(name, record), record):
                reason = f"for the {group[:-1]} '{name}', {difference}"
                conflicts.append(Conflict(reason, axis, name) if axis else Conflict(reason))
    return conflicts


def continues(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether every name in a cube's `earlier` attributes stands for the same results `later`."""
    return earlier["seed"] == later["seed"] and all(
        name in later[group] and not _differences(record, later[group][name])
        for group in ("designs", "methods", "metrics")
        for name, record in earlier[group].items()
    )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    if old["target"] != new["target"]:
        return [_was("_target_ is", old["target"], new["target"])]
    found = []
    for key in dict.fromkeys([*old["arguments"], *new["arguments"]]):
        before, after = (each["arguments"].get(key, "its default") for each in (old, new))
        if identity(before) == identity(after):
            continue
        is_data = isinstance(after, dict) and "content" in after
        found.append(
            f"the data in '{key}' has changed" if is_data else _was(f"{key} is", before, after)
        )
    found += [f"the data in {label} has changed" for label in _changed(old, new, "data")]
    found += [
        _was(f"the level 1 of '{axis}' is", old["ones"][axis], new["ones"][axis])
        for axis in _changed(old, new, "ones")
    ]
    if old["result_version"] != new["result_version"]:
        found.append(_was("the result version is", old["result_version"], new["result_version"]))
    if old["source"] != new["source"]:
        found.append(f"the source code behind {new['target']} has changed")
    return found


def _changed(old: dict[str, Any], new: dict[str, Any], field: str) -> list[str]:
    """The keys of a field that both records have, with different values."""
    before = old.get(field, {})
    return [key for key, value in new.get(field, {}).items() if before.get(key, value) != value]


def _was(what: str, before: object, after: object) -> str:
    return f"{what} {before} in the cube and {after} now"
