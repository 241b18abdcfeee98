"""The grid: its axes, their levels, and which combinations run."""

import itertools
import logging
import math
import shlex
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, name_of, without_twins
from sievelab.cube.limits import check_full_product, check_grid_size, check_limit
from sievelab.study.config.settings import EVERYTHING, Config
from sievelab.study.config.written_levels import as_stored, warn_of_text_for_numbers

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
        """Each combination of levels that runs, methods included, in the full product's order."""
        if not self.parts:
            for combination in itertools.product(*self.levels.values()):
                yield dict(zip(self.levels, combination, strict=True))
            return
        for places in np.argwhere(self._listed()).tolist():
            by_axis = zip(self.levels, places, strict=True)
            yield {axis: self.levels[axis][place] for axis, place in by_axis}

    def count_positions(self) -> int:
        """How many positions run, without going through them."""
        if not self.parts:
            return math.prod(map(len, self.levels.values()))
        return int(np.count_nonzero(self._listed()))

    def _listed(self) -> np.ndarray:
        """For each position of the full product, whether a part covers it."""
        choices = [_places_by_part(axis, self.levels[axis], self.parts) for axis in self.levels]
        listed = np.zeros([len(levels) for levels in self.levels.values()], dtype=bool)
        for places in zip(*choices, strict=True):
            listed[np.ix_(*places)] = True
        return listed


def _places_by_part(
    axis: str, levels: list[Any], parts: list[dict[str, list[Any]]]
) -> Iterator[list[int]]:
    """The places on an axis that each part covers: those it names, and those that none names."""
    places: dict[Any, list[int]] = {}
    for place, level in enumerate(levels):
        places.setdefault(level, []).append(place)  # 1 and True are equal, yet two levels
    named = set(_named_levels(axis, parts))
    everywhere = list(range(len(levels)))
    unnamed = [place for place in everywhere if levels[place] not in named]
    for part in parts:
        if axis in part:
            yield unnamed + [place for level in part[axis] for place in places.get(level, [])]
        else:
            yield everywhere


def _named_levels(axis: str, parts: list[dict[str, list[Any]]]) -> list[Any]:
    return [level for part in parts for level in part.get(axis, [])]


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
    written_parts = as_list(config.values["cells"])
    if written_parts:
        check_full_product(levels)  # before counting, which takes a byte for each position
    else:
        check_grid_size(levels, config.replicates)
    for axis in order[1:-1]:
        warn_of_text_for_numbers(axis, as_list(written[axis]), stored.get(axis, []))
        levels[axis] = as_stored(levels[axis], stored.get(axis, []))
    grid = Grid(levels, _read_parts(written_parts, levels))
    check_grid_size(levels, config.replicates, grid.count_positions())
    _warn_of_unnamed_levels(levels, grid.parts, config)
    return grid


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


def _read_parts(written: list[Any], levels: dict[str, list[Any]]) -> list[dict[str, list[Any]]]:
    parts = [_read_part(part, levels) for part in written]
    for axis in levels:
        # All parts at once, since each matching goes through the whole axis.
        matched = iter(_as_in_grid(_named_levels(axis, parts), levels[axis]))
        for part in parts:
            if axis in part:
                part[axis] = list(itertools.islice(matched, len(part[axis])))
    return parts


def _read_part(part: Any, levels: dict[str, list[Any]]) -> dict[str, list[Any]]:
    if not isinstance(part, dict):
        raise InputError(f"Each item of cells gives levels by axis, as in {{n: 100}}: {part!r}.")
    for axis in part:
        check_choice("axis in cells:", axis, levels)
    return {axis: read_levels(axis, listed) for axis, listed in part.items()}


def _as_in_grid(listed: list[Any], levels: list[Any]) -> list[Any]:
    by_name = {name_of(level): level for level in levels}
    return [by_name.get(name_of(level), level) for level in as_stored(listed, levels)]


def _warn_of_unnamed_levels(
    levels: dict[str, list[Any]], parts: list[dict[str, list[Any]]], config: Config
) -> None:
    """That suits a level from an override. One in the file may have been forgotten in `cells:`."""
    for axis in dict.fromkeys(axis for part in parts for axis in part):
        named = set(_named_levels(axis, parts))
        in_file = _as_in_grid(config.levels_in_file(axis), levels[axis])
        own = {level for level in in_file if isinstance(level, Hashable)}
        if unnamed := [level for level in levels[axis] if level in own and level not in named]:
            logger.warning(
                f"No part of cells: names {axis}={','.join(map(name_of, unnamed))}, so that runs "
                "in every part. Name it in the parts that are to have it."
            )


def replay_command(cube: str, position: dict[str, Any], replicate: int) -> str:
    """The shell command that replays one entry."""
    where = [f"{axis}={name_of(level)}" for axis, level in position.items()]
    return shlex.join(["sievelab", "replay", cube, "--where", *where, f"replicate={replicate}"])
