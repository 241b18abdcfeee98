"""What the scheduler knows of its workers, in one short answer however many they are."""

import json
import time
from typing import Any, NamedTuple

_SILENT_FROM = 10.0  # Heartbeats are at most five seconds apart, up to a thousand workers.


class Survey(NamedTuple):
    """The workers at one moment.

    Attributes
    ----------
    busy : for each worker with steps that have lasted for some time, the fields of each `Step`,
        and the keys of its tasks if it has no other thread for them
    silent : for each worker that sends no heartbeat, its first task's key and for how many seconds
    paused : for each that Dask has paused and that runs nothing, its address, whether a nanny can
        restart it, and how many tasks it holds
    occupied : how many workers have a task, or had one at their last heartbeat
    """

    threads: int
    workers: int
    busy: list[tuple[list[list[Any]], list[str]]]
    silent: list[tuple[str, float]]
    paused: list[tuple[str, bool, int]]
    occupied: int


def add_survey(dask_scheduler: Any) -> None:
    """Have a scheduler answer `sievelab_survey`. A function sent each time would fill its log."""
    dask_scheduler.handlers["sievelab_survey"] = lambda run: _survey(dask_scheduler, run)


def _survey(scheduler: Any, run: str) -> list[Any]:
    threads, busy, silent, paused, occupied = 0, [], [], [], 0
    for address, worker in scheduler.workers.items():
        threads += worker.nthreads
        seconds = time.time() - worker.last_seen
        # The tasks in hand alone would mislead: the driver asks just before it hands out more.
        at_heartbeat = worker.metrics.get("task_counts", {})
        occupied += bool(worker.processing or at_heartbeat.get("executing"))
        if seconds < _SILENT_FROM:
            if steps := json.loads(worker.metrics.get(run, "[]")):
                held = worker.processing if len(steps) == worker.nthreads else ()
                busy.append((steps, [str(task.key) for task in held]))
        elif worker.processing:
            first = min(worker.processing, key=lambda task: task.priority)
            silent.append((str(first.key), seconds))
        # A pause stops no task, and one that is running may yet free the memory.
        if worker.status.name == "paused" and not worker.executing:
            paused.append((address, bool(worker.nanny), len(worker.processing)))
    return [threads, len(scheduler.workers), busy, silent, paused, occupied]
