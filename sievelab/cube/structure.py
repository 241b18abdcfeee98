"""Making a cube ready for a plan, with no loss of results that the user did not ask for."""

import logging
import os
from contextlib import suppress
from typing import Any

import numpy as np

from sievelab.core.errors import InputError
from sievelab.cube.arrays import CubeArrays, read_layout
from sievelab.cube.code import store_code
from sievelab.cube.copies import is_copy
from sievelab.cube.layout import Layout, Status
from sievelab.cube.location import Location
from sievelab.cube.older_records import OLDER_R, dated, is_older, used_older_r
from sievelab.cube.provenance import Conflict, describe_study, find_conflicts
from sievelab.cube.store import CubeStore
from sievelab.study.config.limits import check_grid_size
from sievelab.study.config.settings import EVERYTHING
from sievelab.study.execute.plan import Plan

logger = logging.getLogger(__name__)


def ready_for(location: Location, plan: Plan) -> CubeStore:
    """Create the cube, or extend it to hold the plan. The caller holds the lock."""
    stored = location.read_attrs()
    stored = stored and dated(stored)  # for good, since this run may replace the evidence
    outdated = outdated_parts(location, plan, stored)
    layout, pickles = Layout.of_plan(plan), plan.pickles()
    location.remove_unfinished_writes()
    cube = CubeStore(location, stored or {})
    if stored is None or outdated is None:
        cube.create(layout, plan.axes_within_task)
        cube.attrs = describe_study(plan, {})
    else:
        for name, has_results in _older_r_methods(location, stored, outdated).items():
            stored["methods"][name][OLDER_R] = has_results
        cube.open(read_layout(location, stored))
        extended = cube.layout.extended_by(layout)
        check_grid_size(extended.levels, extended.replicates)
        for group, name in sorted(outdated, key=lambda part: part[0] != "metric"):
            logger.info(f"Discarding the results of the {group} '{name}'.")
            if group == "metric":
                cube.drop_metric(name)
            else:
                cube.clear(group, name)
                stored[f"{group}s"].pop(name, None)  # what it recorded for other levels is void too
        layout = cube.layout.extended_by(layout)
        added = [name for name in plan.metrics if name not in stored["metrics"]]
        cube.add_outputs(layout, plan.axes_within_task, added)
        cube.attrs = describe_study(plan, stored)
    store_code(location, pickles)
    cube.grow(layout)
    return cube


def would_discard(location: Location, plan: Plan) -> bool:
    """Whether making the cube ready for this plan clears any of it. Changes nothing."""
    stored = location.read_attrs()
    if stored is None or stored.get("creating"):  # A cube cut off at its making holds nothing.
        return False
    return _outdated(location, plan, stored) != []


def outdated_parts(
    location: Location, plan: Plan, stored: dict[str, Any] | None
) -> list[tuple[str, str]] | None:
    """The designs, methods and metrics whose results must go, as (group, name); None for all.

    Raises `InputError` if that would discard a finished result which `recompute=` does not name.
    Warns of what may be a mistake, but cannot be shown to be one.
    """
    outdated = _outdated(location, plan, stored)
    if stored and not stored.get("creating"):
        if stored["study"] != plan.config.name:
            _warn_of_other_study(location, stored["study"], plan.config.name, outdated is None)
        if outdated is not None:
            _warn_of_later_helpers(location, plan, stored, outdated)
            for name, has_results in _older_r_methods(location, stored, outdated).items():
                if has_results:
                    _warn_of_older_r(location, name)
    return outdated


def _older_r_methods(
    location: Location, stored: dict[str, Any], outdated: list[tuple[str, str]]
) -> dict[str, bool]:
    """For each method that ran through the older bridge to R, whether this run keeps results."""
    names = [name for name, record in stored["methods"].items() if used_older_r(record)]
    if not names:
        return {}
    layout = read_layout(location, stored)
    status = CubeArrays(location, layout, writable=False).read("status")
    kept = (status == Status.DONE).any(axis=-1)
    axes = list(layout.levels)
    for group, name in outdated:
        if group != "metric" and name in layout.levels[group]:
            np.moveaxis(kept, axes.index(group), 0)[layout.levels[group].index(name)] = False
    by_method = zip(
        layout.levels["method"], np.moveaxis(kept, axes.index("method"), 0), strict=True
    )
    return {name: bool(cells.any()) for name, cells in by_method if name in names}


