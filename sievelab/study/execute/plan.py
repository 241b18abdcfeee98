"""From a config to a validated plan: the cells to draw, and the methods to fit to each."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, NotApplicableError, unknown_name
from sievelab.core.fit import Fit
from sievelab.core.ids import part_id, seed_id, stable_id
from sievelab.core.levels import LEVELS, describe
from sievelab.core.metric import MetricForm
from sievelab.core.sample import Sample
from sievelab.core.seeding import has_drawn_since_seeding, seeded_globally
from sievelab.cube.layout import Output
from sievelab.cube.limits import check_limit
from sievelab.cube.provenance import PAIRED, RANDOM_WHEN_MADE
from sievelab.study.components import adapters
from sievelab.study.components.component import Component
from sievelab.study.components.data_files import DataLoader
from sievelab.study.components.packing import pack
from sievelab.study.components.plugins import Sources, beside
from sievelab.study.components.roster import Roster, resolve_roster
from sievelab.study.config import catalog
from sievelab.study.config.grid import Grid, read_grid
from sievelab.study.config.settings import EVERYTHING, Config
from sievelab.study.execute import seeds
from sievelab.study.execute.outputs import declare_outputs
from sievelab.study.execute.trials import (
    offered_in_trial,
    warn_of_kept_defaults,
    with_generators_judged,
)

_SETTINGS = ("level", "correction", "n_permutations")
_WORD = re.compile(r"[\w.]+")
_Loaders = dict[str, dict[str, DataLoader]]


@dataclass(frozen=True)
class Job:
    """One method, with its axes set, on one cell's data. It fills each of `positions`."""

    name: str
    factors: dict[str, Any]
    method: adapters.Method
    cell_id: int
    positions: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Cell:
    """One design with its factors set, and the jobs that share its data sets.

    Cells with one `seed_id` share their random numbers.
    """

    name: str
    factors: dict[str, Any]
    design: adapters.Design
    data_id: int
    seed_id: int
    jobs: list[Job] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{self.name} {describe(self.factors)}".strip()

    def draw(self, seed: int, replicate: int) -> Sample:
        """One replicate's data, with no guard. `seed` is the study's."""
        rng = seeds.data_rng(seed, self.seed_id, replicate)
        return self.design.draw(rng, replicate)


@dataclass(frozen=True)
class Plan:
    """All that is needed to compute any replicate of a study."""

    config: Config
    grid: Grid
    cells: list[Cell]
    metrics: dict[str, adapters.Metric]
    outputs: dict[str, Output]
    records: dict[str, dict[str, dict[str, Any]]]
    sources: Sources
    roster: Roster
    r_files: dict[tuple[str, str], list[Any]] = field(default_factory=dict)  # by group and name

    def packed(self) -> bytes:
        """The plan as a pickle, for a process that has `sources` installed."""
        is_python = any(each.held for each in self.roster.components)
        return pack(self, self.roster.sources if is_python else None)

    def pickles(self) -> dict[str, bytes]:
        """The parts that are Python objects, by the keys in their records."""
        held = (each for each in self.roster.components if each.held)
        return {self.records[f"{x.group}s"][x.name]["pickle"]: x.pickled() for x in held}

    @property
    def uses_files(self) -> bool:
        """Whether any part comes from a file of the user's."""
        records = (record for group in self.records.values() for record in group.values())
        return bool(self.sources) or any("code" in record for record in records)

    @cached_property
    def can_run_ahead(self) -> bool:
        """Whether a design is in R, which can compute many replicates for one request."""
        return any(hasattr(cell.design.made, "can_run_ahead") for cell in self.cells)

    def metrics_for(self, fit: Fit, has_reported: bool) -> Mapping[str, adapters.Metric]:
        """The default metrics score a selection, so they pass over a fit with another purpose."""
        if has_reported or fit.estimand_names:
            is_selection = fit.selected is not None and not fit.is_selection_implied
            if not is_selection and self._has_default_metrics:
                return {}
        return self.metrics

    def may_report_a_default_metric(self) -> bool:
        """Whether a method in SimDesign's form has a default metric's name in its code."""
        methods = [x.name for x in self.roster.methods.values() if LEVELS in x.arguments]
        files = [used for name in methods for used in self.r_files["method", name]]
        words = {word for x in files for text in x.texts.values() for word in _WORD.findall(text)}
        return self._has_default_metrics and not words.isdisjoint(self.metrics)

    @cached_property
    def _has_default_metrics(self) -> bool:
        is_built_in = all(metric.self_contained for metric in self.metrics.values())
        return is_built_in and tuple(self.metrics) == catalog.default_metrics()

    def to_recompute(self) -> list[tuple[str, str]]:
        """The parts that `recompute=` names, as (group, name)."""
        asked = self.config.recompute
        return [
            (each.group, each.name)
            for each in self.roster.components
            if self.recompute_word(each.group, each.name) in asked
            or f"{each.group}s.{each.name}" in asked
        ]

    def recompute_word(self, group: str, name: str) -> str:
        """What names a part after `recompute=`. A metric must not take its namesake with it."""
        is_shared = name in (*self.roster.designs, *self.roster.methods, EVERYTHING)
        return f"metrics.{name}" if group == "metric" and is_shared else name

    def check_here(self) -> None:
        """Refuse a part that needs what this machine lacks, for a run on this machine."""
        parts = {("design", cell.name): cell.design.made for cell in self.cells}
        for cell in self.cells:
            parts |= {("method", job.name): job.method.prototype for job in cell.jobs}
        parts |= {("metric", name): metric.function for name, metric in self.metrics.items()}
        for (group, name), part in parts.items():
            try:
                getattr(part, "check_here", lambda: None)()
            except InputError as error:
                raise InputError(f"The {group} '{name}': {error}") from error


