"""What runs on a Dask worker: the plan arrives once, and each task brings an order."""

import hashlib
import json
import pickle
import threading
from collections import defaultdict
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, cast

from distributed import WorkerPlugin, get_worker
from numcodecs import Zstd

import sievelab
from sievelab.core.errors import InputError, RunError
from sievelab.engine.orders import Compute, Order, Stopwatch, carry_out, computing_here
from sievelab.engine.packed_plan import PackedPlan
from sievelab.engine.records import Encoding
from sievelab.engine.sandbox import Sandbox
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task
from sievelab.study.execute.shortcut import Draft
from sievelab.study.isolation.turns import seconds_waited

# About what it costs to start a process that has loaded the study.
SECONDS_WORTH_A_PROCESS = 5.0
_SHORTEST_STEP_REPORTED = 1.0
_ZSTD = Zstd(level=1)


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


class PlanOnWorker(WorkerPlugin):
    """Holds a run's plan on every worker, those that join later included.

    The worker's heartbeat carries its long steps, as a metric of this name. Without an `encoding`,
    the plan is only there to be loaded.
    """

    def __init__(self, name: str, plan: Plan, encoding: Encoding | None) -> None:
        self.name, self.encoding = name, encoding
        self.version = code_version()
        self.packed = PackedPlan.of(plan)
        self.sandboxes: dict[int, Sandbox] = {}
        self.waited: dict[int, float] = {}
        self.stopwatches: dict[int, Stopwatch] = defaultdict(Stopwatch)

    def setup(self, worker: Any) -> None:
        worker.metrics[self.name] = self._long_steps

    def _long_steps(self, worker: Any) -> str:
        steps = filter(None, (watch.step() for watch in list(self.stopwatches.values())))
        return json.dumps([step for step in steps if step.seconds > _SHORTEST_STEP_REPORTED])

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

    def compute(
        self, isolated: bool, stopwatch: Stopwatch, here: Compute, task: Task
    ) -> Result | Draft:
        """Threads take turns at the user's code. One that has waited long gets its own process."""
        thread = threading.get_ident()
        if isolated or self.waited.get(thread, 0) > SECONDS_WORTH_A_PROCESS:
            return self.sandbox().run(task, stopwatch)
        before = seconds_waited()
        result = here(task)
        self.waited[thread] = self.waited.get(thread, 0) + seconds_waited() - before
        return result

    def teardown(self, worker: Any) -> None:
        worker.metrics.pop(self.name, None)
        for sandbox in list(self.sandboxes.values()):
            sandbox.close()


def sealed(run: str, order: Order, isolated: bool) -> bytes:
    """The argument of `compute_replicates`. It is compressed for the sake of stored fits."""
    return bytes(_ZSTD.encode(pickle.dumps((run, order, isolated), pickle.HIGHEST_PROTOCOL)))


def compute_replicates(content: bytes) -> bytes:
    """The Dask task, which gives a pickled `Delivery`.

    Both ways it passes bytes, which Dask does not search or copy piecemeal.
    """
    run, order, isolated = pickle.loads(_ZSTD.decode(content))
    held = _held(run)
    stopwatch = held.stopwatches[threading.get_ident()]
    compute = partial(
        held.compute, isolated, stopwatch, computing_here(held.plan, order, stopwatch)
    )
    delivery = carry_out(order, cast(Encoding, held.encoding), stopwatch, compute)
    return pickle.dumps(delivery, pickle.HIGHEST_PROTOCOL)


def load_plan(run: str) -> None:
    """A Dask task that fails if this worker could compute no replicate of the run."""
    _ = _held(run).plan


def _held(run: str) -> PlanOnWorker:
    held = get_worker().plugins[run]
    if not isinstance(held, PlanOnWorker):
        raise RunError("The worker's copy of the study is missing. Run the same command again.")
    return held
