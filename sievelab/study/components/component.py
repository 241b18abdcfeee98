"""A study's designs, methods and metrics, each resolved from its name."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import (
    AXIS_REFERENCE,
    axes_in,
    canonical,
    identity,
    is_level,
    name_of,
    nested,
    with_leaves,
)
from sievelab.cube.provenance import DEFAULTS
from sievelab.study.components.fingerprint import source_hash, uses_of
from sievelab.study.components.packing import pack, unpack
from sievelab.study.components.reach import FullReach, joined, reach_of
from sievelab.study.components.sources import Sources
from sievelab.study.components.targets import (
    build,
    is_builtin,
    is_entry,
    locate,
    name_of_target,
    parameters,
    targets_in,
)
from sievelab.study.components.versions import Mentions, version_of
from sievelab.study.config import catalog
from sievelab.study.config.held import Held, Reach, held_in


@dataclass(frozen=True)
class Component:
    """A design, method or metric. An argument may be `${grid.AXIS}`, filled in for each cell.

    `plain_entry` names the built-in entry that it is, if the study changed none of its arguments.
    `given_version` is the result version of its entry or record, if that has one.
    `moved` has the path to read in place of one among its arguments, as in an archive.
    `formals` stands in for its target's parameters, if that only passes them on to other code.
    `recorded_target` is the one that the study names, if another does its work.
    """

    group: str
    name: str
    target: str | Callable[..., Any]
    arguments: dict[str, Any]
    description: str = ""
    given_version: Any = None
    needs: str | None = None
    loaded: dict[str, Any] = field(default_factory=dict)
    version_is_written: bool = False
    plain_entry: str | None = None
    moved: dict[str, str] = field(default_factory=dict)
    formals: Mapping[str, Any] | None = None
    recorded_target: str | None = None

    @classmethod
    def from_record(
        cls, group: str, name: str, record: dict[str, Any], pickled: bytes | None = None
    ) -> "Component":
        """The component that a cube recorded, given its pickle if the record names one."""
        target, arguments = record["target"], record["arguments"] | record["loaded_from"]
        if pickled:
            target, arguments = unpack(pickled)
        is_plain = catalog.entries(group).get(name, {}).get("_target_") == target
        return cls(
            group,
            name,
            target,
            arguments,
            given_version=record["result_version"],
            version_is_written="version_is_written" in record,
            plain_entry=name if is_plain else None,
        )

    @property
    def result_version(self) -> Any:
        return self.usual_version() if self.given_version is None else self.given_version

    @property
    def held(self) -> list[Held]:
        """The Python objects among its target and arguments."""
        return held_in([self.target, self.arguments])

    def reaches(self) -> list[Reach]:
        """What its objects use, and its targets in a script or a notebook.

        Those have no file that is sure to be what ran.
        """
        in_main = [name for name in self.targets if name.startswith("__main__.")]
        return [held.reach for held in self.held] + [reach_of(locate(name)) for name in in_main]

    def pickled(self) -> bytes:
        """Its target and arguments, for a replay in another session."""
        return pack((self.target, self.arguments))

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        return parameters(locate(self.target)) if self.formals is None else self.formals

    @property
    def targets(self) -> list[str]:
        """The dotted names of its own target, and then of those among its arguments."""
        return [name_of_target(self.target), *targets_in(self.arguments)]

    @cached_property
    def axes(self) -> list[str]:
        """The axes that the arguments refer to."""
        return list(dict.fromkeys(axes_in(self.arguments)))

    def with_data_loaded(self) -> "Component":
        """Build the nested targets that are the same in every cell, such as a file's matrix."""
        fixed = {k: v for k, v in self.arguments.items() if is_entry(v) and not any(axes_in(v))}
        fixed = with_leaves(fixed, self._where_now)
        return replace(self, loaded={key: build(value) for key, value in fixed.items()})

    def entry_at(self, position: Mapping[str, Any]) -> dict[str, Any]:
        """The `_target_` entry for one cell."""
        filled = with_leaves(
            self.arguments, lambda value: self._where_now(_filled(value, position))
        )
        return {"_target_": self.target, **filled, **self.loaded}

    def _where_now(self, value: Any) -> Any:
        if isinstance(value, Held) and isinstance(value.value, Path):
            now = self.moved.get(str(value.value))
            return Held.of(value.removeprefix("python:"), Path(now), value.reach) if now else value
        return self.moved.get(value, value) if type(value) is str else value

    def ones(self, levels: Mapping[str, list[Any]]) -> dict[str, str]:
        """By axis, whether scikit-learn gets the level 1 as the count "1" or the share "1.0"."""
        if not any(x.startswith("sklearn.") for x in self.targets):
            return {}
        return {axis: str(x) for axis in self.axes for x in levels[axis] if name_of(x) == "1"}

    def record(self, sources: Sources) -> dict[str, Any]:
        """What a cube keeps, to tell later whether this is still the same component."""
        defaults = {name: each.default for name, each in self.parameters.items()}
        plugins = [each for each in self.targets if not is_builtin(each)]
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
            from sievelab.study.contents import content_hash

            arguments[key] = {
                "_target_": arguments[key]["_target_"],
                "content": content_hash(value),
            }
        named = [each for each in plugins if each not in self.held]
        record = {
            "target": self.recorded_target or self.targets[0],
            "arguments": arguments,
            "description": self.description,
            "result_version": canonical(self.result_version),
            "loaded_from": {key: self.arguments[key] for key in self.loaded},
            "source": "-".join(source_hash(each, sources) for each in named) or None,
        }
        if self.group != "metric":
            record[DEFAULTS] = self._values_left_out(arguments)
        if self.version_is_written:
            record["version_is_written"] = True
        if reaches := self.reaches():
            record["reach"] = joined(reaches)
        uses = [uses_of(named, sources), *(x.uses for x in reaches if isinstance(x, FullReach))]
        record["builtins"] = self._builtin_versions([use.mentions for use in uses])
        if modules := joined([Reach(use.modules) for use in uses]):
            record["modules"] = modules
        if self.held:
            keys = [key for key in ("target", "arguments", "reach", "modules") if key in record]
            content = identity([record[key] for key in keys])
            record["pickle"] = hashlib.sha256(content.encode()).hexdigest()[:16]
        return record

    def usual_version(self) -> int:
        """The result version that its target has now: 1 unless that is a built-in."""
        if self.plain_entry:
            return int(catalog.entries(self.group)[self.plain_entry]["result_version"])
        return version_of(locate(self.target), self.group)

    def _values_left_out(self, recorded: Mapping[str, Any]) -> dict[str, Any]:
        """What an argument is, or without its axis would be, where a record does not show it."""
        entry = {"_target_": self.target, **self.arguments}
        values = _defaults_in(entry) | {k: x for k, x in self.arguments.items() if is_level(x)}
        return {path: x for path, x in values.items() if not is_level(recorded.get(path, ()))}

    def _builtin_versions(self, in_code: list[Mentions]) -> dict[str, int]:
        if self.plain_entry:
            return {f"{self.group}s.{self.plain_entry}": self.usual_version()}
        texts = [value for value in nested(self.arguments) if isinstance(value, str)]
        mentions = Mentions(words=frozenset(texts))
        entries = [entry for entry in nested(self.arguments) if is_entry(entry)]
        for target in [self.target, *(entry["_target_"] for entry in entries)]:
            mentions |= Mentions.of_object(locate(target))
        for found in in_code:
            mentions |= found
        return dict(sorted(mentions.versions().items()))


