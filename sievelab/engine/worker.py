"""What runs on a Dask worker: the plan arrives once, and each task names replicates of it."""

import hashlib
import pickle
import threading
import time
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from distributed import WorkerPlugin, get_worker

import sievelab
from sievelab.core.errors import InputError, RunError
from sievelab.core.runtime.allocator import keep_freed_memory
from sievelab.core.runtime.garbage import collection_paused
from sievelab.engine.sandbox import Sandbox
from sievelab.study.components.plugins import install_sources
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task, run_replicate
from sievelab.study.execute.surroundings import ONE_THREAD
from sievelab.study.in_process import allow_pools_in_worker
from sievelab.study.isolation.turns import seconds_waited

# About what it costs to start a process that has loaded the study.
SECONDS_WORTH_A_PROCESS = 5.0


@cache
def code_version() -> str:
    """The release, with a hash of the source: two checkouts of one release can differ."""
    digest = hashlib.sha256()
    for path in sorted(Path(sievelab.__file__).parent.rglob("*.py")):
        digest.update(path.read_text(encoding="utf-8").encode())
    return f"{sievelab.__version__} (source {digest.hexdigest()[:8]})"


def refuse_other_version(worker: str, found: str, expected: str) -> None:
    """Results from two versions must not meet in one cube."""
    if found != expected:
        raise InputError(
            f"The worker {worker} has sievelab version {found}, and the driver has {expected}. "
            "Install the same version on both, and run the same command again."
        )


@dataclass(frozen=True)
class PackedPlan:
    """A plan as bytes, behind the users' files that are needed to unpack it."""

    sources: Any
    pickled: bytes

    @classmethod
    def of(cls, plan: Plan) -> "PackedPlan":
        return cls(plan.sources, plan.packed())

    @collection_paused()
    def unpack(self) -> Plan:
        keep_freed_memory()
        install_sources(self.sources)
        plan: Plan = pickle.loads(self.pickled)
        allow_pools_in_worker(plan)
        for method in (job.method.prototype for cell in plan.cells for job in cell.jobs):
            if hasattr(method, "announce_kernels"):
                method.announce_kernels()
        return plan


class PlanOnWorker(WorkerPlugin):
    """Holds a run's plan on every worker, those that join later included."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name = name
        self.version = code_version()
        self.packed = PackedPlan.of(plan)
        self.sandboxes: dict[int, Sandbox] = {}
        self.waited: dict[int, float] = {}

    @cached_property
    def plan(self) -> Plan:
        """Unpacked by the first task, so that slow imports do not hold up the heartbeat."""
        address = get_worker().address
        refuse_other_version(address, code_version(), self.version)
        try:
            return self.packed.unpack()
        except Exception as error:
            raise RunError(
                f"The worker {address} cannot load the study: {type(error).__name__}: {error}. "
                "Install the packages that the study uses on the workers too."
            ) from error

    def sandbox(self) -> Sandbox:
        """This thread's sandbox."""
        thread = threading.get_ident()
        if thread not in self.sandboxes:
            self.sandboxes[thread] = Sandbox(self.packed, self.plan.config.time_limit)
        return self.sandboxes[thread]

    def compute(self, task: Task, isolated: bool) -> Result:
        """Threads take turns at the user's code. One that has waited long gets its own process."""
        thread = threading.get_ident()
        if isolated or self.waited.get(thread, 0) > SECONDS_WORTH_A_PROCESS:
            return self.sandbox().run(task)
        before = seconds_waited()
        result = run_replicate(self.plan, task)
        self.waited[thread] = self.waited.get(thread, 0) + seconds_waited() - before
        return result

    def teardown(self, worker: Any) -> None:
        for sandbox in list(self.sandboxes.values()):
            sandbox.close()


def compute_replicates(order: bytes) -> bytes:
    """The Dask task. Both ways it passes bytes, which Dask does not search or copy piecemeal.

    It returns the results, and the seconds that they took.
    """
    run, tasks, isolated = pickle.loads(order)
    held = _held(run)
    _, start = held.plan, time.perf_counter()  # loading the plan is no part of a replicate's time
    with ONE_THREAD:  # Once for all of them.
        results = [held.compute(task, isolated).packed() for task in tasks]
    return pickle.dumps((results, time.perf_counter() - start), pickle.HIGHEST_PROTOCOL)


def load_plan(run: str) -> None:
    """A Dask task that fails if this worker could compute no replicate of the run."""
    _ = _held(run).plan


def _held(run: str) -> PlanOnWorker:
    held = get_worker().plugins[run]
    if not isinstance(held, PlanOnWorker):
        raise RunError("The worker's copy of the study is missing. Run the same command again.")
    return held
