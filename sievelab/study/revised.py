"""The plan for one position of a cube, with the code that its study has now."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.ids import seed_id
from sievelab.core.levels import name_of
from sievelab.cube.provenance import PAIRED, axes_of
from sievelab.study.components.plugins import install_sources
from sievelab.study.components.roster import resolve_roster
from sievelab.study.config import catalog
from sievelab.study.config.given import config_in_script, config_of
from sievelab.study.config.grid import Grid, read_grid
from sievelab.study.config.settings import Config
from sievelab.study.execute.plan import Plan, assemble_plan

logger = logging.getLogger(__name__)
Levels = dict[str, list[Any]]


def revised_plan(
    study: Any, overrides: Sequence[str], attrs: Mapping[str, Any], position: Levels
) -> Plan:
    """`attrs` are the cube's; `position` has one level an axis, and one or more methods."""
    is_script = isinstance(study, str | os.PathLike) and Path(study).suffix == ".py"
    with (
        config_in_script(Path(study).expanduser(), attrs["study"], overrides)
        if is_script
        else nullcontext(config_of(study, overrides))
    ) as config:
        kept = {key: attrs["config"][key] for key in ("seed", "per_variable")}
        config = replace(config, recompute=(), precision=None, **kept)
        return _plan_at(config, position, attrs)


def _plan_at(config: Config, position: Levels, attrs: Mapping[str, Any]) -> Plan:
    today = read_grid(config, attrs["layout"]["levels"]).levels
    levels, whole = {}, {}
    for axis in dict.fromkeys([*[*today][:-1], *[*position][:-1], "method"]):
        if axis in ("design", "method"):
            levels[axis] = _still_defined(axis, position[axis], config)
        elif axis in position:
            levels[axis] = position[axis]
        elif len(today[axis]) == 1:
            levels[axis] = today[axis]
        else:
            raise InputError(
                f"The cube lacks the axis '{axis}'. Choose a level with --set grid.{axis}=LEVEL."
            )
        by_name = {name_of(level): level for level in [*today.get(axis, []), *levels[axis]]}
        whole[axis] = list(by_name.values())
    # Which part gets which axis depends on all parts, so they are resolved together.
    roster = resolve_roster(config, Grid(whole, []))
    (design,) = levels["design"]
    if design not in roster.designs:
        raise InputError(f"The design '{design}' needs its file. Give it with --set KEY=FILE.")
    methods = {name: roster.methods[name] for name in levels["method"]}
    roster = replace(roster, designs={design: roster.designs[design]}, methods=methods)
    install_sources(roster.for_workers)
    # The seeds are those of the cube, though the design may take other axes now.
    stored = attrs["designs"][design]
    config = replace(config, paired=tuple(stored.get(PAIRED, ())))
    factors = {axis: position[axis][0] for axis in axes_of(stored)}
    return assemble_plan(config, Grid(levels, []), roster, seed_id(design, factors, config.paired))


def _still_defined(group: str, names: list[str], config: Config) -> list[str]:
    known = {*config.values[f"{group}s"], *catalog.files(group)}
    kept = [name for name in names if name in known]
    if not kept:
        raise InputError(
            f"The study '{config.name}' has no {group} '{names[0]}'. Give the study that made the "
            "cube, or leave out --study."
        )
    for name in names:
        if name not in kept:
            logger.warning(f"Leaving out the {group} '{name}', which the study no longer has.")
    return kept
