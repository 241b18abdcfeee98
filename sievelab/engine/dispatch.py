"""Keeping the workers fed: a bounded window of Dask tasks, by default one a replicate."""

import asyncio
import concurrent.futures
import itertools
import math
import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from dask.utils import key_split
from distributed import Client, Future, KilledWorker

from sievelab.core.errors import InputError, RunError
from sievelab.engine.load import Load
from sievelab.engine.sandbox import WorkerClosingError
from sievelab.engine.schedule import Schedule
from sievelab.engine.worker import PlanOnWorker, compute_replicates
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Result, Task

_SECONDS_AHEAD = 2.0
_TASKS_A_THREAD = 4
_WIDEST_WINDOW = 1000
_BYTES_A_FETCH = 32 * 2**20
_MOST_KEYS_CACHED = 5000
_MOST_LOSSES = 10
# Longer than Dask takes to give up a silent worker, whose results cannot be fetched either.
_SECONDS_OF_FAILED_FETCHES = 600.0
_STORED_FITS_MAY_BE_LARGE = {"distributed.admin.large-graph-warning-threshold": "1TB"}


class Dispatcher:
    """Submits a schedule's tasks and collects their results. No call waits for a worker."""

    def __init__(self, client: Client, schedule: Schedule, run: str) -> None:
        self.client, self.schedule, self.plan = client, schedule, schedule.plan
        self.run = run
        self.isolate_all = self.plan.config.time_limit is not None
        self.per_task = self.plan.config.replicates_per_task
        self.running: dict[Future, list[Task]] = {}
        self.load = Load(self.per_task)
        self.again: list[Task] = []
        self.losses: Counter[tuple[int, int]] = Counter()
        self.fetching: concurrent.futures.Future[dict[Future, Any]] | None = None
        self.finish_times: deque[float] = deque(maxlen=_WIDEST_WINDOW)
        self.result_bytes: dict[int, int] = {}  # by cell, of one replicate
        self.serial = itertools.count()
        self.failing_since: float | None = None

    def close(self) -> None:
        """Give up the tasks that are still out."""
        for future in self.running:
            future.release()
        if self.fetching:
            self.fetching.cancel()

    def top_up(self, threads: int) -> None:
        """Submit enough to keep `threads` busy for a few seconds, and no more."""
        while self.finish_times and self.finish_times[0] < time.monotonic() - _SECONDS_AHEAD:
            self.finish_times.popleft()
        self.load.advise(threads, self.schedule.remaining)
        window = _TASKS_A_THREAD * max(threads, 4) + len(self.finish_times)
        room = window - len(self.running)
        # Submitting costs less in batches.
        fresh = self.schedule.take(room * self.per_task) if room >= window // 4 else []
        # What is left at the end, or before a precision check, is shared among the threads.
        size = min(self.per_task, max(math.ceil(len(fresh) / max(min(threads, room), 1)), 1))
        batches = [[task] for task in self.again]
        batches += [fresh[first : first + size] for first in range(0, len(fresh), size)]
        self.again = []
        if batches:
            orders = [self._order(batch) for batch in batches]
            keys = [self._key(batch) for batch in batches]
            # Dask favours earlier calls by itself, so the schedule's order is kept.
            with dask.config.set(_STORED_FITS_MAY_BE_LARGE):
                futures = self.client.map(
                    compute_replicates, orders, key=keys, pure=False, fifo_timeout="0ms"
                )
            self.running.update(zip(futures, batches, strict=True))
            if key_split.cache_info().currsize > _MOST_KEYS_CACHED:
                key_split.cache_clear()  # it would keep the names of 100,000 ended tasks

    def collect(self, patience: float) -> list[Result]:
        """The results of the tasks that have ended, if they arrive within `patience` seconds."""
        if self.fetching is None:
            ended = self._next_to_fetch()
            if not ended:
                return []
            loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
            self.fetching = asyncio.run_coroutine_threadsafe(self._fetch(ended), loop)
        if not concurrent.futures.wait([self.fetching], patience).done:
            return []
        fetched, self.fetching = self.fetching.result(), None
        results: list[Result] = []
        for future, outcome in fetched.items():
            batch = self.running.pop(future)
            future.release()
            if isinstance(outcome, bytes):
                found, seconds = pickle.loads(outcome)
                self.finish_times.append(time.monotonic())
                self.load.add(len(found), seconds)
                self.result_bytes |= {task.cell: len(outcome) // len(batch) for task in batch}
                results += map(self._accept, found)
            else:
                for task in batch:
                    self._run_again(task, outcome)
        return results

    def _next_to_fetch(self) -> list[Future]:
        """Tasks that have ended, oldest first. What would swell the driver waits on the workers."""
        ended, nbytes = [], 0
        unknown = max(self.result_bytes.values(), default=0)
        for future, batch in self.running.items():
            if future.done() and nbytes < _BYTES_A_FETCH:
                ended.append(future)
                nbytes += sum(self.result_bytes.get(task.cell, unknown) for task in batch)
        return ended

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
            if not gathering.cancelled():
                self._note_fetch(gathering.exception())
                if gathering.exception() is None:
                    outcomes.update(zip(finished, gathering.result(), strict=True))
        finally:
            gathering.cancel()
        return outcomes

    def _note_fetch(self, error: BaseException | None) -> None:
        """A fetch that fails is tried again, but not for ever."""
        now = time.monotonic()
        self.failing_since = None if error is None else self.failing_since or now
        if self.failing_since and now - self.failing_since > _SECONDS_OF_FAILED_FETCHES:
            raise RunError(
                f"Finished results cannot be fetched from the cluster ({type(error).__name__}: "
                f"{error}). Check the connection to the scheduler, and run the same command to "
                "resume."
            )

    def _accept(self, result: Result) -> Result:
        # Once one method is known to crash, sparing the workers is worth the sandbox's cost.
        if not self.isolate_all and (result.task.cell, result.task.replicate) in self.losses:
            self.isolate_all = any(entry.crashed for entry in result.entries.values())
        return result

    def _run_again(self, task: Task, error: BaseException) -> None:
        """A task that lost its worker runs again alone, in a sandbox, which finds any culprit."""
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

    def _order(self, batch: list[Task]) -> bytes:
        isolated = self.isolate_all or (batch[0].cell, batch[0].replicate) in self.losses
        return pickle.dumps((self.run, batch, isolated))

    def _key(self, batch: list[Task]) -> str:
        """The dashboard groups tasks by the part before the first dash: the design."""
        name, _, factors = self.plan.cells[batch[0].cell].label.partition(" ")
        more = f" and {len(batch) - 1} more" if len(batch) > 1 else ""
        where = f"{factors} replicate={batch[0].replicate}{more}".strip()
        return f"{name}-{where}-{self.run[-6:]}{next(self.serial)}"


@contextmanager
def on_workers(client: Client, plan: Plan) -> Iterator[str]:
    """Keep a plan on every worker within the block, under the name that this gives."""
    plugin = PlanOnWorker(f"sievelab-{uuid.uuid4().hex[:6]}", plan)
    client.register_plugin(plugin)
    try:
        yield plugin.name
    finally:
        with suppress(Exception):  # The cluster may be gone. A slow one goes on without us.
            client.sync(client.unregister_worker_plugin, plugin.name, callback_timeout=2)


def task_error(error: BaseException) -> BaseException:
    """What to raise for a task that a worker could not run."""
    if isinstance(error, InputError | RunError):
        return error
    explained = RunError(f"A worker could not run a task: {type(error).__name__}: {error}")
    explained.__cause__ = error
    return explained
