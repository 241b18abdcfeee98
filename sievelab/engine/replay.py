"""Running one replicate again in this process, from what its cube records."""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sievelab.core.entry import (
    DETAILS,
    LENGTHS,
    NOTES,
    UNEVENLY_STORED,
    Entry,
    MetricState,
    Status,
    read_notes,
)
from sievelab.core.errors import InputError
from sievelab.core.levels import describe, metric_entries, name_of
from sievelab.core.sample import Sample
from sievelab.cube.code import read_code
from sievelab.cube.copies import with_layout
from sievelab.cube.layout import ArraySpec, Layout
from sievelab.cube.location import Location
from sievelab.cube.older_records import dated
from sievelab.cube.provenance import PAIRED, PYTHON, refuse_imported
from sievelab.cube.reader import open_cube
from sievelab.cube.where import find_levels
from sievelab.study.components.component import Component
from sievelab.study.components.plugins import install_sources
from sievelab.study.components.roster import Roster, load_plugins
from sievelab.study.config.compose import compose_config
from sievelab.study.config.grid import Grid, of_one_type
from sievelab.study.config.settings import check_config
from sievelab.study.execute.measuring import OnError
from sievelab.study.execute.plan import Plan, assemble_plan
from sievelab.study.execute.replicate import Task, draw_sample, failed_entry, run_replicate
from sievelab.study.execute.surroundings import one_thread_recording_warnings
from sievelab.study.in_process import pools_allowed, true_source_shown
from sievelab.study.origins.archived import ArchivedFiles
from sievelab.study.revised import revised_plan
from sievelab.study.storing.schemas import find_conflicts, layout_of

# Another processor may round differently; a selection or a count must still be equal.
_RELATIVE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Replayed:
    """One method's new entry, the cube's status for it, and the outputs in which the two differ.

    `had_failed` says whether the stored fit had failed, or one of its metrics that ran again.
    """

    method: str
    entry: Entry
    stored: Status
    differences: list[str]
    had_failed: bool = False

    @property
    def matches(self) -> bool:
        return self.entry.status == self.stored and not self.differences

    @property
    def fails(self) -> bool:
        """Whether the fit or one of its metrics has failed this time."""
        states = [note.state for note in self.entry.notes.values()]
        return self.entry.status == Status.FAILED or MetricState.FAILED in states


