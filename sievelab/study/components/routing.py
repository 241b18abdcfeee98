"""The routing table: for each axis of the grid and each part, whether the part gets it, and why."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from itertools import product
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.levels import LEVELS, as_list, axes_in, nested
from sievelab.core.sample import OPTION
from sievelab.study.components.component import Component
from sievelab.study.components.targets import is_builtin, is_entry, locate, parameters, takes_any
from sievelab.study.config.grid import DATA_AXES
from sievelab.study.config.held import Held

logger = logging.getLogger(__name__)
_NAMES_FOR_SIZES = {
    "n": re.compile(r"N|(n|num)?_?(samples?|obs\w*|rows?|subjects|patients)|(sample_?)?size"),
    "p": re.compile(r"P|d|(n|num)?_?(features|vars|variables|col\w*|predictors|covariates|dims?)"),
}
# By their names, since the first is slow to import and the second often takes its place.
_R_METHODS = ("sievelab.RMethod", "sievelab.study.r.method.RMethod")
_R_ANALYSIS = "sievelab.study.r.analysis.Analysis"
_FROM_THE_SAMPLE = ("X", "y", "family", "validation")


class Route(Enum):
    """How an axis stands to a part."""

    BY_NAME = "by the name of an argument"
    BY_REFERENCE = "as the definition says"
    OWN_VALUE = "keeps its own value"
    REPLACED = "another argument takes its place"
    NO_ARGUMENT = "has no such argument"

    @property
    def is_taken(self) -> bool:
        return self in (Route.BY_NAME, Route.BY_REFERENCE)


@dataclass(frozen=True)
class Context:
    """What the route of an axis depends on, beside the part itself.

    Attributes
    ----------
    varying : the axes with several levels, in this run or in the file
    referenced : the axes that any entry names as `${grid.AXIS}`
    of_left_out_designs : the arguments of the file's designs that this run leaves out
    """

    varying: Collection[str]
    referenced: Collection[str]
    of_left_out_designs: Collection[str]


# One axis's routes, by the part's group and name.
Row = dict[tuple[str, str], Route]
Routing = dict[str, Row]


def reaches_any(row: Row, group: str | None = None) -> bool:
    """Whether any part takes the axis, or any part of one group."""
    return any(route.is_taken for (kind, _), route in row.items() if group in (None, kind))


def route_axes(axes: list[str], parts: list[Component], context: Context) -> Routing:
    """The table. Designs are served first, since what makes the data is no method's setting."""
    designs = [part for part in parts if part.group == "design"]
    methods = [part for part in parts if part.group == "method"]
    table: Routing = {axis: {} for axis in axes}
    wanted_by_methods = {*context.referenced, *(x for part in methods for x in part.parameters)}
    wanted_by_methods -= set(DATA_AXES)
    wanted = wanted_by_methods.union(*(part.parameters.keys() - _options(part) for part in designs))
    for design in designs:
        routes = _design_routes(design, axes, wanted, wanted_by_methods)
        for axis in axes:
            table[axis]["design", design.name] = routes[axis]
    for axis, row in table.items():
        is_of_data = reaches_any(row)
        is_of_data |= axis in DATA_AXES and axis in context.of_left_out_designs
        is_free = not is_of_data and axis not in context.referenced
        for part in parts:
            if part.group != "design":
                may_take = is_free and part.group == "method" and _yields_to(part, axis, context)
                row[part.group, part.name] = _route(part, axis, may_take)
    return table


def is_r_design(design: Component) -> bool:
    """Without loading the user's code, which a design that is left out may no longer have."""
    return is_builtin(design.target) and hasattr(locate(design.target), "parameters_of")


