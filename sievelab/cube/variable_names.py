"""The names of a design's variables, of which a cube keeps one row for each design."""

from collections.abc import Sequence

import xarray as xr

from sievelab.cube.layout import NAMES


def read_names(cube: xr.Dataset, row: int) -> tuple[str, ...]:
    """One design's names, without the blanks beyond them."""
    names = cube.variables[NAMES][row].values.tolist()
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def common_names(found: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The longest of the cells' names; none if one has none, or names a column differently."""
    longest = max(found, key=len, default=())
    return longest if all(names and names == longest[: len(names)] for names in found) else ()
