"""The words for a run that would outdate a cube's results: what differs, and what would not."""

import re
import shlex
from dataclasses import replace
from inspect import Parameter
from typing import Any

from sievelab.core.levels import is_level, name_of
from sievelab.cube.provenance import DEFAULTS, Conflict
from sievelab.study.components.component import resolve_component
from sievelab.study.config.settings import Config

_TOP_LEVEL_KEY = re.compile(r"\$\{(\w+)\}")


def reasons(conflicts: list[Conflict]) -> str:
    """Each difference once, with all the parts that have it."""
    names_by_difference: dict[tuple[str | None, str], list[str]] = {}
    for conflict in conflicts:
        difference = conflict.axis, replace(conflict, axis=None).reason
        names_by_difference.setdefault(difference, []).append(f"'{conflict.name}'")
    sentences = []
    for (group, reason), names in names_by_difference.items():
        parts = f"for the {group}{'s' * (len(names) > 1)} {', '.join(names)}, " if group else ""
        sentences.append(parts + reason)
    return "; ".join(sentences)


def overrides_to_go_on(config: Config, stored: dict[str, Any], conflicts: list[Conflict]) -> str:
    """Such as `cv_style=standard`, if setting top-level keys back would end every conflict."""
    values: dict[str, str] = {}
    for conflict in conflicts:
        key = _key_behind(config, conflict)
        if not key or conflict.axis == "metric":
            return ""
        value = _stored_value(config, stored, conflict)
        if not is_level(value) or values.setdefault(key, name_of(value)) != name_of(value):
            return ""
    return shlex.join(f"{key}={value}" for key, value in values.items())


def _key_behind(config: Config, conflict: Conflict) -> str:
    """The top-level key from which the study's file takes the argument that has changed."""
    match = _TOP_LEVEL_KEY.fullmatch(str(_argument_in(config.written, conflict)))
    is_in_force = match and config.values.get(match[1]) == _argument_in(config.values, conflict)
    return match[1] if match and is_in_force else ""


def _argument_in(settings: Any, conflict: Conflict) -> Any:
    for key in (f"{conflict.axis}s", conflict.name, conflict.argument):
        settings = settings.get(key) if isinstance(settings, dict) else None
    return settings


def _stored_value(config: Config, stored: dict[str, Any], conflict: Conflict) -> Any:
    """An argument that is newer than the cube had what is now its default."""
    group = str(conflict.axis)
    record = stored[f"{group}s"][conflict.name]
    known = record.get(DEFAULTS, {}) | record["arguments"]
    if conflict.argument in known:
        return known[conflict.argument]
    component = resolve_component(group, conflict.name, config.values[f"{group}s"])
    return getattr(component.parameters.get(conflict.argument), "default", Parameter.empty)
