"""Command-line overrides in Hydra's grammar, where a sweep is a list of levels."""

from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override as HydraOverride
from hydra.core.override_parser.types import QuotedString, RangeSweep
from hydra.errors import HydraException

from sievelab.errors import InputError
from sievelab.study.limits import check_limit

_PATH_KEYS = ("study", "out")
_LIST_KEYS = ("grid", "cells", "metrics", "recompute")


@dataclass(frozen=True)
class Override:
    """One `key=value`, or `~key` to remove a key."""

    path: tuple[str, ...]
    value: Any = None
    removes: bool = False


def parse_override(text: str) -> Override:
    """Parse one override. A value that Hydra's grammar cannot read, such as a path, is text."""
    key, equals, raw = text.partition("=")
    path = tuple(key.strip().lstrip("+~").split("."))
    if key.startswith("~"):
        return Override(path, removes=True)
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
    if override.removes:
        node.pop(last, None)
    else:
        node[last] = override.value
