"""A driver that Slurm or Kubernetes starts again, with the same arguments, resumes.

With `recompute=` it would discard its own work each time. So the files in deploy/ name their job
in SIEVELAB_JOB, and a file beside the cube says which job has done its discarding.
"""

import os
from contextlib import suppress
from dataclasses import replace

from sievelab.cube.location import Location
from sievelab.study.execute.plan import Plan


def without_repeated_recompute(plan: Plan, location: Location) -> Plan:
    """The plan, less a `recompute=` that this job has carried out before."""
    if note := _note(plan):
        with suppress(FileNotFoundError), location.reaching():
            if location.filesystem.cat_file(_path(location)) == note:
                return replace(plan, config=replace(plan.config, recompute=()))
    return plan


def note_recompute(plan: Plan, location: Location) -> None:
    """Call once the results that the plan names are discarded."""
    if note := _note(plan):
        with location.writing():
            location.filesystem.pipe_file(_path(location), note)


def _note(plan: Plan) -> bytes | None:
    job, names = os.environ.get("SIEVELAB_JOB"), plan.config.recompute
    return f"{job} recompute={','.join(names)}\n".encode() if job and names else None


def _path(location: Location) -> str:
    return f"{location.path}.recomputed"
