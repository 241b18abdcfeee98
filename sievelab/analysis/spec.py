"""The `tables`, `published`, `claims` and `figures` keys of a study, checked and typed."""

import importlib
import inspect
import math
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from sievelab.analysis.look import LOOK_KEYS, Look, overlaid
from sievelab.analysis.query.declared import BEST_WHEN
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, within
from sievelab.core.levels import metric_entries
from sievelab.core.schema import Count, Many, conform

# Marks a kind's own key that names a factor, so that it is checked against the grid.
Factor: TypeAlias = Annotated[str, "factor"]
Digits = Annotated[int, Field(ge=0, le=17, description="a whole number from 0 to 17")]
Limits = Annotated[list[float], Field(min_length=2, max_length=2, description="[low, high]")]

_FILE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,99}")
_PRINTED = re.compile(r"-?\d+(\.\d+)?")
RELATIONS = ("above", "below", "at_least", "at_most")
# What `figure_style` sets for all figures at once.
STYLE_KEYS = (*LOOK_KEYS, "labels", "wrap")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The keys that tables and figures share. docs/reports.md explains each."""

    title: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    rows: Many[str] = field(default_factory=list)
    columns: Many[str] = field(default_factory=list)
    pool: Many[str] = field(default_factory=list)
    labels: dict[Any, Any] = field(default_factory=dict)

    def factors(self) -> list[str]:
        """The factors that are given a place."""
        return [*self.rows, *self.columns, *self.pool]


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """Methods are ordered by `rank_by`, with those that hold `error_rate` at their level first."""

    rank_by: str = "sensitivity"
    best: Literal["highest", "lowest"] = "highest"
    error_rate: str = "fdp"

    @property
    def has_error_rate(self) -> bool:
        return self.error_rate != "none"

    @property
    def error_name(self) -> str:
        """The mean of the FDP has a name of its own."""
        return {"fdp": "FDR", "set_fdp": "set FDR"}.get(self.error_rate, self.error_rate)


@dataclass(frozen=True, kw_only=True)
class TableSpec(Layout, Ranking):
    """An entry of `tables`."""

    metrics: Many[str] = field(default_factory=list)
    percent: bool | Many[str] = False
    digits: Digits | None = None
    ranked: bool = False


@dataclass(frozen=True, kw_only=True)
class FigureSpec(Layout, Look):
    """The keys of an entry of `figures` that every kind takes."""

    kind: str
    series: Many[str] = field(default_factory=lambda: ["method"])
    wrap: Count | None = None
    x_label: str | None = None
    y_label: str | None = None
    log_x: bool = False
    log_y: bool = False
    reverse_x: bool = False
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    share_y: bool = True


# The keys that every kind takes, the kind's `draw`, and the keys for that.
ReadFigure: TypeAlias = tuple[FigureSpec, Callable[..., Any], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Citation:
    """Where a paper says something, for which cells and settings, and on how many replicates."""

    source: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    replicates: Count | None = None


@dataclass(frozen=True, kw_only=True)
class PublishedSpec(Citation):
    """An entry of `published`. A number may be text, which keeps its digits as printed."""

    values: Many[Many[Any]]
    rows: Many[str] = field(default_factory=list)
    columns: dict[str, Many[Any]] = field(default_factory=dict)
    percent: bool = False

    def __post_init__(self) -> None:
        numbers = math.prod(map(len, self.columns.values()))
        for line in self.values:
            given = line[len(self.rows) :]
            if len(given) != numbers or not all(map(_is_published_number, given)):
                raise InputError(
                    f"The line {line} must hold {len(self.rows)} levels, one for each of 'rows', "
                    f"then {numbers} numbers, one for each of 'columns'."
                )


def _is_published_number(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_PRINTED.fullmatch(value))
    return isinstance(value, int | float | None)


@dataclass(frozen=True, kw_only=True)
class ClaimSpec(Citation):
    """An entry of `claims`: bounds on the sum of `of`, less `times` the sum of `minus`."""

    text: str = ""
    metric: str
    summary: Literal["mean", "median", "sd"] | None = None
    of: Many[dict[str, Any]] = field(default_factory=lambda: [{}])
    minus: Many[dict[str, Any]] = field(default_factory=list)
    times: float = 1.0
    above: float | None = None
    below: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    each: Many[str] = field(default_factory=list)
    pool: Many[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.bounds():
            raise InputError(f"A claim needs a bound, in one of the keys {', '.join(RELATIONS)}.")
        levels = [level for _, term in self.terms() for level in term.values()]
        if not self.of or any(isinstance(level, list) for level in levels):
            raise InputError("'of' and 'minus' take one level of a factor. Put lists in 'where'.")
        named = [*self.fixed(), *self.each, *self.pool]
        if len(set(named)) < len(named) or set(self.fixed()) & set(self.where):
            raise InputError(
                "Name a factor in only one of 'each' and 'pool'. One that every term sets belongs "
                "in neither, nor in 'where'."
            )
        if "metric" in (*self.where, *self.each, *self.pool) or "method" in self.pool:
            raise InputError("A claim has one 'metric', and pools only over axes of the grid.")

    def bounds(self) -> dict[str, float]:
        """Each bound that is given, by its relation."""
        return {name: value for name in RELATIONS if (value := getattr(self, name)) is not None}

    def fixed(self) -> dict[str, Any]:
        """The factors that every term sets, with the first term's levels."""
        terms = [term for _, term in self.terms()]
        return {name: level for name, level in terms[0].items() if all(name in t for t in terms)}

    def terms(self) -> list[tuple[float, dict[str, Any]]]:
        """The weight and the levels of each term."""
        return [(1.0, each) for each in self.of] + [(-self.times, each) for each in self.minus]


