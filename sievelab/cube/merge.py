"""One cube from several runs of one study."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import Any

import xarray as xr

from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, name_of
from sievelab.cube import code
from sievelab.cube.layout import Layout
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.cube.merged_values import Source, write_merged
from sievelab.cube.provenance import conflicts_between, merged_records, merged_versions
from sievelab.cube.reader import open_cube
from sievelab.cube.store import CubeStore
from sievelab.study.components.component import axes_in, metric_entries
from sievelab.study.config.limits import check_grid_size
from sievelab.study.config.written_levels import without_twins

logger = logging.getLogger(__name__)
_GROUPS = ("designs", "methods", "metrics")


def merge(cubes: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> xr.Dataset:
    """Join runs of one study, made on different machines or days, into the new cube `out`.

    The runs may differ in their levels, methods, metrics and number of replicates. A different
    seed, changed code or an entry on which two of them disagree is refused. They are only read.
    """
    if isinstance(cubes, str | os.PathLike) or not cubes:
        raise InputError("Give the cubes to merge as a list of paths.")
    sources = [Source(open_cube(each), os.fspath(each)) for each in cubes]
    for first, second in combinations(sources, 2):
        _refuse_other_study(first, second)
    layout = _joined_layout([each.layout for each in sources])
    _warn_of_twin_levels(layout)
    check_grid_size(layout.levels, layout.replicates)
    location = Location.of(out)
    _refuse_taken(location)
    with locked(location), location.writing():
        _refuse_taken(location)
        store = CubeStore(location, _joined_attrs([each.cube.attrs for each in sources], layout))
        try:
            store.create(layout, _axes_within_task(store.attrs))
            write_merged(sources, store)
            for each in sources:
                origin, keys = Location.of(each.name), code.keys_in(store.attrs)
                held = code.stored_keys(origin, keys)
                code.store_code(location, {key: code.read_code(origin, key) for key in held})
            store.grow(layout)
        except BaseException:
            location.remove("")
            raise
    return open_cube(out)


def _refuse_taken(location: Location) -> None:
    if (attrs := location.read_attrs()) is not None and not attrs.get("creating"):
        raise InputError(f"{location.name} is a cube already. Merge into a new path.")


def _refuse_other_study(first: Source, second: Source) -> None:
    found = conflicts_between(first.cube.attrs, first.layout, second.cube.attrs, second.layout)
    if found:
        reasons = "; ".join(each.reason for each in found)
        reasons = reasons.replace(" in the cube and ", " in the first and ")
        raise InputError(
            f"{first.name} and {second.name} are runs of different studies: "
            f"{reasons.replace(' now', ' in the second')}. Nothing was merged."
        )


def _warn_of_twin_levels(layout: Layout) -> None:
    for axis, levels in layout.levels.items():
        for level, twin in zip(levels, without_twins(levels), strict=True):
            if level != twin:
                logger.warning(
                    f"{axis}={twin} and {axis}={level} differ by rounding alone. Their runs had "
                    "other seeds, so they stay two levels. Choose one with --where."
                )


def _joined_layout(layouts: list[Layout]) -> Layout:
    """Where a release stored fewer digits, the wider type holds both."""
    joined = reduce(Layout.extended_by, layouts)
    wide = {k: x for each in layouts for k, x in each.outputs.items() if x.dtype == "float64"}
    return replace(joined, outputs=joined.outputs | wide)


def _joined_attrs(every: list[dict[str, Any]], layout: Layout) -> dict[str, Any]:
    attrs = dict(every[0])
    for group in _GROUPS:
        attrs[group] = reduce(merged_records, (each[group] for each in every))
    for axis in ("design", "method"):
        attrs[f"{axis}s"] = {name: attrs[f"{axis}s"][name] for name in layout.levels[axis]}
    attrs["versions"] = reduce(merged_versions, (each["versions"] for each in every))
    attrs["plugin_folder"] = next((x["plugin_folder"] for x in every if x["plugin_folder"]), "")
    attrs["config"] = _joined_config([each["config"] for each in every], layout)
    return attrs


def _joined_config(configs: list[dict[str, Any]], layout: Layout) -> dict[str, Any]:
    """The first run's config, as it would be written to run all of them."""
    config: dict[str, Any] = configs[0] | {"replicates": layout.replicates}
    config["grid"] = {
        axis: written
        if [*map(name_of, as_list(written))] == [*map(name_of, layout.levels[axis])]
        else layout.levels[axis]
        for axis, written in config["grid"].items()
    }
    for key in ("designs", "methods"):
        config[key] = {name: entry for each in configs for name, entry in each[key].items()}
    metrics = {k: x for each in configs for k, x in metric_entries(each["metrics"]).items()}
    config["metrics"] = [{name: entry} if entry else name for name, entry in metrics.items()]
    return config


def _axes_within_task(attrs: dict[str, Any]) -> list[str]:
    of_data, of_methods = (set(axes_in(attrs[group])) for group in ("designs", "methods"))
    return ["method", *(of_methods - of_data)]