def make_plan(config: Config, stored_levels: Mapping[str, list[Any]] | None = None) -> Plan:
    """Check the whole study and lay out its work. Raises `InputError`; computes nothing.

    `stored_levels` are those that its cube has so far, by axis.
    """
    grid = read_grid(config, stored_levels or {})
    for axis in config.paired:
        check_choice("axis in paired:", axis, grid.levels)
    plan = assemble_plan(config, grid, resolve_roster(config, grid))
    if "metrics" in config.written or not plan.may_report_a_default_metric():
        return plan
    config = replace(config, values=config.values | {"metrics": []})
    return assemble_plan(config, grid, replace(plan.roster, metrics={}))


def assemble_plan(config: Config, grid: Grid, roster: Roster, seeded_by: int | None = None) -> Plan:
    """The plan for components that are already resolved. `seeded_by` replaces each `seed_id`."""
    grid = replace(grid, levels=grid.levels | {"design": list(roster.designs)})
    groups = {"designs": roster.designs, "methods": roster.methods, "metrics": roster.metrics}
    loaders = {
        group: {name: DataLoader(each, roster.sources) for name, each in members.items()}
        for group, members in groups.items()
    }
    metrics = {}
    for name, component in roster.metrics.items():
        with _blaming(component, {}), beside(config.file):
            metrics[name] = adapters.make_metric(loaders["metrics"][name].entry_at({}))
        loaders["metrics"][name].note_code(metrics[name].function)
    forms = {name: each.form for name, each in metrics.items()}
    outputs = declare_outputs(forms, list(grid.levels), config.per_variable)
    parts = [EVERYTHING, *(each.name for each in roster.components)]
    for name in config.recompute:
        if name not in (*parts, *(f"{x.group}s.{x.name}" for x in roster.components)):
            raise unknown_name("design, method or metric to recompute:", name, parts)
    with beside(config.file):
        cells = _lay_out_cells(grid, roster, loaders, config, seeded_by)
    records = _records(roster, grid, cells, loaders, config.paired)
    r_files = {
        (part.group, part.name): loaders[f"{part.group}s"][part.name].r_files
        for part in roster.components
    }
    is_in_r = any(files for (group, _), files in r_files.items() if group == "method")
    _check_precision_metric(config, forms, may_be_reported=is_in_r or not forms)
    return Plan(config, grid, cells, metrics, outputs, records, roster.for_workers, roster, r_files)


def _check_precision_metric(
    config: Config, forms: Mapping[str, MetricForm], may_be_reported: bool
) -> None:
    """The names of the numbers that methods report are known only once they have run."""
    scalars = [name for name, form in forms.items() if form.kind != "curve"]
    if not config.precision or (name := config.precision.metric) in scalars:
        return
    if name in forms or not may_be_reported:
        raise unknown_name("precision.metric", name, scalars)


