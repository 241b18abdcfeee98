"""Keeping the workers fed: a bounded window of Dask tasks, one a replicate."""

import asyncio
import concurrent.futures
import itertools
import pickle
import time
import uuid
from collections import Counter, deque
from contextlib import suppress
from typing import Any

from dask.utils import key_split
from distributed import Client, Future, KilledWorker

from sievelab.engine.sandbox import CRASHED, WorkerClosingError
from sievelab.engine.schedule import Schedule
from sievelab.engine.worker import PlanOnWorker, compute_replicate
from sievelab.errors import InputError, RunError
from sievelab.study.replicate import Result, Task

_SECONDS_AHEAD = 2.0
_TASKS_A_THREAD = 4
_WIDEST_WINDOW = 1000
_MOST_KEYS_CACHED = 5000
_MOST_LOSSES = 10


class Dispatcher:
    """Submits a schedule's tasks and collects their results. No call waits for a worker."""

    def __init__(self, client: Client, schedule: Schedule) -> None:
        self.client, self.schedule, self.plan = client, schedule, schedule.plan
        self.run = uuid.uuid4().hex[:6]
        self.plugin = PlanOnWorker(f"sievelab-{self.run}", self.plan)
        self.isolate_all = self.plan.config.time_limit is not None
        self.running: dict[Future, Task] = {}
        self.again: list[Task] = []
        self.losses: Counter[tuple[int, int]] = Counter()
        self.fetching: concurrent.futures.Future[dict[Future, Any]] | None = None
        self.finish_times: deque[float] = deque(maxlen=_WIDEST_WINDOW)
        self.serial = itertools.count()

    def __enter__(self) -> "Dispatcher":
        self.client.register_plugin(self.plugin)
        return self

    def __exit__(self, *_: object) -> None:
        for future in self.running:
            future.release()
        if self.fetching:
            self.fetching.cancel()
        withdraw(self.client, self.plugin)

    def top_up(self, threads: int) -> None:
        """Submit enough to keep `threads` busy for a few seconds, and no more."""
        while self.finish_times and self.finish_times[0] < time.monotonic() - _SECONDS_AHEAD:
            self.finish_times.popleft()
        window = _TASKS_A_THREAD * max(threads, 4) + len(self.finish_times)
        room = window - len(self.running)
        # Submitting costs less in batches.
        tasks = self.again + (self.schedule.take(room) if room >= window // 4 else [])
        self.again = []
        if tasks:
            orders = [self._order(task) for task in tasks]
            keys = [self._key(task) for task in tasks]
            # Dask favours earlier calls by itself, so the schedule's order is kept.
            futures = self.client.map(
                compute_replicate, orders, key=keys, pure=False, fifo_timeout="0ms"
            )
            self.running.update(zip(futures, tasks, strict=True))
            if key_split.cache_info().currsize > _MOST_KEYS_CACHED:
                key_split.cache_clear()  # it would keep the names of 100,000 ended tasks

    def collect(self, patience: float) -> list[Result]:
        """The results of the tasks that have ended, if they arrive within `patience` seconds."""
        if self.fetching is None:
            ended = [future for future in self.running if future.done()]
            if not ended:
                return []
            loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
            self.fetching = asyncio.run_coroutine_threadsafe(self._fetch(ended), loop)
        if not concurrent.futures.wait([self.fetching], patience).done:
            return []
        fetched, self.fetching = self.fetching.result(), None
        results = []
        for future, outcome in fetched.items():
            task = self.running.pop(future)
            future.release()
            if isinstance(outcome, bytes):
                results.append(self._accept(pickle.loads(outcome)))
            else:
                self._run_again(task, outcome)
        return results

    async def _fetch(self, futures: list[Future]) -> dict[Future, Any]:
        """Each future's bytes or error. One whose worker has just died is left for later."""
        outcomes: dict[Future, Any] = {}
        for future in futures:
            if future.status in ("error", "cancelled"):
                error = getattr(future._state, "exception", None)
                outcomes[future] = error or concurrent.futures.CancelledError()
        finished = [future for future in futures if future.status == "finished"]
        gathering = asyncio.ensure_future(self.client.gather(finished, asynchronous=True))
        try:
            while not (await asyncio.wait([gathering], timeout=1))[0]:
                if any(future.status != "finished" for future in finished):
                    return outcomes
            if not gathering.cancelled() and gathering.exception() is None:
                outcomes.update(zip(finished, gathering.result(), strict=True))
        finally:
            gathering.cancel()
        return outcomes

    def _accept(self, result: Result) -> Result:
        self.finish_times.append(time.monotonic())
        # Once one method is known to crash, sparing the workers is worth the sandbox's cost.
        if not self.isolate_all and (result.task.cell, result.task.replicate) in self.losses:
            errors = (each.values.get("error", "") for each in result.entries.values())
            self.isolate_all = any(CRASHED in error for error in errors)
        return result

    def _run_again(self, task: Task, error: BaseException) -> None:
        """A task that lost its worker runs again in a sandbox, which finds any culprit."""
        if not isinstance(
            error, KilledWorker | WorkerClosingError | concurrent.futures.CancelledError
        ):
            raise task_error(error)
        self.losses[task.cell, task.replicate] += 1
        if self.losses[task.cell, task.replicate] > _MOST_LOSSES:
            raise RunError(
                f"Replicate {task.replicate} of {self.plan.cells[task.cell].label} lost its worker "
                f"{_MOST_LOSSES} times. The workers may need more memory or a longer lifetime. "
                f"The last error was: {error}"
            )
        self.again.append(task)

    def _order(self, task: Task) -> bytes:
        isolated = self.isolate_all or (task.cell, task.replicate) in self.losses
        return pickle.dumps((self.plugin.name, task.cell, task.replicate, task.jobs, isolated))

    def _key(self, task: Task) -> str:
        """The dashboard groups tasks by the part before the first dash: the design."""
        name, _, factors = self.plan.cells[task.cell].label.partition(" ")
        where = f"{factors} replicate={task.replicate}".strip()
        return f"{name}-{where}-{self.run}{next(self.serial)}"


def withdraw(client: Client, plugin: PlanOnWorker) -> None:
    """Take a plan off the workers."""
    with suppress(Exception):  # the cluster may be gone
        client.sync(client.unregister_worker_plugin, plugin.name, callback_timeout=5)


def task_error(error: BaseException) -> BaseException:
    """What to raise for a task that a worker could not run."""
    if isinstance(error, InputError | RunError):
        return error
    explained = RunError(f"A worker could not run a task: {type(error).__name__}: {error}")
    explained.__cause__ = error
    return explained