def as_in_its_file(
    part: Component, levels: Mapping[str, list[Any]], has_r_design: bool = False
) -> Component:
    """A part in R takes axes by the arguments of its function, and not of its class."""
    is_r_method = part.target in _R_METHODS
    target = locate(_R_ANALYSIS if is_r_method else part.target)
    if not hasattr(target, "takes_levels") or isinstance(part.target, Held):
        return part
    axes = [axis for axis in levels if axis not in ("design", "method")]
    # The function itself may be a level.
    choosing = [*axes_in([part.arguments.get("file"), part.arguments.get("function")])]
    entries = []
    for chosen in product(*(levels.get(axis, []) for axis in choosing)):
        entry = part.entry_at(dict.fromkeys(part.axes) | dict(zip(choosing, chosen, strict=True)))
        del entry["_target_"]
        entries.append({key: x.value if isinstance(x, Held) else x for key, x in entry.items()})
    try:
        if hasattr(target, "parameters_of") and entries:
            first, *others = map(target.parameters_of, entries)
            shared = {name: x for name, x in first.items() if all(name in own for own in others)}
            part = replace(part, formals=shared)
        if any(target.takes_levels(entry, axes, has_r_design) for entry in entries):
            every_axis = {axis: f"${{grid.{axis}}}" for axis in axes}
            part = replace(part, arguments=part.arguments | {LEVELS: every_axis})
            if is_r_method and all(map(target.can_stand_for, entries)):
                part = replace(part, target=_R_ANALYSIS, recorded_target=str(part.target))
    except InputError as error:
        raise InputError(f"The {part.group} '{part.name}': {error}") from error
    return part


def routed(part: Component, table: Routing) -> Component:
    """The part, with `${grid.AXIS}` for each argument that gets an axis by its name."""
    key = (part.group, part.name)
    return _taking(part, [axis for axis, row in table.items() if row[key] is Route.BY_NAME])


def warn_of_lost_axes(
    table: Routing, parts: list[Component], levels: Mapping[str, list[Any]]
) -> None:
    """Say where results would stand under a level that did not make them."""
    for axis, row in table.items():
        varies = len(levels[axis]) > 1
        if varies and not reaches_any(row):
            logger.warning(
                f"No design or method of this run takes grid.{axis}, so all its levels hold the "
                f"same results. To pass it under another name, add ARGUMENT: ${{grid.{axis}}} to "
                "a definition; or else keep one level."
            )
        for part in parts:
            route = row[part.group, part.name]
            if route is Route.OWN_VALUE:
                _warn_of_own_value(part, axis, varies, row)
            elif part.group == "design" and axis in _NAMES_FOR_SIZES and axis not in part.axes:
                _warn_of_own_size(part, axis, varies, route)


def describe_routing(table: Routing) -> dict[str, str]:
    """By axis, a line that says who gets it and who, against expectation, does not."""
    lines = {}
    for axis, row in table.items():
        groups: dict[tuple[Route, str], list[str]] = {}
        of_data = reaches_any(row, "design")
        for (group, name), route in row.items():
            if route is not Route.NO_ARGUMENT or (of_data and group == "design"):
                groups.setdefault((route, group), []).append(name)
        phrases = [] if reaches_any(row) else ["reaches nothing"]
        for (route, group), names in sorted(groups.items(), key=lambda x: not x[0][0].is_taken):
            listed = f"{group}{'s' * (len(names) > 1)} {', '.join(names)}"
            phrases.append(f"{'to' if route.is_taken else 'not to'} {listed} ({route.value})")
        lines[axis] = "; ".join(phrases)
    return lines


def _yields_to(method: Component, axis: str, context: Context) -> bool:
    """An axis such as rho may be left over from another design, and be no setting of a method."""
    if axis not in DATA_AXES or axis not in method.parameters:
        return True
    is_required = method.parameters[axis].default is method.parameters[axis].empty
    return axis not in method.arguments and (is_required or axis in context.varying)


def _taking(part: Component, axes: list[str]) -> Component:
    return replace(part, arguments=part.arguments | {axis: f"${{grid.{axis}}}" for axis in axes})


