"""One cube from several runs of one study."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, permutations
from typing import Any

import xarray as xr

from sievelab.core.errors import InputError
from sievelab.core.levels import (
    as_list,
    describe,
    listed_metrics,
    metric_entries,
    name_of,
    without_twins,
)
from sievelab.cube import code
from sievelab.cube.layout import BOOKKEEPING, Layout, Output
from sievelab.cube.limits import check_grid_size
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.cube.merged_values import Source, merged_entries, merged_names
from sievelab.cube.provenance import (
    conflicts_between,
    merged_records,
    merged_versions,
    packages_in,
    refuse_imported,
)
from sievelab.cube.reader import open_cube
from sievelab.cube.revising.reported import YIELDING, reported_outputs, with_reported
from sievelab.cube.schema import Schema
from sievelab.cube.writing.writer import CubeWriter

logger = logging.getLogger(__name__)
_GROUPS = ("designs", "methods", "metrics")
_UNFINISHED = "unfinished_merge"


def merge(cubes: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> xr.Dataset:
    """Join runs of one study, made on different machines or days, into the new cube `out`.

    The runs may differ in their axes, levels, methods, metrics and number of replicates. Another
    seed, changed code or an entry on which two of them disagree is refused. They are only read.

    Parameters
    ----------
    cubes : a list of the cubes' paths
    out : the path of the new cube

    Returns
    -------
    cube : the new cube, opened as by `open_cube`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": 50, "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("joined", grid=grid, methods=["univariate"], replicates=10)
    >>> quick = ["cluster=inline", "report=false"]
    >>> small = sievelab.run(study, [*quick, "out=small.zarr"])
    >>> large = sievelab.run(study, [*quick, "out=large.zarr", "grid.n=100"])
    >>> cube = sievelab.merge(["small.zarr", "large.zarr"], "both.zarr")
    >>> cube["n"].values.tolist()
    [50, 100]
    """
    if isinstance(cubes, str | os.PathLike) or not cubes:
        raise InputError("Give the cubes to merge as a list of paths.")
    sources = [Source(open_cube(each), os.fspath(each)) for each in cubes]
    for source in sources if len(sources) > 1 else ():
        fix = "Put the rows into one table, and import that."
        refuse_imported(source.schema.attrs, source.name, f"it joins no other cube. {fix}")
    for source, other in permutations(sources, 2):
        source.take_axes_of(other)
    for first, second in combinations(sources, 2):
        _refuse_other_study(first, second)
    schema = _joined_schema(sources)
    _warn_of_twin_levels(schema.layout)
    check_grid_size(schema.layout.levels, schema.layout.replicates, len(schema.places))
    location = Location.of(out)
    _refuse_taken(location, sources)
    with locked(location) as check_lock:
        _refuse_taken(location, sources)
        try:
            marked = replace(schema, attrs=schema.attrs | {_UNFINISHED: True})
            writer = CubeWriter(location, marked, None, check_lock)
            writer.save([], names=merged_names(sources))
            writer.save_all(merged_entries(sources, schema))
            writer.finish(check_lock)
            writer.set_attrs(schema.attrs)
        except InputError:
            location.remove("")
            raise
    return open_cube(out)


def _refuse_taken(location: Location, sources: list[Source]) -> None:
    """What a merge that was cut off has left is no loss, so the same command starts over."""
    if (attrs := location.read_attrs()) is None:
        return
    is_source = any(Location.of(source.name).path == location.path for source in sources)
    if is_source or not (attrs.get(_UNFINISHED) or attrs.get("creating")):
        raise InputError(f"{location.name} is a cube already. Merge into a new path.")


def _refuse_other_study(first: Source, second: Source) -> None:
    one, other = first.schema, second.schema
    if found := conflicts_between(one.attrs, one.layout, other.attrs, other.layout):
        reasons = (conflict.described("in the first", "in the second") for conflict in found)
        fix = (
            " Run the later study with the same `paired:`, and any axis that it adds listed there."
        )
        raise InputError(
            f"{first.name} and {second.name} are runs of different studies: "
            f"{'; '.join(reasons)}. Nothing was merged.{fix * any(x.remedy for x in found)}"
        )


def _warn_of_twin_levels(layout: Layout) -> None:
    for axis, levels in layout.levels.items():
        for level, twin in zip(levels, without_twins(levels), strict=True):
            if level != twin:
                logger.warning(
                    f"{axis}={twin} and {axis}={level} differ by rounding alone. Their runs had "
                    "other seeds, so they stay two levels. Choose one with --where."
                )


def _joined_schema(sources: list[Source]) -> Schema:
    schemas = [source.schema for source in sources]
    joined = reduce(Schema.extended_by, schemas)
    layout = _joined_outputs(sources, joined.layout)
    _refuse_other_computations(sources, joined)
    attrs = _joined_attrs([schema.attrs for schema in schemas], layout)
    pickles: dict[str, bytes] = {}
    for origin in (Location.of(source.name) for source in sources):
        held = code.stored_keys(origin, code.keys_in(attrs))
        pickles |= {key: code.read_code(origin, key) for key in held}
    return Schema(layout, joined.places, attrs, pickles)


def _joined_outputs(sources: list[Source], joined: Layout) -> Layout:
    """Reported numbers are matched by what the methods call them, not by their arrays' names."""
    outputs, reported, filled = dict(BOOKKEEPING), dict[str, Output](), set[str]()
    for source in sources:
        layout = source.schema.layout
        reported = reported_outputs(layout) | reported
        for name, output in layout.without(layout.reported.values()).outputs.items():
            # Where a release stored fewer digits, the wider type holds both.
            if name not in outputs or output.dtype == "float64":
                outputs[name] = output
    for source in sources if reported else ():
        filled.update(name for name in YIELDING if source.reader.has_any_row(name))
    return with_reported(replace(joined, outputs=outputs), reported, filled)


def _refuse_other_computations(sources: list[Source], joined: Schema) -> None:
    for source in sources:
        for position, place in source.schema.places_in(joined.layout).items():
            if place.cell_id != joined.places[position].cell_id:
                where = describe(joined.layout.levels_at(position))
                raise InputError(
                    f"{source.name} and a later cube hold different computations at {where}: a "
                    "design or method takes other axes in one than in the other. Nothing was "
                    "merged. Run the older study again with recompute= for that part."
                )


def _joined_attrs(every: list[dict[str, Any]], layout: Layout) -> dict[str, Any]:
    attrs = {name: value for name, value in every[0].items() if name != _UNFINISHED}
    for group in _GROUPS:
        attrs[group] = reduce(merged_records, (each[group] for each in every))
    for axis in ("design", "method"):
        attrs[f"{axis}s"] = {name: attrs[f"{axis}s"][name] for name in layout.levels[axis]}
    attrs["versions"] = reduce(merged_versions, (each["versions"] for each in every))
    attrs["packages"] = reduce(merged_versions, map(packages_in, every))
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
    config["metrics"] = listed_metrics(metrics)
    return config