def _lay_out_cells(
    grid: Grid, roster: Roster, loaders: _Loaders, config: Config, seeded_by: int | None
) -> list[Cell]:
    """Group the grid's positions by the data and the fit that they stand for."""
    cells: dict[int, Cell] = {}
    jobs: dict[int, Job] = {}
    methods: dict[int, adapters.Method] = {}
    offers: dict[int, dict[str, None] | None] = {}
    said: set[str] = set()

    # Many positions share a design's or a method's levels. It is typed, since True is not 1.
    @lru_cache(maxsize=None, typed=True)
    def id_of(name: str, /, **levels: Any) -> int:
        return part_id(name, levels)

    for position in grid.positions():
        design, method = roster.designs[position["design"]], roster.methods[position["method"]]
        factors = {axis: position[axis] for axis in design.axes}
        data_id = id_of(design.name, **factors)
        if data_id not in cells:
            seeding = seeded_by or seed_id(design.name, factors, config.paired)
            with _blaming(design, factors), seeded_globally(seeds.build_seed(config.seed, seeding)):
                entry = loaders["designs"][design.name].entry_at(position)
                built = adapters.make_design(entry, partial(seeds.fixed_rng, config.seed, seeding))
                check_limit("numbers in one data set (n times p)", (built.n or 0) * (built.p or 0))
                warn_of_kept_defaults(built, design.name, said)
                built = with_generators_judged(built, design.name, said)
            loaders["designs"][design.name].note_code(built.made)
            cells[data_id] = Cell(design.name, factors, built, data_id, seeding)
        settings = {axis: position[axis] for axis in method.axes}
        method_id = id_of(method.name, **settings)
        cell_id = stable_id(data_id, method_id)
        if cell_id not in jobs:
            with _blaming(method, factors | settings):
                if method_id not in methods:
                    seed = seeds.build_seed(config.seed, method_id)
                    methods[method_id] = _made(loaders["methods"][method.name], position, seed)
                _check_fit(methods[method_id], cells[data_id].design)
                _check_arguments(methods[method_id], cells[data_id], offers)
            jobs[cell_id] = Job(method.name, settings, methods[method_id], cell_id)
            cells[data_id].jobs.append(jobs[cell_id])
        jobs[cell_id].positions.append(position)
    if not cells:
        raise InputError("No part of `cells:` lies in this grid. Change the grid, or set cells=[].")
    return list(cells.values())


def _made(loader: DataLoader, position: dict[str, Any], seed: int) -> adapters.Method:
    with seeded_globally(seed):
        method = adapters.make_method(loader.entry_at(position))
        is_random = has_drawn_since_seeding(seed)
    loader.note_code(method.prototype)
    return replace(method, is_random_when_made=is_random)


def _check_fit(method: adapters.Method, design: adapters.Design) -> None:
    if design.n and design.p and hasattr(method.prototype, "check"):
        with suppress(NotApplicableError):
            method.prototype.check(design.n, design.p)


def _check_arguments(
    method: adapters.Method, cell: Cell, offers: dict[int, dict[str, None] | None]
) -> None:
    """Only a draw shows what a design gives, so one is made if a method needs more than X and y."""
    with suppress(ValueError):
        method.arguments.bind(dict.fromkeys(["X", "y", "family"]))
        return
    if cell.data_id not in offers:
        offers[cell.data_id] = offered_in_trial(cell.design)
    if offered := offers[cell.data_id]:
        method.arguments.bind(offered)


def _records(
    roster: Roster, grid: Grid, cells: list[Cell], loaders: _Loaders, paired: Collection[str]
) -> dict[str, dict[str, dict[str, Any]]]:
    records: dict[str, dict[str, dict[str, Any]]] = {group: {} for group in loaders}
    for group, members in loaders.items():
        for name, loader in members.items():
            by_level = {"data": loader.hashes, "ones": loader.component.ones(grid.levels)}
            by_level["code"] = loader.code
            by_level = {key: found for key, found in by_level.items() if found}
            records[group][name] = loader.component.record(roster.sources) | by_level
    for name, method in {job.name: job.method for cell in cells for job in cell.jobs}.items():
        written = roster.methods[name].arguments
        settings = {key: written.get(key, method.setting(key)) for key in _SETTINGS}
        plain = {k: v for k, v in settings.items() if isinstance(v, int | float | str)}
        records["methods"][name]["settings"] = plain
    for name in {job.name for cell in cells for job in cell.jobs if job.method.is_random_when_made}:
        records["methods"][name][RANDOM_WHEN_MADE] = True
    for name, design in roster.designs.items():
        if shared := sorted({"design", *design.axes}.intersection(paired)):
            records["designs"][name][PAIRED] = shared
    return records


@contextmanager
def _blaming(component: Component, factors: dict[str, Any]) -> Iterator[None]:
    """Say which component and cell a complaint is about."""
    try:
        yield
    except ValueError as error:
        where = f" at {describe(factors)}" if factors else ""
        raise InputError(f"The {component.group} '{component.name}'{where}: {error}") from error