def check_report_spec(config: Mapping[str, Any]) -> None:
    """Raise InputError for a misspelt key, kind or factor in a study's report keys."""
    axes = config.get("grid") or ()
    if "metric" in axes:
        raise InputError(
            "Tables use the name 'metric' for their own column. Rename that axis of the grid, and "
            'pass it to the method as in metric: "${grid.NAME}".'
        )
    known = list(dict.fromkeys([*axes, "design", "method", "metric"]))
    _check_descriptions(config, known)
    checks = {
        "tables": _check_table,
        "published": _check_published,
        "claims": _check_claim,
        "figures": figure_factors,
    }
    for section, check in checks.items():
        for name, entry in entries_of(config, section).items():
            with within(f"{section}.{name}"):
                for factor in check(entry):
                    check_choice("factor", factor, known)


def _check_descriptions(config: Mapping[str, Any], factors: list[str]) -> None:
    described = config.get("factor_descriptions") or {}
    for name in conform("factor_descriptions", described, dict[str, str]):
        check_choice("factor in factor_descriptions", name, factors)
    for name, entry in metric_entries(config.get("metrics", [])).items():
        if isinstance(entry, dict) and "better_when" in entry:
            check_choice(f"better_when of {name}", entry["better_when"], BEST_WHEN)


def entries_of(config: Mapping[str, Any], section: str) -> dict[str, Any]:
    """A section's entries by name, which is safe as a file name. A null entry is switched off."""
    entries = config.get(section) or {}
    if not isinstance(entries, Mapping):
        raise InputError(f"'{section}' must map each name to a definition; see docs/reports.md.")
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


def read_claim(entry: Any) -> ClaimSpec:
    """An entry of `claims`."""
    return ClaimSpec(**_arguments(entry, ClaimSpec)[0])


def figure_kinds() -> dict[str, str]:
    """The registry of figures: each kind's module, by the name that a study gives it."""
    return {
        module.name: f"{package}.{module.name}"
        for package in ("sievelab.analysis.figures", "sievelab.papers")
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__)
    }


def read_figure(
    entry: Any,
    study_style: Mapping[str, Any] | None = None,
    later_style: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> ReadFigure:
    """An entry of `figures`. It wins over `study_style`; the other two win over it, in turn."""
    kinds = figure_kinds()
    keys = overlaid(entry, changes or {}) if isinstance(entry, Mapping) else {}
    if "kind" not in keys:
        raise InputError(f"A figure needs a 'kind'. Choose from: {', '.join(kinds)}.")
    check_choice("kind of figure", keys["kind"], kinds)
    draw = importlib.import_module(kinds[keys["kind"]]).draw
    own = _arguments(keys, FigureSpec, draw)[1]
    # A kind that has a key such as `width` keeps it; only a style for all figures then sets ours.
    own_keys = set(_keywords(draw))
    not_common = own_keys - (set(_keywords(FigureSpec)) - set(LOOK_KEYS))
    first, last = (
        {key: value for key, value in layer.items() if key not in not_common}
        for layer in (entry, changes or {})
    )
    common = overlaid(study_style or {}, first, later_style or {}, last)
    return FigureSpec(**_arguments(common, FigureSpec)[0]), draw, own


def read_figure_style(style: Any) -> FigureSpec:
    """The options for all figures, as a figure of no kind."""
    for key in conform("It", style, dict):
        check_choice("key", key, STYLE_KEYS)
    return FigureSpec(**_arguments({**style, "kind": ""}, FigureSpec)[0])


def _check_published(entry: Any) -> list[str]:
    spec = read_published(entry)
    return [*spec.where, *spec.rows, *spec.columns]


def _check_claim(entry: Any) -> list[str]:
    spec = read_claim(entry)
    return [
        *spec.where,
        *(name for _, term in spec.terms() for name in term),
        *spec.each,
        *spec.pool,
    ]


def figure_factors(entry: Any) -> list[str]:
    """The factors that an entry of `figures` names."""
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
        raise InputError(f"A definition must be a mapping of keys to values, not {entry!r}.")
    keywords = [_keywords(target) for target in targets]
    known = {name: parameter for each in keywords for name, parameter in each.items()}
    values = {}
    for name, value in entry.items():
        check_choice("key", name, known)
        if value is not None:
            values[name] = conform(f"'{name}'", value, known[name].annotation)
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in values:
            raise InputError(f"The key '{name}' is missing.")
    return [{name: values[name] for name in each if name in values} for each in keywords]


def _keywords(target: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(target).parameters
    return {name: found for name, found in parameters.items() if found.kind is found.KEYWORD_ONLY}


def _check_table(entry: Any) -> list[str]:
    return _placed_once(read_table(entry))
