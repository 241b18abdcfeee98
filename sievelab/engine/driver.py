"""A whole run: lock and prepare the cube, start the cluster, compute what is missing."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from sievelab.core.errors import unknown_name
from sievelab.core.runtime.garbage import collection_paused
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.engine.clusters.base import Cluster, lost_links_unlogged, make_cluster
from sievelab.engine.clusters.inline import Inline
from sievelab.engine.clusters.restarts import note_recompute, without_repeated_recompute
from sievelab.engine.crews.base import Crew
from sievelab.engine.crews.inline import InlineCrew
from sievelab.engine.ledger import Ledger
from sievelab.engine.orders import Delivery, Order
from sievelab.engine.outlook import Outlook
from sievelab.engine.progress import ProgressDisplay
from sievelab.engine.run import Run
from sievelab.engine.saving import Saver
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.signals import StopRequest, deferring_signals
from sievelab.engine.stragglers import Stragglers
from sievelab.engine.tally import Tally
from sievelab.study.execute.plan import Plan
from sievelab.study.storing.outdated import would_discard

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)


def run_plan(plan: Plan, client: "Client | None" = None, needed_next: Sequence[str] = ()) -> int:
    """Compute and store all of the plan that its cube lacks, on `client` or the plan's cluster.

    Returns how many of the plan's entries have failed, in this run or an earlier one.
    The modules `needed_next` are imported while the workers compute.
    """
    with collection_paused():
        cluster = make_cluster(plan.config.values["cluster"]) if client is None else None
    location = Location.of(plan.config.out)
    location.read_attrs()  # refuses a path that holds something else, before a lock file is made
    with locked(location) as check_lock, deferring_signals() as stop, ExitStack() as stack:
        plan, crew = without_repeated_recompute(plan, location), None

        def check() -> None:
            stop.raise_if_made()
            check_lock()

        if would_discard(location, plan):
            if not isinstance(cluster, Inline):
                logger.info("Waiting for a worker before any result is discarded.")
            crew = _connect(plan, cluster, client, stack, stop, needed_next)
            crew.prove_ready(plan)
            check()
        cube = Ledger(location, plan, check)
        note_recompute(plan, location)
        schedule = Schedule(cube)
        if schedule.remaining:
            logger.info(f"Computing {schedule.remaining:,} replicates into {location.name}")
            stop.raise_if_made()
            crew = crew or _connect(plan, cluster, client, stack, stop, needed_next)
            _compute(crew, cube, schedule, check_lock, stop)
        else:
            cube.write([], schedule.take_stops())
            cube.writer.finish(check)
            logger.info(f"Nothing to compute: {location.name} has every replicate.")
        _warn_if_precision_was_idle(cube)
        return cube.count_failures()


def _warn_if_precision_was_idle(cube: Ledger) -> None:
    """Only the results can show that the name of a reported number is misspelt."""
    precision, reported = cube.plan.config.precision, cube.writer.layout.reported
    if precision and cube.key_of(precision.metric) not in (*cube.plan.metrics, *reported):
        known = [*cube.plan.metrics, *reported.values()]
        error = unknown_name("precision.metric", precision.metric, known)
        logger.warning(f"No cell was stopped early. {error}")


def _connect(
    plan: Plan,
    cluster: Cluster | Inline | None,
    client: "Client | None",
    stack: ExitStack,
    stop: StopRequest,
    needed_next: Sequence[str],
) -> Crew:
    if isinstance(cluster, Inline):
        return InlineCrew(cluster, stop)
    from sievelab.engine.crews.on_dask import DaskCrew, connection_to  # an inline run has no Dask

    stack.enter_context(lost_links_unlogged())
    connection = stack.enter_context(cluster.connect()) if cluster else connection_to(client, plan)
    return DaskCrew(connection, stop, needed_next)


def _compute(
    crew: Crew, cube: Ledger, schedule: Schedule, check_lock: Callable[[], None], stop: StopRequest
) -> None:
    tally, stragglers = Tally(cube, schedule), Stragglers(cube.plan, schedule.timings)
    run = Run(cube, schedule, tally, stragglers, Outlook(schedule))
    with (
        crew.set_up(run) as work,
        ProgressDisplay(run, may_redraw=not crew.shares_terminal) as progress,
        Saver(cube, check_lock, stop) as saver,
    ):

        def receive(delivered: list[tuple[Order, Delivery]]) -> None:
            records = schedule.finish(delivered)
            tally.add(records)
            saver.add(records, schedule.take_stops())
            stop.raise_if_made()
            tally.stop_if_all_fail()
            run.outlook.update()
            progress.update()

        work(receive)