def resolve_component(group: str, name: str, own: Mapping[str, Any]) -> Component:
    """The component `name`, from the study's `own` entries and the built-in ones."""
    builtin = catalog.entries(group)
    written = own.get(name) or {}
    if isinstance(written, str):
        written = {"_target_": written}
    if not isinstance(written, dict):
        raise InputError(f"The {group} '{name}' must hold keys, such as _target_, not {written!r}.")
    entry: dict[str, Any]
    plain_entry = None
    if "_target_" in written and "base" not in written:
        entry = written
    elif (base := name_of(written.get("base", name))) in builtin:
        entry = builtin[base] | written
        plain_entry = base if written.keys() <= {*catalog.ABOUT_KEYS} else None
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
        given_version=entry.get("result_version"),
        needs=entry.get("needs"),
        version_is_written="result_version" in written,
        plain_entry=plain_entry,
    )


def _defaults_in(value: Any, path: str = "") -> dict[str, Any]:
    """By dotted path, the plain defaults of an entry, and of those in it that take an axis."""
    found = {}
    if is_entry(value):
        target = locate(value["_target_"])
        own = {name: parameter.default for name, parameter in parameters(target).items()}
        if hasattr(target, "get_params") and not isinstance(target, type):
            own = target.get_params(deep=False)
        own = {name: x.item() if isinstance(x, np.generic) else x for name, x in own.items()}
        found = {path + name: default for name, default in own.items() if is_level(default)}
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if any(axes_in(inner)):
                found |= _defaults_in(inner, f"{path}{key}.")
    return found


def _filled(value: Any, position: Mapping[str, Any]) -> Any:
    match = AXIS_REFERENCE.fullmatch(value) if isinstance(value, str) else None
    return position[match[1]] if match else value


def _is_plain(value: Any) -> bool:
    return isinstance(value, int | float | str | None)


def builtin_method(name: str, **arguments: Any) -> Any:
    """A built-in method as an unfitted estimator, to use outside a study or in your own method.

    Parameters
    ----------
    name : one of the names in `sievelab.available()["method"]`
    arguments : changes to its arguments. The keys are the parameters of the estimator's class

    Returns
    -------
    estimator : with the arguments that a study would give it. Call its `fit(X, y)`, and then
        `get_support()`

    Examples
    --------
    >>> import sievelab
    >>> method = sievelab.builtin_method("ar_clean", level=0.1)
    >>> type(method).__name__, method.cleaner, method.level
    ('ScreenAndClean', 'adaptive_ridge', 0.1)
    """
    methods = catalog.entries("method")
    check_choice("method", name, methods)
    entry = {k: v for k, v in methods[name].items() if k not in catalog.ABOUT_KEYS}
    return build(entry | arguments)
