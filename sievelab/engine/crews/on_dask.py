"""A run on the workers of a Dask cluster."""

import importlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from distributed import Client, Worker

from sievelab.core.errors import InputError
from sievelab.core.runtime.garbage import collection_paused, libraries_spared
from sievelab.core.schema import Positive, conform
from sievelab.engine.clusters.base import Connection
from sievelab.engine.crews.base import Receive
from sievelab.engine.crews.dispatch import Dispatcher, on_workers, task_error
from sievelab.engine.crews.pauses import Pauses
from sievelab.engine.crews.watch import WorkerWatch
from sievelab.engine.dashboard.page import DashboardPage
from sievelab.engine.orders import Span, Step
from sievelab.engine.run import Run
from sievelab.engine.signals import StopRequest
from sievelab.engine.survey import Survey
from sievelab.engine.worker import load_plan
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import DRAW, Task

_SHORTEST_TICK, _LONGEST_TICK = 0.01, 0.5
_SECONDS_FOR_A_FETCH, _SECONDS_FOR_AN_IMPORT = 0.25, 1.0
# An adaptive cluster starts no worker without tasks.
_THREADS_HOPED_FOR = 4


def connection_to(client: object, plan: Plan) -> Connection:
    """The caller's own client, checked."""
    if not isinstance(client, Client) or client.status != "running" or client.asynchronous:
        raise InputError("client= must be a running, synchronous distributed.Client.")
    wait = conform("cluster.wait", plan.config.values["cluster"].get("wait", 1), Positive)
    return Connection(client, max(wait, Connection.wait))


class DaskCrew:
    """The modules `needed_next` are imported while the workers compute."""

    shares_terminal = False

    def __init__(
        self, connection: Connection, stop: StopRequest, needed_next: Sequence[str]
    ) -> None:
        self._client, self._stop, self._to_import = connection.client, stop, list(needed_next)
        self._watch, self._pauses = WorkerWatch(connection), Pauses(connection.client)
        self._connection = connection
        self._relieved: set[str] = set()
        if Worker._instances:
            # Libraries look for modules in sys.modules, where a worker's thread would find one
            # that is half imported. xarray and Dask import dask.array on their own.
            for module in ["dask.array", *self._to_import]:
                importlib.import_module(module)

    def prove_ready(self, plan: Plan) -> None:
        with on_workers(self._client, plan) as name, ExitStack() as held:
            trial = self._client.submit(load_plan, name, pure=False)
            held.callback(trial.release)
            while not trial.done():
                self._stop.raise_if_made()
                if survey := self._watch.look(name, len(plan.cells) * plan.config.replicates):
                    self._pauses.mend(survey, 0)
                time.sleep(5 * _SHORTEST_TICK)
            if trial.status != "finished":
                raise task_error(trial.exception() or CancelledError())

    @contextmanager
    def set_up(self, run: Run) -> Iterator[Callable[[Receive], None]]:
        with (
            libraries_spared(),
            DashboardPage(self._connection, run) as page,
            on_workers(self._client, run.cube.plan, run.cube.encoding) as name,
            closing(Dispatcher(self._client, run.schedule, name)) as dispatcher,
        ):
            yield partial(self._work, run, dispatcher, page)

    def _work(
        self, run: Run, dispatcher: Dispatcher, page: DashboardPage, receive: Receive
    ) -> None:
        threads = _THREADS_HOPED_FOR
        first_delivery = last_delivery = time.monotonic()
        while True:
            tick = time.monotonic()
            receive(delivered := dispatcher.collect(_SECONDS_FOR_A_FETCH))
            if not run.schedule.remaining:
                return
            if survey := self._watch.look(dispatcher.run, run.schedule.tasks_left):
                threads = survey.threads or _THREADS_HOPED_FOR
                self._pauses.mend(survey, run.schedule.timings.seconds_done)
                self._see_to_stragglers(run, dispatcher, survey)
                page.vitals.update(survey)
            dispatcher.top_up(threads)
            in_hand = sum(sent.order.seconds for sent in dispatcher.running.values()) / threads
            if not run.schedule.timings.seconds_done:
                in_hand, first_delivery = 0.0, tick
            if self._to_import and in_hand > _SECONDS_FOR_AN_IMPORT:
                with collection_paused():
                    importlib.import_module(self._to_import.pop(0))
            # Results cost less to fetch many at a time, but idle workers cost more.
            last_delivery = tick if delivered else last_delivery
            # The first timings include what a worker does only once, so the work may end early.
            trusted = min(in_hand, tick - first_delivery)
            pause = max(trusted / 3, (tick - last_delivery) / 20, _SHORTEST_TICK)
            if not dispatcher.fetching:
                time.sleep(max(0, tick + min(pause, _LONGEST_TICK) - time.monotonic()))

    def _see_to_stragglers(self, run: Run, dispatcher: Dispatcher, survey: Survey) -> None:
        """Name them, and have the work that they hold up be done elsewhere."""
        out = dispatcher.orders_out() if survey.busy or survey.silent else {}
        silent = [(out[key], seconds) for key, seconds in survey.silent if key in out]
        workers = [([Step(*fields) for fields in steps], keys) for steps, keys in survey.busy]
        overdue = run.stragglers.look([step for steps, _ in workers for step in steps], silent)
        if not 0 < len(overdue) < survey.threads:
            return
        stuck = {(step.cell, step.replicate, step.job) for step in overdue}
        for key, order in list(out.items()):
            others = [task for task in order.tasks() if not _holds_any(task, stuck)]
            if len(others) < len(order):
                del out[key]
                if key not in self._relieved and not order.spans[0].stored:
                    self._relieved.add(key)
                    run.schedule.give_back([Span(x.cell, x.jobs, [x.replicate]) for x in others])
        # Dask moves a waiting task only if it expects the one before it to be long.
        behind = {key for steps, keys in workers if set(steps) <= set(overdue) for key in keys}
        dispatcher.submit_again(behind & out.keys())


def _holds_any(task: Task, steps: set[tuple[int, int, int]]) -> bool:
    return any((task.cell, task.replicate, job) in steps for job in (DRAW, *task.jobs))
