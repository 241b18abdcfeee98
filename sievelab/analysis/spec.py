"""The `tables`, `published` and `figures` keys of a study, checked and typed."""

import importlib
import inspect
import math
import pkgutil
import re
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeAlias, Union, get_args, get_origin

from sievelab.analysis import figures
from sievelab.errors import InputError, unknown_name

# Marks a kind's own key that names a factor, so that it is checked against the grid.
Factor: TypeAlias = Annotated[str, "factor"]

_FILE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,99}")
_TYPE_NAMES = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The keys that tables and figures share. docs/reports.md explains each."""

    title: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    pool: list[str] = field(default_factory=list)
    labels: dict[Any, Any] = field(default_factory=dict)

    def factors(self) -> list[str]:
        """The factors that are given a place."""
        return [*self.rows, *self.columns, *self.pool]


@dataclass(frozen=True, kw_only=True)
class TableSpec(Layout):
    """An entry of `tables`."""

    metrics: list[str] = field(default_factory=list)
    percent: bool | list[str] = False
    digits: int | None = None
    ranked: bool = False

    def __post_init__(self) -> None:
        if self.digits is not None and not 0 <= self.digits <= 17:
            raise InputError(f"'digits' must be from 0 to 17, not {self.digits}.")


@dataclass(frozen=True, kw_only=True)
class FigureSpec(Layout):
    """The keys of an entry of `figures` that every kind takes."""

    kind: str
    series: list[str] = field(default_factory=lambda: ["method"])
    wrap: int = 4
    x_label: str | None = None
    y_label: str | None = None
    log_x: bool = False
    log_y: bool = False
    reverse_x: bool = False
    x_limits: list[float] | None = None
    y_limits: list[float] | None = None
    share_y: bool = True

    def __post_init__(self) -> None:
        if self.wrap < 1:
            raise InputError(f"'wrap' must be at least 1, not {self.wrap}.")
        if any(limits and len(limits) != 2 for limits in (self.x_limits, self.y_limits)):
            raise InputError("Write 'x_limits' and 'y_limits' as [low, high].")


@dataclass(frozen=True, kw_only=True)
class PublishedSpec:
    """An entry of `published`."""

    values: list[list[Any]]
    source: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=dict)
    percent: bool = False

    def __post_init__(self) -> None:
        numbers = math.prod(map(len, self.columns.values()))
        for line in self.values:
            given = line[len(self.rows) :]
            if len(given) != numbers or not all(isinstance(v, int | float | None) for v in given):
                raise InputError(
                    f"The line {line} must hold {len(self.rows)} levels, one for each of 'rows', "
                    f"then {numbers} numbers, one for each of 'columns'."
                )


def check_report_spec(config: Mapping[str, Any]) -> None:
    """Raise InputError for a misspelt key, kind or factor in a study's report keys."""
    axes = config.get("grid") or ()
    if "metric" in axes:
        raise InputError(
            "Tables use the name 'metric' for their own column. Rename that axis of the grid, and "
            'pass it to the method as in metric: "${grid.NAME}".'
        )
    known = list(dict.fromkeys([*axes, "design", "method", "metric"]))
    checks = {"tables": _check_table, "published": _check_published, "figures": _check_figure}
    for section, check in checks.items():
        for name, entry in entries_of(config, section).items():
            try:
                for factor in check(entry):
                    if factor not in known:
                        raise unknown_name("factor", factor, known)
            except InputError as error:
                raise InputError(f"In {section}.{name}: {error}") from None


def entries_of(config: Mapping[str, Any], section: str) -> dict[str, Any]:
    """A section's entries by name, which is safe as a file name. A null entry is switched off."""
    entries = config.get(section) or {}
    if not isinstance(entries, Mapping):
        raise InputError(f"'{section}' must map each name to an entry; see docs/reports.md.")
    for name in entries:
        if not _FILE_NAME.fullmatch(str(name)):
            raise InputError(f"Use only letters, digits, _ and - in the name {section}.{name}.")
    return {str(name): entry for name, entry in entries.items() if entry is not None}