class Replay:
    """Draw one replicate of a cube again, to look at its data or to debug a fit.

    `sample()` gives the data, and `run()` fits the methods and compares with what is stored.
    Unlike reading a cube, this runs the code that the cube names.

    Parameters
    ----------
    cube : the cube's path
    where : `replicate`, and a level for each axis that matters. Without `method`, every method runs
    plugins : the folder of the study's own files, if it has moved
    study : a `Study`, a YAML study or the path of a script. That study's present code runs instead,
        with the cube's seed and levels
    overrides : changes to `study`, as in a run

    Attributes
    ----------
    replicate : the replicate's number
    label : its cell and its number, as text
    changes : the reasons, if any, why the code that will run is not that which made the cube

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("replayed", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> replay = sievelab.Replay("results/replayed.zarr", {"n": 50, "replicate": 3})
    >>> replay.sample().X.shape
    (50, 10)
    >>> [result.matches for result in replay.run()]
    [True]
    """

    def __init__(
        self,
        cube: str | os.PathLike[str],
        where: Mapping[str, Any],
        plugins: str | os.PathLike[str] | None = None,
        study: Any = None,
        overrides: Sequence[str] = (),
    ) -> None:
        if study is None and overrides:
            raise InputError("--set changes the study that --study names. Add --study STUDY.")
        if study is not None and plugins is not None:
            raise InputError("--study finds its files beside it. Leave out --plugins.")
        opened, layout = with_layout(open_cube(cube))
        refuse_imported(
            opened.attrs,
            os.fspath(cube),
            "it has no code to replay. `sievelab export` shows the values of each replicate.",
        )
        whole = Layout.from_attrs(opened.attrs)
        self._reported = layout.reported
        self._reported_specs = {name: layout.spec_of(name) for name in layout.reported.values()}
        index = _locate(opened, layout, where)
        row = index.pop("replicate")[0]
        self.replicate = int(opened["replicate"][row])
        levels = {
            axis: [of_one_type(each)[i] for i in index[axis]]
            for axis, each in layout.levels.items()
        }
        first = {axis: found[0] for axis, found in index.items() if axis != "method"}
        self._stored, attrs = opened.isel(first | {"replicate": row}), dated(opened.attrs)
        if study is None:
            self.plan = _recorded_plan(Location.of(cube), attrs, levels, plugins)
        else:
            self.plan = revised_plan(study, overrides, attrs, levels)
        self.label = f"{self.plan.cells[0].label} replicate={self.replicate}"
        self.changes = [each.reason for each in find_conflicts(self.plan, opened.attrs, whole)]

    def sample(self) -> Sample:
        """The replicate's data."""
        with (
            true_source_shown(self.plan),
            pools_allowed(self.plan),
            one_thread_recording_warnings(),
        ):
            return draw_sample(self.plan, self.plan.cells[0], self.replicate)

    def run(self, on_error: OnError | None = None) -> list[Replayed]:
        """Fit the methods, and compare with the cube.

        Parameters
        ----------
        on_error : a function that is called with each exception of the design, a method or a metric

        Returns
        -------
        results : one for each method, with its label in `method`, its new `entry` and the status
            that is `stored`. `matches` says whether the two agree, `differences` names the outputs
            that do not, and `fails` says whether the fit or a metric has failed this time
        """
        jobs = self.plan.cells[0].jobs
        with true_source_shown(self.plan), pools_allowed(self.plan):
            result = run_replicate(self.plan, Task(0, self.replicate, range(len(jobs))), on_error)
        replayed, specs = [], layout_of(self.plan).arrays() | self._reported_specs
        for job, entry in zip(jobs, result.entries.values(), strict=True):
            limit = self.plan.config.time_limit
            if limit and entry.outputs.get("seconds", 0) > limit:
                entry = failed_entry(f"The method passed the time limit of {limit:g} s.")
            entry, stored = entry.renamed(self._reported), self._stored.sel({"method": job.name})
            status = Status(int(stored["status"]))
            notes = read_notes(str(stored[NOTES].values)) if NOTES in stored else {}
            pending = (name for name, note in notes.items() if note.state == MetricState.PENDING)
            skipped = [part for name in pending for part in _parts(name)]
            if status == entry.status:
                skipped += [
                    name
                    for name in {*UNEVENLY_STORED}.intersection(specs, stored)
                    if name not in entry.values or specs[name].is_blank(stored[name].values).all()
                ]
            differences = [
                name
                for name in dict.fromkeys([*self.plan.outputs, *self._reported_specs])
                if name not in ("seconds", "warning", NOTES, DETAILS, LENGTHS, *skipped)
                and name in stored
                and status not in (Status.PENDING, Status.NOT_PLANNED)
                and not _agree(specs[name], entry.values.get(name), stored[name].to_numpy())
            ]
            label = f"{job.name} {describe(job.factors)}".strip()
            states = [note.state for name, note in notes.items() if name in self.plan.metrics]
            had_failed = status == Status.FAILED or MetricState.FAILED in states
            replayed.append(Replayed(label, entry, status, differences, had_failed))
        return replayed


def _parts(metric: str) -> list[str]:
    return [metric, f"{metric}_numerator", f"{metric}_denominator"]


