"""Command-line overrides in Hydra's grammar, where a sweep is a list of levels."""

from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override as HydraOverride
from hydra.core.override_parser.types import QuotedString, RangeSweep
from hydra.errors import HydraException

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import as_list, level_key, name_of
from sievelab.cube.limits import check_limit
from sievelab.study.config.yaml_files import SWEEP_START

_PATH_KEYS = ("study", "out")
_LIST_KEYS = ("grid", "cells", "metrics", "recompute")


@dataclass(frozen=True)
class Override:
    """One `key=value`, `~key` to remove a key, or `~key=value` to remove some of its values."""

    path: tuple[str, ...]
    value: Any = None
    removes: bool = False


def parse_override(text: str) -> Override:
    """Parse one override. A value that Hydra's grammar cannot read, such as a path, is text."""
    key, equals, raw = text.partition("=")
    path = tuple(key.strip().lstrip("+~").split("."))
    if key.startswith("~"):
        listed = as_list(parse_override(f"{'.'.join(path)}={raw}").value) if equals else None
        return Override(path, listed, removes=True)
    if not equals or not all(path) or not raw:
        raise InputError(f"'{text}' is not of the form key=value, such as replicates=50.")
    if key in _PATH_KEYS and raw[0] not in "'\"":
        return Override(path, raw)
    try:
        parsed = OverridesParser.create().parse_overrides([f"key={raw}"])[0]
    except HydraException as error:
        if path[0] in _LIST_KEYS or raw[0] in "[{'\"":
            raise InputError(
                f"Cannot read the override '{text}': {str(error).splitlines()[0]}. "
                "Write several values as key=1,2 or key=[1,2]."
            ) from error
        return Override(path, raw)
    return Override(path, _levels(parsed) if parsed.is_sweep_override() else parsed.value())


def expanded(levels: Any) -> Any:
    """A file's levels, with each `range(...)` and `choice(...)` read as in an override."""
    if not any(map(_is_sweep, as_list(levels))):
        return levels
    listed = []
    for level in as_list(levels):
        listed += as_list(parse_override(f"grid={level}").value) if _is_sweep(level) else [level]
    return listed


def _is_sweep(level: Any) -> bool:
    return isinstance(level, str) and SWEEP_START.match(level) is not None and level.endswith(")")


def _levels(sweep: HydraOverride) -> list[Any]:
    span = sweep.value()
    if isinstance(span, RangeSweep):
        if not span.step:
            raise InputError("A range needs a step other than 0.")
        check_limit("levels on one axis", ((span.stop or 0) - (span.start or 0)) / span.step)
    elif not sweep.is_choice_sweep():
        raise InputError(f"List the levels of '{sweep.get_value_string()}', or use range().")
    return [
        each.text if isinstance(each, QuotedString) else each for each in sweep.sweep_iterator()
    ]


def apply_override(config: dict[str, Any], override: Override) -> None:
    """Set or remove one key in place."""
    *parents, last = override.path
    node = config
    for depth, key in enumerate(parents, start=1):
        if node.get(key) is None:
            node[key] = {}
        node = node[key]
        if not isinstance(node, dict):
            raise InputError(
                f"Cannot set {'.'.join(override.path)}: {'.'.join(parents[:depth])} has no keys. "
                "Set it as a whole."
            )
    if override.removes and override.value is not None:
        _remove_values(node, last, override)
    elif override.removes:
        node.pop(last, None)
    else:
        node[last] = override.value


def _remove_values(node: dict[str, Any], key: str, override: Override) -> None:
    """Take levels from an axis or items from a list. A lone value goes with its key."""
    dotted = ".".join(override.path)
    if key not in node:
        raise InputError(f"Cannot remove from {dotted}, which the study does not set.")
    items = as_list(expanded(node[key]) if override.path[0] == "grid" else node[key])
    # A metric of the user's own is listed as {name: entry}.
    items = [
        x
        for item in items
        for x in ([{k: item[k]} for k in item] if isinstance(item, dict) else [item])
    ]
    names = [name_of(next(iter(item)) if isinstance(item, dict) else item) for item in items]
    for value in override.value:
        if level_key(value) not in map(level_key, names):
            raise unknown_name(f"value to remove from {dotted}:", name_of(value), names)
    gone = {level_key(value) for value in override.value}
    kept = [item for item, name in zip(items, names, strict=True) if level_key(name) not in gone]
    if isinstance(node[key], dict):
        node[key] = {name: entry for item in kept for name, entry in item.items()}
    elif isinstance(node[key], list) or override.path[0] == "grid":
        node[key] = kept
    else:
        del node[key]
