"""A study's designs, methods and metrics, each resolved from its name."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import joblib

from sievelab.errors import InputError, unknown_name
from sievelab.study import catalog
from sievelab.study.compose import AXIS_REFERENCE
from sievelab.study.config import as_list, canonical, name_of
from sievelab.study.fingerprint import source_hash
from sievelab.study.plugins import Sources
from sievelab.study.targets import (
    build,
    is_builtin,
    is_entry,
    locate,
    parameters,
    takes_any,
    targets_in,
)


@dataclass(frozen=True)
class Component:
    """A design, method or metric. An argument may be `${grid.AXIS}`, filled in for each cell."""

    group: str
    name: str
    target: str
    arguments: dict[str, Any]
    description: str = ""
    result_version: Any = 1
    needs: str | None = None
    loaded: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_record(cls, group: str, name: str, record: dict[str, Any]) -> "Component":
        """The component that a cube recorded."""
        arguments = record["arguments"] | record["loaded_from"]
        return cls(
            group, name, record["target"], arguments, result_version=record["result_version"]
        )

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        return parameters(locate(self.target))

    @cached_property
    def axes(self) -> list[str]:
        """The axes that the arguments refer to."""
        return list(dict.fromkeys(axes_in(self.arguments)))

    def taking(self, axes: list[str], if_any: Collection[str] = ()) -> "Component":
        """The component with each axis that it has an argument for; `**` takes those `if_any`."""
        accepted = {*self.parameters, *(if_any if takes_any(self.parameters) else ())}
        taken = {axis: f"${{grid.{axis}}}" for axis in axes if axis in accepted}
        return replace(self, arguments=self.arguments | taken)

    def with_data_loaded(self) -> "Component":
        """Build the nested targets that are the same in every cell, such as a file's matrix."""
        fixed = {k: v for k, v in self.arguments.items() if is_entry(v) and not any(axes_in(v))}
        return replace(self, loaded={key: build(value) for key, value in fixed.items()})

    def entry_at(self, position: Mapping[str, Any]) -> dict[str, Any]:
        """The `_target_` entry for one cell."""
        return {"_target_": self.target, **_filled(self.arguments, position), **self.loaded}

    def ones(self, levels: Mapping[str, list[Any]]) -> dict[str, str]:
        """By axis, whether scikit-learn gets the level 1 as the count "1" or the share "1.0"."""
        if not any(x.startswith("sklearn.") for x in [self.target, *targets_in(self.arguments)]):
            return {}
        return {axis: str(x) for axis in self.axes for x in levels[axis] if name_of(x) == "1"}

    def record(self, sources: Sources) -> dict[str, Any]:
        """What a cube keeps, to tell later whether this is still the same component."""
        defaults = {name: each.default for name, each in self.parameters.items()}
        plugins = [
            each for each in [self.target, *targets_in(self.arguments)] if not is_builtin(each)
        ]
        arguments = {
            key: value
            for key, value in (self.arguments if plugins else canonical(self.arguments)).items()
            if not (
                key in defaults
                and _is_plain(defaults[key])
                and identity(defaults[key]) == identity(value)
            )
        }
        # Loaded data counts by its content: a moved file is the same, an edited one is not.
        for key, value in self.loaded.items():
            arguments[key] = {"_target_": arguments[key]["_target_"], "content": joblib.hash(value)}
        return {
            "target": self.target,
            "arguments": arguments,
            "description": self.description,
            "result_version": canonical(self.result_version),
            "loaded_from": {key: self.arguments[key] for key in self.loaded},
            "source": "-".join(source_hash(each, sources) for each in plugins) or None,
        }


def resolve_component(group: str, name: str, own: Mapping[str, Any]) -> Component:
    """The component `name`, from the study's `own` entries and the built-in ones."""
    builtin = catalog.entries(group)
    written = own.get(name) or {}
    if isinstance(written, str):
        written = {"_target_": written}
    if not isinstance(written, dict):
        raise InputError(f"The {group} '{name}' must hold keys, such as _target_, not {written!r}.")
    entry: dict[str, Any]
    if "_target_" in written and "base" not in written:
        entry = {"result_version": _builtin_version(written["_target_"], builtin)} | written
    elif (base := name_of(written.get("base", name))) in builtin:
        entry = builtin[base] | written
    else:
        defined = [each for each in own if each != name]
        error = unknown_name(group, base, sorted({*builtin, *defined}))
        raise InputError(f"{error} A {group} of your own needs a _target_.") if written else error
    return Component(
        group=group,
        name=name,
        target=entry["_target_"],
        arguments={k: v for k, v in entry.items() if k not in (*catalog.ABOUT_KEYS, "_target_")},
        description=" ".join(str(entry.get("description", "")).split()),
        result_version=entry["result_version"],
        needs=entry.get("needs"),
    )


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


def axes_in(value: Any) -> Iterator[str]:
    """The axes that `${grid.AXIS}` names at any depth."""
    if isinstance(value, str) and (match := AXIS_REFERENCE.fullmatch(value)):
        yield match[1]
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from axes_in(each)


def _filled(value: Any, position: Mapping[str, Any]) -> Any:
    if isinstance(value, dict):
        return {key: _filled(each, position) for key, each in value.items()}
    if isinstance(value, list):
        return [_filled(each, position) for each in value]
    match = AXIS_REFERENCE.fullmatch(value) if isinstance(value, str) else None
    return position[match[1]] if match else value


def _builtin_version(target: Any, builtin: dict[str, dict[str, Any]]) -> int:
    """A built-in class named by `_target_` changes whenever a built-in entry that uses it does."""
    raised = [each["result_version"] - 1 for each in builtin.values() if each["_target_"] == target]
    return 1 + sum(raised)


def _is_plain(value: Any) -> bool:
    return isinstance(value, int | float | str | None)
