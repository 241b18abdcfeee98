"""The grid: its axes, their levels, and which combinations run."""

import itertools
import logging
import math
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, name_of
from sievelab.study.config.limits import check_grid_size, check_limit
from sievelab.study.config.settings import EVERYTHING, Config
from sievelab.study.config.written_levels import as_stored, warn_of_text_for_numbers, without_twins

logger = logging.getLogger(__name__)

Level = int | float | str | bool | None
DATA_AXES = ("n", "p", "s", "rho", "snr")
_NAMED_AXES = ("design", "method")


@dataclass(frozen=True)
class Grid:
    """`levels` has `design` first and `method` last; `parts` is empty for a full product."""

    levels: dict[str, list[Any]]
    parts: list[dict[str, list[Any]]]

    @property
    def axes(self) -> list[str]:
        """The axes, without `method`."""
        return list(self.levels)[:-1]

    def positions(self) -> Iterator[dict[str, Any]]:
        """Each combination of levels that runs, methods included."""
        named = {
            axis: [x for part in self.parts for x in part.get(axis, [])] for axis in self.levels
        }
        for combination in itertools.product(*self.levels.values()):
            position = dict(zip(self.levels, combination, strict=True))
            if not self.parts or any(
                all(
                    position[a] in listed or position[a] not in named[a]
                    for a, listed in part.items()
                )
                for part in self.parts
            ):
                yield position


def read_grid(config: Config, stored: Mapping[str, list[Any]]) -> Grid:
    """The grid of a config, given the levels that its cube has so far."""
    written = config.values["grid"]
    for axis in written:
        if not isinstance(axis, str) or not axis.isidentifier() or not axis.isascii():
            raise InputError(f"The axis {axis!r} needs a name of letters, digits and underscores.")
    for axis in _NAMED_AXES:
        if axis not in written:
            raise InputError(
                f"The study has no grid.{axis}. Add one; `sievelab list` shows the {axis}s."
            )
    order = ["design", *(axis for axis in written if axis not in _NAMED_AXES), "method"]
    levels = {axis: read_levels(axis, written[axis]) for axis in order}
    check_grid_size(levels, config.replicates)
    for axis in order[1:-1]:
        warn_of_text_for_numbers(axis, as_list(written[axis]), stored.get(axis, []))
        levels[axis] = as_stored(levels[axis], stored.get(axis, []))
    parts = [_read_part(part, levels) for part in as_list(config.values["cells"])]
    _warn_of_unnamed_levels(levels, parts, config)
    return Grid(levels, parts)


def read_levels(axis: str, written: Any) -> list[Any]:
    """An axis's distinct levels, in the order written."""
    levels = as_list(written)
    if not levels:
        raise InputError(f"grid.{axis} has no levels. Give it at least one.")
    check_limit("levels on one axis", len(levels))
    for level in levels:
        if not isinstance(level, Level) or (isinstance(level, float) and not math.isfinite(level)):
            raise InputError(
                f"A level of grid.{axis} must be a finite number or a name: {level!r}."
            )
    distinct = {name_of(level): level for level in without_twins(levels)}
    if axis not in _NAMED_AXES:
        return of_one_type(list(distinct.values()))
    if EVERYTHING in distinct:
        raise InputError(f"A {axis} cannot be named '{EVERYTHING}', which means all. Rename it.")
    return list(distinct)


def of_one_type(levels: list[Any]) -> list[Any]:
    """On an axis with a fraction, the whole numbers are floats too."""
    has_fraction = any(type(level) is float and not level.is_integer() for level in levels)
    return [float(level) if has_fraction and type(level) is int else level for level in levels]


def _read_part(part: Any, levels: dict[str, list[Any]]) -> dict[str, list[Any]]:
    if not isinstance(part, dict):
        raise InputError(f"Each item of cells gives levels by axis, as in {{n: 100}}: {part!r}.")
    for axis in part:
        check_choice("axis in cells:", axis, levels)
    return {
        axis: _as_in_grid(read_levels(axis, listed), levels[axis]) for axis, listed in part.items()
    }


def _as_in_grid(listed: list[Any], levels: list[Any]) -> list[Any]:
    by_name = {name_of(level): level for level in levels}
    return [by_name.get(name_of(level), level) for level in as_stored(listed, levels)]


def _warn_of_unnamed_levels(
    levels: dict[str, list[Any]], parts: list[dict[str, list[Any]]], config: Config
) -> None:
    """That suits a level from an override. One in the file may have been forgotten in `cells:`."""
    for axis in dict.fromkeys(axis for part in parts for axis in part):
        named = [level for part in parts for level in part.get(axis, [])]
        own = _as_in_grid(config.levels_in_file(axis), levels[axis])
        if unnamed := [level for level in levels[axis] if level in own and level not in named]:
            logger.warning(
                f"No part of cells: names {axis}={','.join(map(name_of, unnamed))}, so that runs "
                "in every part. Name it in the parts that are to have it."
            )


def replay_command(cube: str, position: dict[str, Any], replicate: int) -> str:
    """The shell command that replays one entry."""
    where = [f"{axis}={name_of(level)}" for axis, level in position.items()]
    return shlex.join(["sievelab", "replay", cube, "--where", *where, f"replicate={replicate}"])
