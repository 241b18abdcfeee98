"""A cube on the axes of a revised study, with each entry at the level that it was run with."""

import itertools
import logging
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sievelab.core.levels import as_list, canonical, is_level, name_of
from sievelab.cube.layout import Index, Layout
from sievelab.cube.provenance import DEFAULTS, Conflict, conflicts_between
from sievelab.cube.revising.gained_axes import Gains, Part, find_gains, with_gains
from sievelab.cube.revising.revision import Revision, place_at
from sievelab.cube.schema import Schema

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
    namesakes = _namesakes_left_out(wanted, stored, added)
    layout = replace(stored.layout, levels=_levels(wanted, stored, [gains, namesakes]))
    attrs = with_gains(stored.attrs, wanted.attrs, gains)
    attrs["config"] = _with_axes(attrs["config"], wanted.attrs["config"], list(layout.levels))
    indices = {axis: layout.indices(axis) for axis in layout.levels}
    sources: dict[Index, Index] = {}
    for position in stored.places:
        own = stored.layout.levels_at(position)
        for found, group in itertools.product((namesakes, gains), _GROUPS):
            own |= found.get((group, own[group]), {})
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


def _namesakes_left_out(wanted: Schema, stored: Schema, added: list[str]) -> Gains:
    """Nothing says whether a part that is left out would take an axis, but its arguments' names."""
    found: Gains = {}
    for group in _GROUPS if added else ():
        for name, record in stored.attrs[f"{group}s"].items():
            if name in wanted.layout.levels[group]:
                continue
            known = record.get(DEFAULTS, {}) | record.get("settings", {}) | record["arguments"]
            found[group, name] = {x: known[x] for x in added if x in known and is_level(known[x])}
            if DEFAULTS not in record and (unsure := [x for x in added if x not in known]):
                logger.warning(
                    f"The {group} '{name}' is not in the study that adds {', '.join(unsure)}, so "
                    "its results stand at every level. If it has such an argument, run the study "
                    "with it, which leaves them at their own level only."
                )
    return found


def _levels(wanted: Schema, stored: Schema, run_with: list[Gains]) -> dict[str, list[Any]]:
    """A level that results were made at is kept, whether or not the study lists it."""
    is_grown = wanted.layout.levels.keys() - stored.layout.levels.keys()
    both = wanted.layout.levels | stored.layout.levels if is_grown else stored.layout.levels
    levels = {axis: list(both[axis]) for axis in sorted(both, key=lambda axis: axis == "method")}
    for own in (own for found in run_with for own in found.values()):
        for axis, level in own.items():
            if name_of(level) not in map(name_of, levels[axis]):
                levels[axis].append(canonical(level))
    return levels


def _with_axes(config: dict[str, Any], wanted: dict[str, Any], axes: list[str]) -> dict[str, Any]:
    grid = wanted["grid"] | config["grid"]
    paired = [*as_list(wanted.get("paired", [])), *as_list(config.get("paired", []))]
    return config | {
        "grid": {axis: written for axis, written in grid.items() if axis in axes},
        "paired": list(dict.fromkeys(paired)),
    }
