"""What runs on a Dask worker: the plan arrives once, and each task names one replicate of it."""

import ctypes
import hashlib
import pickle
import platform
import threading
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import WorkerPlugin, get_worker

import sievelab
from sievelab.engine.sandbox import Sandbox
from sievelab.errors import InputError, RunError
from sievelab.garbage import collection_paused
from sievelab.study.plan import Plan
from sievelab.study.plugins import install_sources
from sievelab.study.replicate import Task, run_replicate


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
        try:
            return cls(plan.sources, cloudpickle.dumps(plan))
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to the workers: {error}. A design or method must not "
                "keep an open file, a lock or the like; open it in draw() or fit()."
            ) from error

    @collection_paused()
    def unpack(self) -> Plan:
        _keep_freed_memory()
        install_sources(self.sources)
        plan: Plan = pickle.loads(self.pickled)
        return plan


def _keep_freed_memory() -> None:
    """Dask tells glibc to hand freed memory back at once, and every replicate then pays page
    faults for its arrays: up to half as much time again."""
    trim_threshold, mmap_threshold = -1, -3
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(trim_threshold, 128 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 * 2**20)


class PlanOnWorker(WorkerPlugin):
    """Holds a run's plan on every worker, those that join later included."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name = name
        self.version = code_version()
        self.packed = PackedPlan.of(plan)
        self.sandboxes: dict[int, Sandbox] = {}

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

    def teardown(self, worker: Any) -> None:
        for sandbox in list(self.sandboxes.values()):
            sandbox.close()


def compute_replicate(order: bytes) -> bytes:
    """The Dask task. Both ways it passes bytes, which Dask does not search or copy piecemeal."""
    run, cell, replicate, jobs, isolated = pickle.loads(order)
    held = _held(run)
    task = Task(cell, replicate, jobs)
    result = held.sandbox().run(task) if isolated else run_replicate(held.plan, task)
    return pickle.dumps(result, pickle.HIGHEST_PROTOCOL)


def load_plan(run: str) -> None:
    """A Dask task that fails if this worker could compute no replicate of the run."""
    _ = _held(run).plan


def _held(run: str) -> PlanOnWorker:
    held = get_worker().plugins[run]
    if not isinstance(held, PlanOnWorker):
        raise RunError("The worker's copy of the study is missing. Run the same command again.")
    return held
