"""What a run would cost, from a short pilot in this process. Writes nothing."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import Zstd

from sievelab.cube.layout import Layout, Status
from sievelab.cube.location import Location
from sievelab.cube.structure import outdated_parts
from sievelab.engine.clusters.base import make_cluster
from sievelab.study.components.routing import describe_routing
from sievelab.study.execute.notes import FAILED, NOTES, read_notes
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task, run_replicate

_PILOT_SECONDS = 10.0
_FEWEST_PILOT_TASKS = 8


@dataclass(frozen=True)
class Forecast:
    """The size of a whole study. `core_hours` and `stored_bytes` are estimates from the pilot.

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


def forecast(plan: Plan) -> Forecast:
    """Check all that a run would check, then time replicates of cells picked at random."""
    make_cluster(plan.config.values["cluster"])
    location = Location.of(plan.config.out)
    outdated_parts(location, plan, location.read_attrs())
    plan.packed()  # refuses a part that could not be sent to the workers
    order = np.random.default_rng(0).permutation(len(plan.cells)).tolist()
    rounds = -(-_FEWEST_PILOT_TASKS // len(order))
    tasks = [Task(c, r, range(len(plan.cells[c].jobs))) for r in range(rounds) for c in order]
    run_replicate(plan, tasks[0])  # loads the kernels, which a run does once
    results: list[Result] = []
    start = time.perf_counter()
    for task in tasks:
        results.append(run_replicate(plan, task))
        if (seconds := time.perf_counter() - start) > _PILOT_SECONDS:
            break
    replicates = plan.config.replicates
    count = len(plan.cells) * replicates
    entries = [entry for result in results for entry in result.entries.values()]
    errors = [each.values["error"] for each in entries if each.status == Status.FAILED]
    notes = (x for each in entries for x in read_notes(each.values.get(NOTES) or "").items())
    errors += [f"The metric '{name}' {why}" for name, why in notes if why.startswith(FAILED)]
    return Forecast(
        cells=len(plan.cells),
        tasks=count,
        fits=replicates * sum(len(cell.jobs) for cell in plan.cells),
        sizes={dim: size for dim, size in Layout.of_plan(plan).sizes.items() if size},
        stored_bytes=count * float(np.mean([_stored_bytes(plan, each) for each in results])),
        core_hours=count * seconds / len(results) / 3600,
        pilot_tasks=len(results),
        pilot_errors=list(dict.fromkeys(errors)),
        routing=describe_routing(plan.roster.routing),
    )


def _stored_bytes(plan: Plan, result: Result) -> int:
    jobs = plan.cells[result.task.cell].jobs
    raw = b"".join(
        np.asarray(_as_stored(entry.values.get(name))).tobytes()
        for name in plan.outputs
        for entry in result.entries.values()
    )
    copies = sum(len(job.positions) for job in jobs) / len(jobs)
    return round(len(Zstd(level=1).encode(raw)) * copies)


def _as_stored(value: Any) -> Any:
    return value.encode() if isinstance(value, str) else b"" if value is None else value
