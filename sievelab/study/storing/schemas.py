"""What a cube records of a plan."""

import json
import platform
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from sievelab import __version__
from sievelab.core.levels import canonical, name_of
from sievelab.cube.layout import Layout
from sievelab.cube.provenance import (
    Conflict,
    conflicts_between,
    merged_records,
    merged_versions,
    packages_in,
)
from sievelab.cube.revising.new_axes import conflicts_on_new_axes
from sievelab.cube.schema import Place, Schema
from sievelab.study.execute.plan import Plan
from sievelab.study.storing.origins import origins_of

_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "dask", "distributed", "xarray", "zarr")


def schema_of(plan: Plan, earlier: dict[str, Any]) -> Schema:
    """The plan as a cube takes it, given the attributes that the cube keeps from `earlier` runs."""
    layout, places = layout_of(plan), {}
    indices = {axis: layout.indices(axis) for axis in layout.levels}
    for cell in plan.cells:
        for job in cell.jobs:
            for position in job.positions:
                index = tuple(indices[axis][name_of(position[axis])] for axis in indices)
                places[index] = Place(job.cell_id, cell.data_id, plan.config.replicates)
    origins = origins_of(plan)
    attrs = describe_study(replace(plan, records=origins.records), earlier)
    attrs["packages"] = merged_versions(packages_in(earlier), origins.packages)
    return Schema(layout, places, attrs, plan.pickles() | origins.texts)


def layout_of(plan: Plan) -> Layout:
    """The layout of a new cube. Widths that are not known yet grow as results arrive."""
    widths = {output.along: 0 for output in plan.outputs.values() if output.along}
    if "variable" in widths:
        widths["variable"] = max(cell.design.p or 0 for cell in plan.cells)
    return Layout(canonical(plan.grid.levels), plan.config.replicates, widths, plan.outputs)


def describe_study(plan: Plan, earlier: dict[str, Any]) -> dict[str, Any]:
    """A cube's attributes after this run, given those before it. They hold no time or host."""
    now = {"sievelab": __version__, "python": platform.python_version()}
    now |= {name: version(name) for name in _PACKAGES}
    attrs = {
        "study": plan.config.name,
        "seed": plan.config.seed,
        "versions": merged_versions(earlier.get("versions", {}), now),
        "plugin_folder": str(plan.config.file.parent)
        if plan.uses_files
        else earlier.get("plugin_folder") or "",
        "config": plan.config.recorded(),
        **{group: merged_records(earlier.get(group, {}), x) for group, x in plan.records.items()},
    }
    return dict(json.loads(json.dumps(attrs, default=str)))


def conflicts_of_run(plan: Plan, stored: dict[str, Any], layout: Layout) -> list[Conflict]:
    """Those of `find_conflicts` that no moving of the results to new axes would end."""
    return conflicts_on_new_axes(stored, layout, describe_study(plan, {}), layout_of(plan))


def find_conflicts(plan: Plan, stored: dict[str, Any], layout: Layout) -> list[Conflict]:
    """Every way in which the plan would compute something else under a name that the cube has."""
    return conflicts_between(stored, layout, describe_study(plan, {}), layout_of(plan))
