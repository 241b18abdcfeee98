"""Opening a cube, and choosing its levels by what people type."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from sievelab.analysis.render import plain_text
from sievelab.cube.reader import open_cube
from sievelab.errors import InputError, unknown_name
from sievelab.study.config import as_list as as_list
from sievelab.study.config import name_of

CubeLike: TypeAlias = xr.Dataset | str | PathLike[str]
_LISTED_LEVELS = 30


class NothingToShow(Exception):
    """The cube holds nothing for a table or figure, which is skipped with this message."""


def as_cube(cube: CubeLike, where: Mapping[str, Any] | None = None) -> xr.Dataset:
    """The cube at a path, or the Dataset itself.

    `where` keeps some levels. A factor or level that the cube lacks is refused.
    """
    if isinstance(cube, str | PathLike):
        cube = open_cube(cube)
    if not isinstance(cube, xr.Dataset) or "status" not in cube:
        raise InputError(
            "This needs a cube, or a slice of one that keeps its 'status' variable. Slice with "
            "cube.sel(...), and choose metrics with metrics=[...]."
        )
    for name in ("method", "replicate"):
        if name not in cube.coords or cube[name].dims not in ((), (name,)):
            raise InputError(
                f"This slice has no '{name}' dimension. Slice with cube.sel(...), without "
                "drop=True, and leave the averaging to sievelab."
            )
    return _select(cube, where) if where else cube


def factors_of(cube: xr.Dataset) -> list[str]:
    """The grid's axes in the study's order, then `method`. A slice keeps those that it fixes."""
    dimensions = [str(name) for name in cube["status"].dims]
    fixed = [name for name, coordinate in cube.coords.items() if coordinate.ndim == 0]
    ordered = dict.fromkeys([*cube.attrs.get("axes", ()), *dimensions])
    kept = {*dimensions, *fixed} - {"method", "replicate"}
    return [*(name for name in ordered if name in kept), "method"]


def levels_of(cube: xr.Dataset, factor: str) -> list[Any]:
    """A factor's levels as Python values, also where a slice has fixed it."""
    return list(np.atleast_1d(cube[factor].values).tolist())


def level_key(level: Any) -> float | str:
    """What makes two levels the same: 4, 4.0 and "4" agree, as do True and "true"."""
    text = name_of(level).strip()
    if text.lower() in ("true", "false", "nan"):
        return text.lower()
    try:
        return float(text)
    except ValueError:
        return text


def level_text(level: Any) -> str:
    """A level as it can be typed after `--where`."""
    return plain_text(name_of(level))


def describe(labels: Mapping[str, Any]) -> str:
    """Levels as `factor=level` words."""
    return " ".join(f"{name}={level_text(level)}" for name, level in labels.items())


def parse_where(words: Iterable[str]) -> dict[str, list[str]]:
    """Read `factor=level` and `factor=level,level` words."""
    where: dict[str, list[str]] = {}
    for word in words:
        name, equals, levels = word.partition("=")
        if not (name and equals and levels):
            raise InputError(f"Write --where as factor=level or factor=a,b, not '{word}'.")
        where.setdefault(name.strip().removeprefix("grid."), []).append(levels)
    return where


def _select(cube: xr.Dataset, where: Mapping[str, Any]) -> xr.Dataset:
    known = [*factors_of(cube), "replicate"]
    chosen = {}
    for key, wanted in where.items():
        if (name := key.removeprefix("grid.")) not in known:
            raise unknown_name("factor", name, known)
        levels = levels_of(cube, name)
        asked = [part for each in as_list(wanted) for part in _split(each, levels)]
        for level in asked:
            if not _places([level], levels):
                raise _not_in_grid(name, level, levels)
        chosen[name] = _places(asked, levels)
    return _take(cube, chosen)


def narrow(cube: xr.Dataset, where: Mapping[str, Any]) -> xr.Dataset:
    """Keep those levels in `where` that the cube has, as a shrunken study may lack some."""
    chosen = {}
    for name in set(where) & {*factors_of(cube), "replicate"}:
        chosen[name] = _places(as_list(where[name]), levels_of(cube, name))
        if not chosen[name]:
            wanted = ",".join(map(level_text, as_list(where[name])))
            raise NothingToShow(f"the cube has no {name}={wanted}")
    return _take(cube, chosen)


def _split(asked: Any, levels: Sequence[Any]) -> list[Any]:
    """Commas separate levels, unless they are part of a level's name."""
    if not isinstance(asked, str) or _places([asked], levels):
        return [asked]
    return asked.removeprefix("[").removesuffix("]").split(",")


def _places(wanted: Sequence[Any], levels: Sequence[Any]) -> list[int]:
    place_of = {level_key(level): place for place, level in enumerate(levels)}
    return [place_of[key] for key in dict.fromkeys(map(level_key, wanted)) if key in place_of]


def _take(cube: xr.Dataset, chosen: Mapping[str, list[int]]) -> xr.Dataset:
    def indexer(places: list[int]) -> slice | list[int]:
        run = range(places[0], places[-1] + 1) if places else range(0)
        return slice(run.start, run.stop) if places == list(run) else places

    indexers = {name: indexer(places) for name, places in chosen.items()}
    return cube.isel(indexers, missing_dims="ignore")


def _not_in_grid(name: str, level: Any, levels: Sequence[Any]) -> InputError:
    texts = [level_text(each) for each in levels]
    if len(texts) > _LISTED_LEVELS:
        texts[_LISTED_LEVELS - 1 : -1] = ["..."]
    return InputError(
        f"{name}={level_text(level)} is not in the grid. The cube has {name}: {', '.join(texts)}."
    )
