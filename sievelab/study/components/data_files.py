"""Hashes of what a component's nested targets load, to notice an edited data file."""

import dataclasses
import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sievelab.core.levels import axes_in, describe, nested
from sievelab.study.components.component import Component
from sievelab.study.components.plugins import Sources
from sievelab.study.components.targets import Built, build, is_entry, name_of_target


class DataLoader:
    """Builds one component's nested targets, and keeps a hash of each one that loads data.

    A key of `hashes` names the argument and the levels that it depends on, and no other level,
    so that runs on different grids can be compared wherever they overlap.
    """

    def __init__(self, component: Component, sources: Sources) -> None:
        self.component, self.sources = component, sources
        self.hashes: dict[str, str] = {}
        self.code: dict[str, str] = {}
        self.r_files: list[Any] = []

    def note_code(self, built: Any) -> None:
        """Keep the hashes of the files of code, such as R's, that an object has read."""
        if hasattr(built, "code_files"):
            self.code |= built.code_files()
        if hasattr(built, "r_files") and (files := built.r_files()) not in self.r_files:
            self.r_files.append(files)

    def entry_at(self, position: Mapping[str, Any]) -> dict[str, Any]:
        """The component's entry for one cell, with its nested targets built."""
        entry = self.component.entry_at(position)
        for key, written in self.component.arguments.items():
            if key not in self.component.loaded:
                entry[key] = self._load(key, written, entry[key], position)
        return entry

    def _load(self, path: str, written: Any, value: Any, position: Mapping[str, Any]) -> Any:
        if not isinstance(value, list | dict):
            return value
        parts: dict[Any, Any] = {
            key: self._load(f"{path}.{key}", written[key], value[key], position)
            for key in (value if isinstance(value, dict) else range(len(value)))
        }
        if not is_entry(value):
            return parts if isinstance(value, dict) else list(parts.values())
        built = build(parts)
        self.note_code(built)
        levels = describe({axis: position[axis] for axis in sorted(axes_in(written))})
        label = f"'{path}' at {levels}" if levels else f"'{path}'"
        is_new = label not in self.hashes and not hasattr(built, "code_files")
        if is_new and (found := self._hash(parts, built)):
            self.hashes[label] = found
        return Built(built)

    def _hash(self, entry: dict[str, Any], built: Any) -> str | None:
        """Data counts by its content; any other object, by the files that its arguments name."""
        texts = _texts_in([value for key, value in entry.items() if key != "_target_"])
        # A library that is given only numbers computes, and may round differently elsewhere.
        may_load = texts or name_of_target(entry["_target_"]).split(".")[0] in self.sources
        if may_load and _is_data(built):
            from sievelab.study.contents import content_hash

            with suppress(Exception):  # it may not pickle
                return content_hash(built)
        files = [path for path in map(os.path.expanduser, texts) if os.path.isfile(path)]
        return "-".join(map(_file_hash, files)) or None


def _texts_in(value: Any) -> list[str]:
    values = (each.value if isinstance(each, Built) else each for each in nested(value))
    return [str(each) for each in values if isinstance(each, str | os.PathLike)]


def _is_data(value: Any) -> bool:
    """Arrays, tables and collections of values; not estimators, whose state varies by release."""
    if dataclasses.is_dataclass(value):
        return any(_is_array(getattr(value, each.name, None)) for each in dataclasses.fields(value))
    if isinstance(value, Mapping | list | tuple | set):
        members = value.values() if isinstance(value, Mapping) else value
        return all(isinstance(each, int | float | str | None) or _is_data(each) for each in members)
    return _is_array(value)


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array__") or hasattr(value, "toarray")


def _file_hash(path: str) -> str:
    with suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return "unreadable"
