"""What a run would cost, from a short pilot in this process. Writes nothing."""

import itertools
import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from sievelab.core.entry import Entry, MetricState, Status
from sievelab.core.metric import is_reported_key
from sievelab.cube.layout import Index
from sievelab.cube.location import Location
from sievelab.cube.revising.reported import output_for
from sievelab.cube.schema import Schema
from sievelab.engine.clusters.base import make_cluster
from sievelab.engine.footprint import Footprint, footprint
from sievelab.study.components.routing import describe_routing
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task, run_replicate
from sievelab.study.storing.outdated import outdated_parts
from sievelab.study.storing.schemas import schema_of

_PILOT_SECONDS = 10.0
_FEWEST_PILOT_TASKS = 8
# How well results compress shows only in many, which a quick study can afford.
_QUICK_SECONDS, _QUICK_TASKS = 1.0, 100


@dataclass(frozen=True)
class Forecast:
    """The size of a whole study. `core_hours`, `stored_bytes` and `files` are from a pilot.

    `routing` says, by axis, which designs and methods get it.
    """

    cells: int
    tasks: int
    fits: int
    sizes: dict[str, int]
    stored_bytes: float
    core_hours: float
    pilot_tasks: int
    pilot_errors: list[str]
    routing: dict[str, str] = field(default_factory=dict)
    files: int = 0


def forecast(plan: Plan) -> Forecast:
    """Check all that a run would check, then time replicates of cells picked at random."""
    make_cluster(plan.config.values["cluster"])
    location = Location.of(plan.config.out)
    outdated_parts(location, plan, location.read_attrs())
    plan.packed()  # refuses a part that could not be sent to the workers
    results, seconds = _pilot(plan)
    replicates, schema = plan.config.replicates, schema_of(plan, {})
    count, size = len(plan.cells) * replicates, _footprint(plan, schema, results)
    entries = [entry for result in results for entry in result.entries.values()]
    return Forecast(
        cells=len(plan.cells),
        tasks=count,
        fits=replicates * sum(len(cell.jobs) for cell in plan.cells),
        sizes={dim: length for dim, length in schema.layout.sizes.items() if length},
        stored_bytes=size.bytes,
        core_hours=count * seconds / len(results) / 3600,
        pilot_tasks=len(results),
        pilot_errors=_errors(entries),
        routing=describe_routing(plan.roster.routing),
        files=size.files,
    )


def _pilot(plan: Plan) -> tuple[list[Result], float]:
    """Some replicates' results, packed, and the seconds that they took."""
    order = np.random.default_rng(0).permutation(len(plan.cells)).tolist()
    enough = len(order) * math.ceil(_FEWEST_PILOT_TASKS / len(order))
    most = max(enough, min(_QUICK_TASKS, len(order) * plan.config.replicates))
    tasks = [
        Task(cell, number // len(order), range(len(plan.cells[cell].jobs)))
        for number, cell in zip(range(most), itertools.cycle(order))
    ]
    run_replicate(plan, tasks[0])  # loads the kernels, which a run does once
    results: list[Result] = []
    start = time.perf_counter()
    for task in tasks:
        results.append(run_replicate(plan, task).packed())
        seconds = time.perf_counter() - start
        if seconds > (_PILOT_SECONDS if len(results) < enough else _QUICK_SECONDS):
            break
    return results, seconds


def _errors(entries: list[Entry]) -> list[str]:
    errors = [entry.error for entry in entries if entry.status == Status.FAILED]
    for entry in entries:
        failed = {k: note for k, note in entry.notes.items() if note.state == MetricState.FAILED}
        errors += [f"The metric '{name}' {note}" for name, note in failed.items()]
    return list(dict.fromkeys(errors))


def _footprint(plan: Plan, schema: Schema, results: list[Result]) -> Footprint:
    copies = schema.copies()
    widths: dict[Index, int] = {}
    for cell in plan.cells:
        positions = (position for job in cell.jobs for position in copies[job.cell_id])
        widths |= {position[:-1]: int(cell.design.p or 0) for position in positions}
    trials: list[tuple[Index, dict[int, Entry]]] = []
    for result in results:
        jobs = plan.cells[result.task.cell].jobs
        place = copies[jobs[0].cell_id][0][:-1]
        by_method = {
            position[-1]: entry
            for job, entry in result.entries.items()
            for position in copies[jobs[job].cell_id]
            if position[:-1] == place
        }
        trials.append((place, by_method))
    keys = {key for _, entries in trials for entry in entries.values() for key in entry.outputs}
    reported = {key: output_for(key) for key in keys if is_reported_key(key)}
    layout = replace(schema.layout, outputs=schema.layout.outputs | reported)
    return footprint(replace(schema, layout=layout), widths, trials)