def _warn_of_older_r(location: Location, name: str) -> None:
    logger.warning(
        f"{location.name} holds results of the R method '{name}' from an older release, and "
        "summaries pool them with any new ones. They may be wrong if the method uses factors, the "
        "names of columns, S3 methods of its own or files sourced by a computed path, or gives no "
        f"selection. To replace them, run again with recompute={name}."
    )


def _warn_of_other_study(location: Location, before: str, now: str, is_replaced: bool) -> None:
    fate = "replace" if is_replaced else "join"
    logger.warning(
        f"{location.name} holds the study '{before}'. The results of '{now}' {fate} those, and its "
        f"name and config, with its tables and figures, replace those of '{before}'. To keep two "
        "studies apart, give each its own out=."
    )


def _warn_of_later_helpers(
    location: Location, plan: Plan, stored: dict[str, Any], outdated: list[tuple[str, str]]
) -> None:
    """An older record has no hash of a helper. A file's date is a hint: copying changes it too."""
    for group in ("design", "method", "metric"):
        for name, record in plan.records[f"{group}s"].items():
            if (group, name) in outdated or not is_older(stored[f"{group}s"].get(name, record)):
                continue
            used = [plan.sources[x] for x in record.get("modules", ()) if x in plan.sources]
            if later := [x.path for x in used if x.is_helper and _is_later(x.path, location)]:
                logger.warning(
                    f"The {group} '{name}' uses {', '.join(later)}, written after {location.name} "
                    "was, by a release that did not track such helpers. If the code has changed, "
                    f"run again with recompute={plan.recompute_word(group, name)}."
                )


def _is_later(file: str, location: Location) -> bool:
    with suppress(OSError, NotImplementedError):
        written = location.filesystem.modified(f"{location.path}/zarr.json")
        return bool(os.path.getmtime(file) > written.timestamp())
    return False


def _outdated(
    location: Location, plan: Plan, stored: dict[str, Any] | None
) -> list[tuple[str, str]] | None:
    if stored is None or stored.get("creating") or EVERYTHING in plan.config.recompute:
        return None
    layout = read_layout(location, stored)
    if is_copy(location, layout):
        raise InputError(
            f"{location.name} is a copy that xarray saved, which a run cannot extend. Make a cube "
            f"of it with `sievelab merge {location.name} --out NEW`, or choose another out=."
        )
    asked = [(group, name) for group, name in plan.to_recompute() if name in stored[f"{group}s"]]
    conflicts = [x for x in find_conflicts(plan, stored, layout) if (x.axis, x.name) not in asked]
    if conflicts:
        _refuse_to_lose_work(location, layout, plan, conflicts)
    if any(each.axis is None for each in conflicts):
        return None
    return list(dict.fromkeys([*asked, *((str(each.axis), each.name) for each in conflicts)]))


def _refuse_to_lose_work(
    location: Location, layout: Layout, plan: Plan, conflicts: list[Conflict]
) -> None:
    arrays = CubeArrays(location, layout, writable=False)
    done = (arrays.read("status") == Status.DONE).any(axis=-1)

    def holds_work(conflict: Conflict) -> bool:
        if conflict.axis is None:
            return bool(done.any())
        if conflict.axis == "metric":
            regions = arrays.stored_regions(conflict.name)
            return any(not np.isnan(arrays.read(conflict.name, *x)).all() for x in regions)
        index = layout.levels[conflict.axis].index(conflict.name)
        return bool(done.take(index, list(layout.levels).index(conflict.axis)).any())

    if blocking := [each for each in conflicts if holds_work(each)]:
        names = dict.fromkeys(plan.recompute_word(each.axis, each.name) for each in blocking)
        part = EVERYTHING if EVERYTHING in names else ",".join(names)
        scope = "every result in it" if part == EVERYTHING else "just those results"
        raise InputError(
            f"{location.name} holds results of a different study: "
            f"{'; '.join(each.reason for each in blocking)}. Nothing was changed. "
            f"Add recompute={part} to replace {scope}, or choose another out=."
        )
