"""A cluster of processes on this machine, which listens on loopback only."""

import logging
import math
import os
import signal
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from tempfile import TemporaryDirectory
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, WorkerPlugin

from sievelab.core.schema import Count, Port, Positive, check_fields
from sievelab.engine.clusters.base import DASK_SETTINGS, LOOPBACK, Connection
from sievelab.engine.clusters.head_start import start_method
from sievelab.engine.clusters.late_dashboard import plot_when_visited

_LOOKS_BEFORE_REPLACING = 3
# The scheduler shares these cores with the workers. They get all tasks up front and report in
# batches, which halves what a task costs.
_LOCAL_SETTINGS = {
    "distributed.scheduler.worker-saturation": math.inf,
    "distributed.scheduler.active-memory-manager.start": False,
}
_PAUSE_A_WAITING_TASK, _LONGEST_PAUSE = 0.01, 0.5


@dataclass(frozen=True)
class Local:
    """`workers` processes of one thread each; by default one a core."""

    workers: Count | None = None
    dashboard_port: Port = 8787
    wait: Positive = 300

    def __post_init__(self) -> None:
        check_fields(self, "cluster.")

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            starting = {"distributed.worker.multiprocessing-method": start_method.get()}
            stack.enter_context(dask.config.set(DASK_SETTINGS | _LOCAL_SETTINGS | starting))
            stack.enter_context(_main_script_not_rerun())
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Port .* is already in use|Setting `dashboard`")
                cluster = LocalCluster(
                    n_workers=self.workers or CPU_COUNT,
                    threads_per_worker=1,
                    host=LOOPBACK,
                    dashboard_address=f"{LOOPBACK}:{self.dashboard_port}",
                    worker_dashboard_address=None,  # it would cost each worker a Bokeh import
                    memory_limit=0,  # Dask would pause a worker that holds no results to drop
                    local_directory=stack.enter_context(
                        TemporaryDirectory(ignore_cleanup_errors=True)
                    ),
                    silence_logs=logging.CRITICAL,
                    plugins=[_LocalWorker()],
                    scheduler_kwargs={"dashboard": False},
                )
            stack.enter_context(cluster)
            plot_when_visited(cluster.scheduler)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            stack.callback(_end_workers, cluster)
            explain = "Their processes end as they start; memory may be short."
            yield Connection(
                client, self.wait, lambda: explain, _Reviver(cluster), may_differ=False
            )


class _Reviver:
    """A nanny restarts a dead worker, but gives up if the new one dies while starting."""

    def __init__(self, cluster: Any) -> None:
        self.cluster = cluster
        self.looks_dead: Counter[Any] = Counter()

    def __call__(self, has_workers: bool, remaining: int) -> None:
        for name, nanny in list(self.cluster.workers.items()):
            self.looks_dead[name] = 0 if nanny.is_alive() else self.looks_dead[name] + 1
            if self.looks_dead[name] > _LOOKS_BEFORE_REPLACING:
                self.looks_dead[name] = 0
                self.cluster.loop.add_callback(self._replace, name)

    async def _replace(self, name: Any) -> None:
        with suppress(Exception):  # a later look tries again
            await self.cluster.workers.pop(name).close()
        with suppress(Exception):
            await self.cluster._correct_state()


class _LocalWorker(WorkerPlugin):
    def setup(self, worker: Any) -> None:
        self._worker = worker
        os.dup2(2, 1)  # what a method prints must not mix with the results
        # A terminal sends Ctrl-C to every process of the run, and it is the driver's to handle.
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        """A worker with much in hand is in no hurry to report."""
        if finish == "executing":
            pause = _PAUSE_A_WAITING_TASK * (1 + len(self._worker.state.ready))
            self._worker.batched_stream.interval = min(pause, _LONGEST_PAUSE)


def _end_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value by now, and a polite close would wait for a running fit."""
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)  # it notes each cut link
    for nanny in cluster.workers.values():
        if (process := nanny.process and nanny.process.process) is not None:
            nanny.status = type(nanny.status).closing_gracefully  # or the nanny would restart it
            cluster.sync(process.kill)


@contextmanager
def _main_script_not_rerun() -> Iterator[None]:
    """Let a script call `sievelab.run` without an `if __name__ == "__main__"` guard.

    A spawned process imports the main script again, unless that module is named `__main__`.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
