"""Proof that a cluster can run a study, for a run that is about to discard results."""

import time
import uuid
from concurrent.futures import CancelledError

from sievelab.engine.clusters.base import Connection
from sievelab.engine.dispatch import task_error, withdraw
from sievelab.engine.signals import StopRequest
from sievelab.engine.watch import WorkerWatch
from sievelab.engine.worker import PlanOnWorker, load_plan
from sievelab.study.plan import Plan

_SECONDS_BETWEEN_LOOKS = 0.05


def wait_until_ready(connection: Connection, plan: Plan, stop: StopRequest) -> None:
    """Return once a worker has loaded the plan, or raise what the run itself would."""
    client, watch = connection.client, WorkerWatch(connection)
    watch.check_versions()
    plugin = PlanOnWorker(f"sievelab-{uuid.uuid4().hex[:6]}", plan)
    client.register_plugin(plugin)
    # A task, since an adaptive cluster starts no worker without one.
    trial = client.submit(load_plan, plugin.name, pure=False)
    try:
        while not trial.done():
            stop.raise_if_made()
            watch.threads(len(plan.cells) * plan.config.replicates)
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        if trial.status != "finished":
            raise task_error(trial.exception() or CancelledError())
    finally:
        trial.release()
        withdraw(client, plugin)
