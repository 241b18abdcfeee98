"""From a `_target_` entry to the object that it names."""

import functools
import inspect
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hydra.utils import get_object

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import nested
from sievelab.study.config.held import Held

CALL_KEYS = ("_target_", "_args_", "_partial_")
# Hydra logs a failed import before it raises, and the user is to get one message.
logging.getLogger("hydra.utils").addFilter(lambda record: "Error getting" not in str(record.msg))


@dataclass(frozen=True)
class Built:
    """What an entry gave, in that entry's place. `build` passes it on untouched."""

    value: Any


def locate(target: object) -> Any:
    """The class or function itself, or the one with this dotted name."""
    if isinstance(target, Held):
        return target.value
    if callable(target):
        return target
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"_target_ must be a dotted name such as my_file.my_method: {target!r}.")
    try:
        found = get_object(target)
    except (Exception, SystemExit) as error:
        cause = error.__cause__ or error
        raise InputError(
            f"Cannot load '{target}': {type(cause).__name__}: {cause}. It must be defined in a "
            "working .py file beside the study, or in an installed package."
        ) from error
    if not callable(found):
        raise InputError(f"'{target}' is not a class or a function.")
    return found


def name_of_target(target: Any) -> str:
    """The dotted name under which a cube records a target."""
    return f"{target.__module__}.{target.__qualname__}" if callable(target) else str(target)


def is_builtin(target: Any) -> bool:
    """Whether the target is sievelab's own."""
    return name_of_target(target).startswith("sievelab.")


def is_entry(value: object) -> bool:
    """Whether a value is a `_target_` entry."""
    return isinstance(value, Mapping) and "_target_" in value


def targets_in(value: object) -> Iterator[str]:
    """The name of every `_target_` at any depth."""
    return (name_of_target(each["_target_"]) for each in nested(value) if is_entry(each))


def parameters(target: Any) -> Mapping[str, inspect.Parameter]:
    """The parameters of a class, function or estimator; one that hides them takes any."""
    if inspect.isclass(target):
        return _of_class(target)
    if hasattr(target, "fit"):
        return _of_class(type(target)) if hasattr(target, "set_params") else {}
    return {} if hasattr(target, "draw") else _signature(target)


def _signature(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return inspect.signature(lambda *args, **kwargs: None).parameters


_of_class: Callable[[Any], Mapping[str, inspect.Parameter]] = functools.cache(_signature)


def build(value: Any) -> Any:
    """Call each `_target_` entry in `value`, innermost first, as Hydra's `instantiate` does.

    That would turn a dataclass, such as a loaded matrix, into a dict, and read `${...}` in text.
    """
    if isinstance(value, Built | Held):
        return value.value
    if isinstance(value, list):
        return [build(each) for each in value]
    if not isinstance(value, Mapping):
        return value
    if not is_entry(value):
        return {key: build(each) for key, each in value.items()}
    function = locate(value["_target_"])
    positional = build(value.get("_args_", []))
    keywords = keyword_arguments(function, value)
    if value.get("_partial_"):
        return functools.partial(function, *positional, **keywords)
    try:
        return function(*positional, **keywords)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{value['_target_']} raised {type(error).__name__}: {error}") from error


def takes_any(known: Mapping[str, inspect.Parameter]) -> bool:
    """Whether the parameters include `**`."""
    return any(each.kind is each.VAR_KEYWORD for each in known.values())


def keyword_arguments(function: Callable[..., Any], entry: Mapping[str, Any]) -> dict[str, Any]:
    """An entry's arguments, built and checked against the function's parameters."""
    known, keywords, target = parameters(function), {}, name_of_target(entry["_target_"])
    for key, value in entry.items():
        if key in CALL_KEYS:
            continue
        if key not in known and not takes_any(known):
            raise unknown_name(f"argument of {target}:", key, known)
        keywords[key] = _as_expected(build(value), key, known.get(key), target)
    return keywords


class _WholeFloat(float):
    """A number written as 4.0: a float in arithmetic that also serves as a count or an index."""

    def __index__(self) -> int:
        return int(self)


def _as_expected(value: Any, key: str, parameter: inspect.Parameter | None, target: str) -> Any:
    """Give a whole number the type that the parameter expects, so that 4 and 4.0 act alike."""
    if type(value) not in (int, float) or not float(value).is_integer():
        return value
    annotation, default = (parameter.annotation, parameter.default) if parameter else (None, None)
    if annotation in (float, "float"):
        return float(value)
    if annotation in (int, "int") or is_builtin(target) or key in ("n", "p", "s"):
        return int(value)
    if target.startswith("sklearn."):
        # It insists on integers for counts, and reads 1.0 as "all" but 1 as "one".
        return value if value == 1 and type(default) is not int else int(value)
    if type(default) in (int, float):
        return int(value) if type(default) is int else float(value)
    return _WholeFloat(value) if type(value) is float else value