def _locate(cube: xr.Dataset, layout: Layout, where: Mapping[str, Any]) -> dict[str, list[int]]:
    """The indices that `where` picks: one an axis, and one or more methods."""
    levels = layout.levels | {"replicate": cube["replicate"].values.tolist()}
    index = {axis: list(range(len(each))) for axis, each in levels.items()}
    index |= find_levels(where, levels)
    if len(index["replicate"]) > 1:
        raise InputError(f"Add replicate=R to --where, with R from 0 to {layout.replicates - 1}.")
    ids = cube["cell_id"].isel({axis: index[axis] for axis in layout.levels}).to_numpy()
    if not ids.any():
        fixed = {axis: levels[axis][found[0]] for axis, found in index.items() if len(found) == 1}
        raise InputError(f"No part of the study lies at {describe(fixed)}.")
    for dim, axis in enumerate(layout.levels):
        planned = np.flatnonzero([each.any() for each in np.moveaxis(ids, dim, 0)])
        if axis != "method":
            if np.unique(ids.take(planned, dim), axis=dim).shape[dim] > 1:
                listed = ", ".join(name_of(levels[axis][index[axis][i]]) for i in planned)
                raise InputError(f"Add {axis}=LEVEL to --where. Its levels are: {listed}.")
            planned = planned[:1]
        ids, index[axis] = ids.take(planned, dim), [index[axis][i] for i in planned]
    return index


def _recorded_plan(
    location: Location, attrs: dict[str, Any], levels: dict[str, list[Any]], plugins: Any
) -> Plan:
    kept = {key: attrs["config"][key] for key in ("replicates", "seed", "per_variable")}
    kept["paired"] = attrs["designs"][levels["design"][0]].get(PAIRED, [])
    folder = Path(plugins or attrs["plugin_folder"] or ".")
    config = check_config(folder / f"{attrs['study']}.yaml", {}, compose_config(kept, []))
    # The code of a metric that the latest run left out may be gone.
    names = levels | {"metric": [*metric_entries(attrs["config"]["metrics"])]}
    designs, methods, metrics = (
        {
            name: recorded_part(location, group, name, attrs[f"{group}s"][name])
            for name in names[group]
        }
        for group in ("design", "method", "metric")
    )
    every = [*designs.values(), *methods.values(), *metrics.values()]
    records = [attrs[f"{part.group}s"][part.name] for part in every]
    archived = ArchivedFiles(location, [] if plugins else records)
    sources = archived.sources() or load_plugins(folder, every)
    try:
        install_sources(archived.redirected(sources))
        for parts in (designs, methods, metrics):
            for name, part in parts.items():
                parts[name] = replace(_in_this_release(part), moved=archived.data())
        with archived.providing_r():
            designs = {name: each.with_data_loaded() for name, each in designs.items()}
            roster = Roster(designs, methods, metrics, sources)
            install_sources(archived.redirected(roster.for_workers))
            return assemble_plan(config, Grid(levels, []), roster)
    except InputError as error:
        raise InputError(f"{error} If the study's files have moved, use --plugins.") from error


def recorded_part(location: Location, group: str, name: str, record: dict[str, Any]) -> Component:
    """The design, method or metric of a record in this cube."""
    if "pickle" not in record:
        return Component.from_record(group, name, record)
    version = record["reach"].get(PYTHON)
    if version and not platform.python_version().startswith(f"{version}."):
        raise InputError(f"The {group} '{name}' is stored as code of Python {version}. Use that.")
    pickled = read_code(location, record["pickle"])
    try:
        return Component.from_record(group, name, record, pickled)
    except Exception as error:
        raise InputError(
            f"Cannot load the {group} '{name}': {type(error).__name__}: {error}. Install the "
            "packages that the study used."
        ) from error


def _in_this_release(recorded: Component) -> Component:
    """The component with the result version that its built-in code has now, if that is higher."""
    if recorded.version_is_written:
        return recorded
    now = recorded.usual_version()
    is_raised = isinstance(recorded.result_version, int) and recorded.result_version < now
    return replace(recorded, given_version=now) if is_raised else recorded


def _agree(spec: ArraySpec, value: Any, stored: np.ndarray) -> bool:
    expected = np.full(stored.shape, spec.fill, dtype=stored.dtype)
    if spec.dtype == "str":
        return bool(stored == (value or ""))
    if value is not None:
        if np.size(value) > expected.size:
            return False
        expected.reshape(-1)[: np.size(value)] = value
    return bool(np.allclose(expected, stored, _RELATIVE_TOLERANCE, atol=0, equal_nan=True))
