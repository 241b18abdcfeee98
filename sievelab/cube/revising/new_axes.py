"""A cube on the axes of a revised study, with each entry at the level that it was run with."""

import itertools
import logging
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, axes_in, canonical, describe, is_level, name_of
from sievelab.cube.layout import Index, Layout
from sievelab.cube.provenance import DEFAULTS, Conflict, axes_of, conflicts_between
from sievelab.cube.revising.gained_axes import Gains, Part, find_gains, levels_run_with, with_gains
from sievelab.cube.revising.revision import Revision, place_at
from sievelab.cube.schema import Schema
from sievelab.cube.where import places_of

logger = logging.getLogger(__name__)
_GROUPS = ("design", "method")


def conflicts_on_new_axes(
    stored: dict[str, Any], layout: Layout, wanted: dict[str, Any], wanted_layout: Layout
) -> list[Conflict]:
    """Those of `conflicts_between` that are left once the cube has the wanted axes."""
    lifted = with_gains(stored, wanted, find_gains(stored, wanted))
    if layout.levels.keys() <= wanted_layout.levels.keys():
        layout = replace(layout, levels=wanted_layout.levels)
    return conflicts_between(lifted, layout, wanted, wanted_layout)


def with_axes_of(wanted: Schema, stored: Schema, but: Collection[Part] = ()) -> Revision | None:
    """The revision that gives a cube these axes; None if it needs none.

    The parts `but` are about to be discarded, so their own levels do not matter.
    """
    gains = find_gains(stored.attrs, wanted.attrs, but)
    added = [axis for axis in wanted.layout.levels if axis not in stored.layout.levels]
    if not (gains or added):
        return None
    attrs = with_gains(stored.attrs, wanted.attrs, gains)
    run_with = _levels_of_left_out(wanted, stored, added) | gains
    run_with = _as_listed(run_with, wanted.layout.levels | stored.layout.levels)
    layout = replace(stored.layout, levels=_levels(wanted, stored, run_with))
    attrs["config"] = _with_axes(attrs["config"], wanted.attrs["config"], list(layout.levels))
    indices = {axis: layout.indices(axis) for axis in layout.levels}
    sources: dict[Index, Index] = {}
    for position in stored.places:
        own = stored.layout.levels_at(position)
        design, method = (run_with.get((group, own[group]), {}) for group in _GROUPS)
        _refuse_two_levels(own, design, method)
        own |= design | method
        # Along an axis that neither its design nor its method takes, an entry stands everywhere.
        spans = [[at[name_of(own[x])]] if x in own else at.values() for x, at in indices.items()]
        for target in itertools.product(*spans):
            sources.setdefault(target, position)
    places = {}
    for target, source in sources.items():
        levels, place = layout.levels_at(target), stored.places[source]
        if any((group, levels[group]) in gains for group in _GROUPS):
            place = place_at(levels, attrs)._replace(planned=place.planned)
        places[target] = place
    return Revision(Schema(layout, places, attrs, wanted.code), sources)


def _levels_of_left_out(wanted: Schema, stored: Schema, added: list[str]) -> Gains:
    """A part that the study does not run has no new record, so its entry and its old one decide."""
    found: Gains = {}
    for group, other in itertools.permutations(_GROUPS) if added else ():
        # By its name alone, an axis goes to designs or to methods, and not to both.
        taken = {axis for record in wanted.attrs[f"{other}s"].values() for axis in axes_of(record)}
        for name, record in stored.attrs[f"{group}s"].items():
            if name in wanted.layout.levels[group]:
                continue
            known = record.get("settings", {}) | record.get(DEFAULTS, {}) | record["arguments"]
            by_name = [axis for axis in added if axis in known and axis not in taken]
            own = {axis: known[axis] for axis in by_name if is_level(known[axis])}
            entry = wanted.attrs["config"][f"{group}s"].get(name)
            named = {axis for axis in axes_in(entry) if axis in added}
            own |= levels_run_with(record, {"arguments": entry}) if named else {}
            if unknown := sorted({*by_name, *named} - own.keys()):
                raise InputError(
                    f"The cube does not show at which {unknown[0]} the {group} '{name}' was run. "
                    f"Nothing was changed. Have it in grid.{group} when you add that axis, or "
                    f"remove its results with `sievelab edit CUBE --drop {group}={name}`."
                )
            found[group, name] = {axis: own[axis] for axis in added if axis in own}
            if everywhere := [axis for axis in added if axis not in own]:
                logger.warning(
                    f"The {group} '{name}' is left out of the run that adds {', '.join(everywhere)}"
                    ", and does not seem to take that, so its results stand at every level. If it "
                    "does, run the study with it, which leaves them at their own level only."
                )
    return found


def _refuse_two_levels(at: dict[str, Any], design: dict[str, Any], method: dict[str, Any]) -> None:
    for axis in design.keys() & method.keys():
        if name_of(design[axis]) != name_of(method[axis]):
            raise InputError(
                f"The design '{at['design']}' was run with {axis}={design[axis]} and the method "
                f"'{at['method']}' with {method[axis]}, so their results fit no one level. "
                "Nothing was changed. Give each an axis of its own."
            )


def _as_listed(run_with: Gains, levels: dict[str, list[Any]]) -> Gains:
    """A value that differs from a listed level by rounding alone is that level."""
    listed: Gains = {part: {} for part in run_with}
    for part, own in run_with.items():
        for axis, value in own.items():
            places = places_of([value], levels[axis]) if isinstance(value, float) else []
            listed[part][axis] = levels[axis][places[0]] if places else value
    return listed


def _levels(wanted: Schema, stored: Schema, run_with: Gains) -> dict[str, list[Any]]:
    """A level that results were made at is kept, whether or not the study lists it."""
    is_grown = wanted.layout.levels.keys() - stored.layout.levels.keys()
    both = wanted.layout.levels | stored.layout.levels if is_grown else stored.layout.levels
    levels = {axis: list(both[axis]) for axis in sorted(both, key=lambda axis: axis == "method")}
    for (group, name), own in run_with.items():
        for axis, level in own.items():
            if name_of(level) not in map(name_of, levels[axis]):
                levels[axis].append(canonical(level))
                logger.warning(
                    f"The {group} '{name}' was run at {describe({axis: level})}, which the study "
                    "does not list. The cube keeps that level too, until `sievelab edit` drops it."
                )
    return levels


def _with_axes(config: dict[str, Any], wanted: dict[str, Any], axes: list[str]) -> dict[str, Any]:
    grid = wanted["grid"] | config["grid"]
    paired = [*as_list(wanted.get("paired", [])), *as_list(config.get("paired", []))]
    return config | {
        "grid": {axis: written for axis, written in grid.items() if axis in axes},
        "paired": list(dict.fromkeys(paired)),
    }