def _route(part: Component, axis: str, may_take: bool, takes_unnamed: bool = False) -> Route:
    has_argument = axis in part.parameters or (takes_unnamed and takes_any(part.parameters))
    follows_another = any(other != axis for other in axes_in(part.arguments.get(axis)))
    if has_argument and may_take and not follows_another:
        return Route.BY_NAME
    if axis in part.axes:
        return Route.BY_REFERENCE
    return Route.OWN_VALUE if axis in _settings_of(part) else Route.NO_ARGUMENT


def _settings_of(part: Component) -> set[str]:
    """The names of its arguments and attributes, and of those of the estimators inside it."""
    names = set(part.parameters)
    for value in nested([part.target, part.arguments]):
        if is_entry(value) and part.group == "method":
            names.update(parameters(locate(value["_target_"])))
        elif isinstance(value, Held) and hasattr(value.value, "draw"):
            names.update(getattr(value.value, "__dict__", ()))
        elif isinstance(value, Held):
            for member in [*as_list(value.value), value.value]:
                if hasattr(member, "get_params") and not isinstance(member, type):
                    names.update(name.split("__")[-1] for name in member.get_params())
    return names


def _design_routes(
    design: Component, axes: list[str], wanted: set[str], wanted_by_methods: set[str]
) -> dict[str, Route]:
    """An option leaves its axis to any part that wants it, and `**` to any method that does."""
    options, routes = _options(design), {}
    for axis in axes:
        may_take = not (axis in options and axis in wanted)
        routes[axis] = _route(design, axis, may_take, takes_unnamed=axis not in wanted_by_methods)
    replaced_factors = getattr(locate(design.target), "replaced_factors", None)
    if replaced_factors and is_builtin(design.target):
        given = _taking(design, [axis for axis in options if routes.get(axis) is Route.BY_NAME])
        for axis in replaced_factors(given.arguments):
            if routes.get(axis) is Route.BY_NAME:
                routes[axis] = Route.BY_REFERENCE if axis in design.axes else Route.REPLACED
    return routes


def _options(design: Component) -> set[str]:
    target = locate(design.target)
    declared = fields(target) if is_dataclass(target) else ()
    return {field.name for field in declared if field.metadata == OPTION}


def _warn_of_own_value(part: Component, axis: str, varies: bool, row: Row) -> None:
    of_data = reaches_any(row, "design")
    parameter = part.parameters.get(axis)
    if parameter is None or part.group == "metric" or (part.group == "method" and of_data):
        # Such a namesake is often meant, or is filled from the sample.
        has_no_default = parameter is not None and parameter.default is parameter.empty
        is_set = has_no_default or axis in (*part.arguments, *_FROM_THE_SAMPLE)
        if is_set or not (varies or part.group == "design"):
            return
    fix = f"For it to follow that axis, add {axis}: ${{grid.{axis}}} to its definition."
    if part.group == "metric":
        fix = "A metric takes no axis: have the design or method return the level as an extra."
    elif parameter is None:
        fix = f"For it to follow that axis, make it in a function or a class that takes {axis}."
    logger.warning(
        f"The {part.group} '{part.name}' keeps its own {axis} at every level of grid.{axis}. {fix}"
    )


def _warn_of_own_size(design: Component, axis: str, varies: bool, route: Route) -> None:
    """Of a user's design that has no argument n or p. Its `**` may take the axis and ignore it."""
    if is_builtin(design.target) or axis in design.parameters:
        return
    aliases = [name for name in design.parameters if _NAMES_FOR_SIZES[axis].fullmatch(name)]
    if aliases or (varies and not route.is_taken):
        logger.warning(
            f"The design '{design.name}' has no argument {axis}, so grid.{axis} does not reach it. "
            f"If it should, add {aliases[0] if aliases else 'ARGUMENT'}: ${{grid.{axis}}} to the "
            "design's definition."
        )
