"""How large a study may be. A larger one is nearly always a typing slip."""

import math
from typing import Any

from sievelab.core.errors import InputError

LIMITS = {
    "levels on one axis": 10_000,
    "cells times methods": 200_000,
    "replicates": 1_000_000,
    "entries (cells times methods times replicates)": 100_000_000,
    "numbers in one data set (n times p)": 1_000_000_000,
}
# A cube keeps the identity of every position, planned or not, and holds them all in memory.
MOST_POSITIONS = 10_000_000


def check_limit(what: str, count: float) -> None:
    """Refuse a count past its limit."""
    if count > LIMITS[what]:
        raise InputError(
            f"The study is too large: it has {count:,.0f} {what}, and the limit is "
            f"{LIMITS[what]:,}. Shrink it, or split it over several cubes."
        )


def check_grid_size(
    levels: dict[str, list[Any]], replicates: int, planned: int | None = None
) -> None:
    """Refuse a grid, `method` among its axes, that is past the limits.

    `planned` is the number of its positions that run, where that is not the full product.
    """
    if planned is None:
        planned = math.prod(map(len, levels.values()))
    check_limit("cells times methods", planned)
    check_limit("entries (cells times methods times replicates)", planned * replicates)
    check_full_product(levels)


def check_full_product(levels: dict[str, list[Any]]) -> None:
    """Refuse axes with more combinations than a cube can hold, however few of them run."""
    sizes = {axis: len(on_axis) for axis, on_axis in levels.items() if len(on_axis) > 1}
    if (positions := math.prod(sizes.values())) > MOST_POSITIONS:
        factors = " times ".join(f"{size:,} of {axis}" for axis, size in sizes.items())
        raise InputError(
            f"The study is too large: its levels ({factors}) make {positions:,} combinations, and "
            f"the limit is {MOST_POSITIONS:,}. A cube has a place for each, even if cells: leaves "
            "it out. Use fewer distinct levels, or split the study over several cubes."
        )