def read_table(entry: Any) -> TableSpec:
    """An entry of `tables`."""
    return TableSpec(**_arguments(entry, TableSpec)[0])


def read_published(entry: Any) -> PublishedSpec:
    """An entry of `published`."""
    return PublishedSpec(**_arguments(entry, PublishedSpec)[0])


def read_figure(entry: Any) -> tuple[FigureSpec, Callable[..., Any], dict[str, Any]]:
    """An entry of `figures`: its common keys, its kind's `draw`, and the keys for that."""
    kinds = [module.name for module in pkgutil.iter_modules(figures.__path__)]
    if not isinstance(entry, Mapping) or "kind" not in entry:
        raise InputError(f"A figure needs a 'kind'. Choose from: {', '.join(kinds)}.")
    if entry["kind"] not in kinds:
        raise unknown_name("kind of figure", entry["kind"], kinds)
    draw = importlib.import_module(f"{figures.__name__}.{entry['kind']}").draw
    common, own = _arguments(entry, FigureSpec, draw)
    return FigureSpec(**common), draw, own


def _check_table(entry: Any) -> list[str]:
    return _placed_once(read_table(entry))


def _check_published(entry: Any) -> list[str]:
    spec = read_published(entry)
    return [*spec.where, *spec.rows, *spec.columns]


def _check_figure(entry: Any) -> list[str]:
    spec, draw, options = read_figure(entry)
    hints = {name: each.annotation for name, each in inspect.signature(draw).parameters.items()}
    own = [value for name, value in options.items() if hints[name] in (Factor, Factor | None)]
    return [*_placed_once(spec), *spec.series, *own]


def _placed_once(spec: Layout) -> list[str]:
    placed = spec.factors()
    for name in placed:
        if placed.count(name) > 1:
            raise InputError(f"Name '{name}' in only one of 'rows', 'columns' and 'pool'.")
    if {"method", "metric"} & set(spec.pool):
        raise InputError("Only axes of the grid can be pooled, not 'method' or 'metric'.")
    return [*placed, *spec.where]


def _arguments(entry: Any, *targets: Callable[..., Any]) -> list[dict[str, Any]]:
    """Share an entry's keys among the keyword-only arguments of `targets`."""
    if not isinstance(entry, Mapping):
        raise InputError(f"An entry must be a mapping of keys to values, not {entry!r}.")
    keywords = [
        {
            name: parameter
            for name, parameter in inspect.signature(target).parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY
        }
        for target in targets
    ]
    known = {name: parameter for each in keywords for name, parameter in each.items()}
    values = {}
    for name, value in entry.items():
        if name not in known:
            raise unknown_name("key", name, known)
        if value is not None:
            values[name] = _conform(name, value, known[name].annotation)
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in values:
            raise InputError(f"The key '{name}' is missing.")
    return [{name: values[name] for name in each if name in values} for each in keywords]


def _conform(name: str, value: Any, hint: Any) -> Any:
    """Check a value against a type annotation. One item stands for a list of one."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _conform(name, value, arguments[0])
    if origin in (types.UnionType, Union):
        for option in arguments:
            try:
                if option is not types.NoneType:
                    return _conform(name, value, option)
            except InputError as error:
                refusal = error
        raise refusal
    if origin is list:
        items = value if isinstance(value, list | tuple) else [value]
        return [_conform(name, item, arguments[0]) for item in items]
    if origin is dict:
        if not isinstance(value, Mapping):
            raise InputError(f"'{name}' must be a mapping, such as {{a: b}}, not {value!r}.")
        return {key: _conform(name, item, arguments[1]) for key, item in value.items()}
    if hint is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if hint in _TYPE_NAMES and type(value) not in (hint, int if hint is float else hint):
        raise InputError(f"'{name}' takes {_TYPE_NAMES[hint]}, not {value!r}.")
    return value
