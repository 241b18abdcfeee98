"""The axes of a cube that is selected again, labelled with the level and correction in force."""

from typing import Any

import xarray as xr

from sievelab.core.levels import axes_in


def run_axis(axis: str) -> str:
    """The factor that keeps an axis's levels as they were run."""
    return f"run_{axis}"


def relabelled(cube: xr.Dataset, setting: str, value: Any) -> xr.Dataset:
    """The cube with `value` as the only level of each axis that gave the methods `setting`.

    The old levels stay as a factor of their own where they still say something about a row.
    """
    methods = cube.attrs.get("methods", {}).values()
    given = [method.get("settings", {}).get(setting) for method in methods]
    others = [
        {key: each for key, each in method.get("arguments", {}).items() if key != setting}
        for method in methods
    ]
    also_used = set(axes_in([cube.attrs.get("designs", {}), others]))
    # An axis that only shares the setting's name, such as a design's noise level, is left alone.
    named = {setting} - also_used
    for axis in sorted(named.union(axes_in(given)).intersection(cube["status"].dims)):
        if cube.sizes[axis] == 1 and axis not in also_used:
            cube = cube.assign_coords({axis: [value]})
            continue
        axes = list(cube.attrs["axes"])
        axes.insert(axes.index(axis) + 1, run_axis(axis))
        cube = cube.rename({axis: run_axis(axis)}).assign_coords({axis: value})
        cube = cube.assign_attrs(axes=axes)
    return cube
