"""A whole run: lock and prepare the cube, start the cluster, compute what is missing."""

import importlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from distributed import Client

from sievelab.core.errors import InputError
from sievelab.core.runtime.garbage import collection_paused, libraries_spared
from sievelab.core.schema import Positive, conform
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.engine.clusters.base import Cluster, Connection, lost_links_unlogged, make_cluster
from sievelab.engine.clusters.restarts import note_recompute, without_repeated_recompute
from sievelab.engine.dashboard import DashboardPage
from sievelab.engine.dispatch import Dispatcher, on_workers
from sievelab.engine.ledger import Ledger
from sievelab.engine.progress import ProgressDisplay
from sievelab.engine.readiness import wait_until_ready
from sievelab.engine.saving import Saver
from sievelab.engine.schedule import Schedule
from sievelab.engine.signals import StopRequest, deferring_signals
from sievelab.engine.tally import Tally
from sievelab.engine.watch import WorkerWatch
from sievelab.study.execute.plan import Plan
from sievelab.study.storing.outdated import would_discard

logger = logging.getLogger(__name__)
_TICK_SECONDS = 0.25


def run_plan(plan: Plan, client: Client | None = None, needed_next: Sequence[str] = ()) -> int:
    """Compute and store all of the plan that its cube lacks, on `client` or the plan's cluster.

    Returns how many of the plan's entries have failed, in this run or an earlier one.
    The modules `needed_next` are imported while the workers compute.
    """
    cluster = make_cluster(plan.config.values["cluster"]) if client is None else None
    location = Location.of(plan.config.out)
    location.read_attrs()  # refuses a path that holds something else, before a lock file is made
    with locked(location) as check_lock, deferring_signals() as stop, ExitStack() as stack:
        plan, connection = without_repeated_recompute(plan, location), None
        if would_discard(location, plan):
            logger.info("Waiting for a worker before any result is discarded.")
            connection = _connect(plan, cluster, client, stack)
            wait_until_ready(connection, plan, stop)
            stop.raise_if_made()
            check_lock()

        def check() -> None:
            stop.raise_if_made()
            check_lock()

        cube = Ledger(location, plan, check)
        note_recompute(plan, location)
        schedule = Schedule(cube)
        if schedule.remaining:
            logger.info(f"Computing {schedule.remaining:,} replicates into {location.name}")
            stop.raise_if_made()
            connection = connection or _connect(plan, cluster, client, stack)
            _compute(connection, cube, schedule, check_lock, stop, list(needed_next))
        else:
            cube.write([], schedule.take_stops())
            cube.writer.finish(check)
            logger.info(f"Nothing to compute: {location.name} has every replicate.")
        return cube.count_failures()


def _connect(
    plan: Plan, cluster: Cluster | None, client: Client | None, stack: ExitStack
) -> Connection:
    stack.enter_context(lost_links_unlogged())
    if cluster is not None:
        return stack.enter_context(cluster.connect())
    if not isinstance(client, Client) or client.status != "running" or client.asynchronous:
        raise InputError("client= must be a running, synchronous distributed.Client.")
    wait = conform("cluster.wait", plan.config.values["cluster"].get("wait", 1), Positive)
    return Connection(client, max(wait, Connection.wait))


def _compute(
    connection: Connection,
    cube: Ledger,
    schedule: Schedule,
    check_lock: Callable[[], None],
    stop: StopRequest,
    to_import: list[str],
) -> None:
    tally, watch = Tally(cube, schedule), WorkerWatch(connection)
    watch.check_versions()
    with (
        libraries_spared(),
        DashboardPage(connection.client, tally) as page,
        on_workers(connection.client, cube.plan) as run,
        closing(Dispatcher(connection.client, schedule, run)) as dispatcher,
        ProgressDisplay(tally) as progress,
        Saver(cube, check_lock, stop) as saver,
    ):
        while schedule.remaining:
            tick = time.monotonic()
            results = dispatcher.collect(_TICK_SECONDS)
            ran_dry = not dispatcher.running
            for result in results:
                schedule.finish(result)
                tally.add(result)
            saver.add(results, schedule.take_stops())
            stop.raise_if_made()
            tally.stop_if_all_fail()
            dispatcher.top_up(watch.threads(math.ceil(schedule.remaining / dispatcher.per_task)))
            progress.update()
            page.update()
            if to_import and schedule.remaining:
                with collection_paused():
                    importlib.import_module(to_import.pop(0))
            # Results cost less to fetch many at a time, but idle workers cost more.
            time.sleep(max(0, tick + _TICK_SECONDS / (10 if ran_dry else 1) - time.monotonic()))
