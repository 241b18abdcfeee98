"""Orders as Dask tasks: submitting them, fetching their deliveries, and repeating lost ones."""

import asyncio
import concurrent.futures
import itertools
import pickle
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import dask
from dask.utils import key_split
from distributed import Client, Future, KilledWorker

from sievelab.core.errors import InputError, RunError
from sievelab.engine.orders import Delivery, Order, Span
from sievelab.engine.records import Encoding
from sievelab.engine.sandbox import WorkerClosingError
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.worker import PlanOnWorker, compute_replicates, sealed
from sievelab.study.execute.plan import Plan

_BYTES_A_FETCH = 32 * 2**20
_MOST_KEYS_CACHED = 5000
_MOST_LOSSES = 10
# A lost batch that is longer than this may be what its worker's lifetime has no room for.
_LONGEST_BATCH_REPEATED = 10.0
_MOST_SECONDS_ORDERING = 0.25  # Reading stored fits takes time, and results wait meanwhile.
# Longer than Dask takes to give up a silent worker, whose results cannot be fetched either.
_SECONDS_OF_FAILED_FETCHES = 600.0
_STORED_FITS_MAY_BE_LARGE = {"distributed.admin.large-graph-warning-threshold": "1TB"}


class Sent(NamedTuple):
    """An order, and how often it has lost its worker."""

    order: Order
    losses: int = 0


class Dispatcher:
    """Submits a schedule's orders and collects their deliveries. No call waits for a worker."""

    def __init__(self, client: Client, schedule: Schedule, run: str) -> None:
        self.client, self.schedule, self.plan = client, schedule, schedule.plan
        self.run = run
        self.isolate_all = self.plan.config.time_limit is not None
        self.running: dict[Future, Sent] = {}
        self.again: list[Sent] = []
        self.fetching: concurrent.futures.Future[dict[Future, Any]] | None = None
        self.result_bytes: dict[int, int] = {}  # by cell, of one replicate
        self.serial = itertools.count()
        self.failing_since: float | None = None

    def close(self) -> None:
        """Give up the tasks that are still out."""
        for future in self.running:
            future.release()
        if self.fetching:
            self.fetching.cancel()

    def orders_out(self) -> dict[str, Order]:
        """The orders that have not ended, by their tasks' keys."""
        return {str(task.key): sent.order for task, sent in self.running.items() if not task.done()}

    def submit_again(self, keys: Collection[str]) -> None:
        """Take these tasks back from the worker that holds them."""
        for future in list(self.running):
            if future.key in keys and not self.fetching:  # A fetch may have it already.
                self.again.append(self.running.pop(future))
                future.release()

    def top_up(self, threads: int) -> None:
        """Submit what the schedule has for so many threads."""
        new, self.again = self.again, []
        out = [sent.order for sent in (*self.running.values(), *new)]
        until = time.monotonic() + _MOST_SECONDS_ORDERING
        for order in self.schedule.orders(threads, out):
            new.append(Sent(order))
            if time.monotonic() > until:
                break
        if new:
            contents = [sealed(self.run, x.order, self.isolate_all or x.losses > 0) for x in new]
            keys = [self._key(sent.order) for sent in new]
            # Dask favours earlier calls by itself, so the schedule's order is kept.
            with dask.config.set(_STORED_FITS_MAY_BE_LARGE):
                futures = self.client.map(
                    compute_replicates, contents, key=keys, pure=False, fifo_timeout="0ms"
                )
            self.running.update(zip(futures, new, strict=True))
            if key_split.cache_info().currsize > _MOST_KEYS_CACHED:
                key_split.cache_clear()  # it would keep the names of 100,000 ended tasks

    def collect(self, patience: float) -> list[tuple[Order, Delivery]]:
        """What the tasks that have ended deliver, if that arrives within `patience` seconds."""
        if self.fetching is None:
            ended = self._next_to_fetch()
            if not ended:
                return []
            loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
            self.fetching = asyncio.run_coroutine_threadsafe(self._fetch(ended), loop)
        if not concurrent.futures.wait([self.fetching], patience).done:
            return []
        fetched, self.fetching = self.fetching.result(), None
        delivered = []
        for future, outcome in fetched.items():
            sent = self.running.pop(future)
            future.release()
            if isinstance(outcome, bytes):
                delivery: Delivery = pickle.loads(outcome)
                delivered.append((sent.order, delivery))
                for span in sent.order.spans:
                    self.result_bytes[span.cell] = len(outcome) // delivery.count
                # Once a method is known to crash, sparing the workers is worth the sandbox's cost.
                self.isolate_all |= delivery.crashed
            else:
                self._run_again(sent, outcome)
        return delivered

    def _next_to_fetch(self) -> list[Future]:
        """Tasks that have ended, oldest first. What would swell the driver waits on the workers."""
        ended, nbytes = [], 0
        unknown = max(self.result_bytes.values(), default=0)
        for future, sent in self.running.items():
            if future.done() and nbytes < _BYTES_A_FETCH:
                ended.append(future)
                for span in sent.order.spans:
                    nbytes += self.result_bytes.get(span.cell, unknown) * len(span.replicates)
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

    def _run_again(self, sent: Sent, error: BaseException) -> None:
        """A task that lost its worker runs again in a sandbox, which finds any culprit."""
        if not isinstance(
            error, KilledWorker | WorkerClosingError | concurrent.futures.CancelledError
        ):
            raise task_error(error)
        order, losses = sent.order, sent.losses + 1
        if losses > _MOST_LOSSES:
            first = order.spans[0]
            raise RunError(
                f"Replicate {first.replicates[0]} of {self.plan.cells[first.cell].label} lost its "
                f"worker {_MOST_LOSSES} times. The workers may need more memory or a longer "
                f"lifetime. The last error was: {error}"
            )
        if losses == 1 and order.seconds <= _LONGEST_BATCH_REPEATED:
            self.again.append(Sent(Order(order.spans, order.seconds), losses))
            return
        for task in order.tasks():
            alone = Span(task.cell, task.jobs, [task.replicate], task.stored)
            self.again.append(Sent(Order([alone], order.seconds / len(order)), losses))

    def _key(self, order: Order) -> str:
        """The dashboard groups tasks by the part before the first dash: the design."""
        first = order.spans[0]
        name, _, factors = self.plan.cells[first.cell].label.partition(" ")
        more = f" and {len(order) - 1} more" if len(order) > 1 else ""
        where = f"{factors} replicate={first.replicates[0]}{more}".strip()
        return f"{name}-{where}-{self.run[-6:]}{next(self.serial)}"


@contextmanager
def on_workers(client: Client, plan: Plan, encoding: Encoding | None = None) -> Iterator[str]:
    """Keep a plan on every worker within the block, under the name that this gives."""
    plugin = PlanOnWorker(f"sievelab-{uuid.uuid4().hex[:6]}", plan, encoding)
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
