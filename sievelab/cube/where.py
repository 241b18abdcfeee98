"""Finding the levels of a cube that people name, after `--where` or as `where=`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import as_list, level_key, level_text, name_of

_LISTED_LEVELS = 30


def parse_where(words: Iterable[str], flag: str = "--where") -> dict[str, list[str]]:
    """Read `factor=level` and `factor=level,level` words."""
    where: dict[str, list[str]] = {}
    for word in words:
        name, equals, levels = word.partition("=")
        if not (name and equals and levels):
            raise InputError(f"Write {flag} as factor=level or factor=a,b, not '{word}'.")
        where.setdefault(name.strip().removeprefix("grid."), []).append(levels)
    return where


def find_levels(where: Mapping[str, Any], levels: Mapping[str, list[Any]]) -> dict[str, list[int]]:
    """The places of the wanted levels, by factor. A factor or level that is missing is refused."""
    chosen = {}
    for key, wanted in where.items():
        if (name := key.removeprefix("grid.")) not in levels:
            raise unknown_name("factor", name, levels)
        asked = [part for each in as_list(wanted) for part in _split(each, levels[name])]
        for level in asked:
            if not places_of([level], levels[name]):
                raise _not_in_grid(name, level, levels[name])
        chosen[name] = places_of(asked, levels[name])
    return chosen


def places_of(wanted: Sequence[Any], levels: Sequence[Any]) -> list[int]:
    """The places of those that are there. Of the names `1` and `01`, each finds itself."""
    by_name = {name_of(level): place for place, level in enumerate(levels)}
    by_key = {level_key(level): place for place, level in enumerate(levels)}
    found = (by_name.get(name_of(each), by_key.get(level_key(each))) for each in wanted)
    return [place for place in dict.fromkeys(found) if place is not None]


def _split(asked: Any, levels: Sequence[Any]) -> list[Any]:
    """Commas separate levels, unless they are part of a level's name."""
    if not isinstance(asked, str) or places_of([asked], levels):
        return [asked]
    return asked.removeprefix("[").removesuffix("]").split(",")


def _not_in_grid(name: str, level: Any, levels: Sequence[Any]) -> InputError:
    texts = [level_text(each) for each in levels]
    if len(texts) > _LISTED_LEVELS:
        texts[_LISTED_LEVELS - 1 : -1] = ["..."]
    known = f"The cube has {name}: {', '.join(texts)}."
    return InputError(f"{name}={level_text(level)} is not in the grid. {known}")
