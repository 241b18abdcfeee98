"""Which of a cube's results a plan outdates, with no loss that the user did not ask for."""

import logging
import os
import shlex
from contextlib import suppress
from itertools import product
from typing import Any

from sievelab.core.entry import Status
from sievelab.core.errors import InputError
from sievelab.cube.arrays import read_layout
from sievelab.cube.copies import is_copy
from sievelab.cube.entries import EntryReader
from sievelab.cube.location import Location
from sievelab.cube.older_records import OLDER_R, dated, is_older, used_older_r
from sievelab.cube.provenance import Conflict, are_alike, refuse_imported
from sievelab.cube.reader import open_entries
from sievelab.cube.revising.gained_axes import Part, find_gains, with_gains
from sievelab.cube.writing.saves import Check
from sievelab.cube.writing.writer import CubeWriter
from sievelab.study.config.settings import EVERYTHING
from sievelab.study.execute.plan import Plan
from sievelab.study.storing.refusals import overrides_to_go_on, reasons
from sievelab.study.storing.schemas import conflicts_of_run, describe_study, schema_of

logger = logging.getLogger(__name__)


def writer_for(location: Location, plan: Plan, check: Check) -> CubeWriter:
    """Create the cube, or extend it to hold the plan. The caller holds the lock."""
    stored = location.read_attrs()
    outdated = outdated_parts(location, plan, stored)
    if stored is None or outdated is None:
        return CubeWriter(location, schema_of(plan, {}), None, check)
    stored = dated(stored)  # for good, since this run may replace the evidence
    for name, has_results in _older_r_methods(location, stored, outdated).items():
        stored["methods"][name][OLDER_R] = has_results
    for group, name in outdated:
        stored[f"{group}s"].pop(name, None)  # what it recorded for other levels is void too
    return CubeWriter(location, schema_of(plan, stored), outdated, check)


def would_discard(location: Location, plan: Plan) -> bool:
    """Whether making the cube ready for this plan clears any of it. Changes nothing."""
    stored = location.read_attrs()
    if stored is None or stored.get("creating"):  # A cube cut off at its making holds nothing.
        return False
    return _outdated(location, plan, stored) != []


def outdated_parts(
    location: Location, plan: Plan, stored: dict[str, Any] | None
) -> list[Part] | None:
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
            _suggest_renames(location, plan, stored)
            for name, has_results in _older_r_methods(location, stored, outdated).items():
                if has_results:
                    _warn_of_older_r(location, name)
    return outdated


def _older_r_methods(
    location: Location, stored: dict[str, Any], outdated: list[Part]
) -> dict[str, bool]:
    """For each method that ran through the older bridge to R, whether this run keeps results."""
    names = [name for name, record in stored["methods"].items() if used_older_r(record)]
    if not names:
        return {}
    kept = [
        parts for parts in _finished_parts(open_entries(location)) if parts.isdisjoint(outdated)
    ]
    return {name: any(("method", name) in parts for parts in kept) for name in names}


def _finished_parts(reader: EntryReader) -> set[frozenset[Part]]:
    """Each design and method that have a done entry together."""
    positions, levels = list(reader.places()), reader.layout.levels
    done = (positions[i] for i, row in reader.rows("status", positions) if Status.DONE in row)
    return {
        frozenset([("design", levels["design"][design]), ("method", levels["method"][method])])
        for design, *_, method in done
    }


def _suggest_renames(location: Location, plan: Plan, stored: dict[str, Any]) -> None:
    """Where a part that the cube lacks is alike to one that the plan lacks."""
    stored, wanted = dated(stored), describe_study(plan, {})
    for group in ("method", "metric"):
        known, planned = stored[f"{group}s"], wanted[f"{group}s"]
        for old, new in product(known.keys() - planned.keys(), planned.keys() - known.keys()):
            renamed = stored | {f"{group}s": {new: known[old]}}
            renamed = with_gains(renamed, wanted, find_gains(renamed, wanted))
            if are_alike(renamed[f"{group}s"][new], planned[new]):
                command = shlex.join(
                    ["sievelab", "edit", location.name, "--rename", f"{old}={new}"]
                )
                logger.warning(
                    f"The {group} '{new}' is what the cube holds as '{old}', and a run computes it "
                    f"again. To keep those results instead, use `{command}`. Once a run has begun, "
                    f"stop it, and add --drop {group}={shlex.quote(new)} to that command."
                )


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
    location: Location, plan: Plan, stored: dict[str, Any], outdated: list[Part]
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


def _outdated(location: Location, plan: Plan, stored: dict[str, Any] | None) -> list[Part] | None:
    refuse_imported(
        stored or {}, location.name, "a run cannot extend or replace it. Choose another out=."
    )
    if stored is None or stored.get("creating") or EVERYTHING in plan.config.recompute:
        return None
    layout = read_layout(location, stored)
    if is_copy(location, stored):
        raise InputError(
            f"{location.name} is a copy that xarray saved, which a run cannot extend. Make a cube "
            f"of it with `sievelab merge {location.name} --out NEW`, or choose another out=."
        )
    asked = [(group, name) for group, name in plan.to_recompute() if name in stored[f"{group}s"]]
    conflicts = [x for x in conflicts_of_run(plan, stored, layout) if (x.axis, x.name) not in asked]
    if conflicts:
        _refuse_to_lose_work(location, plan, stored, conflicts)
    if any(each.axis is None for each in conflicts):
        return None
    return list(dict.fromkeys([*asked, *((str(each.axis), each.name) for each in conflicts)]))


def _refuse_to_lose_work(
    location: Location, plan: Plan, stored: dict[str, Any], conflicts: list[Conflict]
) -> None:
    reader = open_entries(location)
    finished = frozenset[Part]().union(*_finished_parts(reader))

    def holds_work(conflict: Conflict) -> bool:
        if conflict.axis is None:
            return bool(finished)
        if conflict.axis == "metric":
            return any(reader.count_values(conflict.name, list(reader.places())))
        return (conflict.axis, conflict.name) in finished

    if blocking := [each for each in conflicts if holds_work(each)]:
        names = dict.fromkeys(
            plan.recompute_word(x.axis, x.name) if x.axis else EVERYTHING for x in blocking
        )
        names |= dict.fromkeys(plan.config.recompute)
        part = EVERYTHING if EVERYTHING in names else ",".join(names)
        scope = "every result in it" if part == EVERYTHING else "just those results"
        remedies = "".join(dict.fromkeys(f"{x.remedy} " for x in blocking if x.remedy))
        if overrides := overrides_to_go_on(plan.config, stored, blocking):
            remedies += f"To go on with the cube's own settings, add {overrides}. "
        raise InputError(
            f"{location.name} holds results of a different study: "
            f"{reasons(blocking)}. Nothing was changed. {remedies}"
            f"Add recompute={part} to replace {scope}, or choose another out=."
        )
