"""Running counts and means of a run, for the progress bar and the dashboard page."""

import logging
import math
from collections import Counter, deque
from collections.abc import Collection
from typing import Any

import numpy as np

from sievelab.core.entry import Entry, MetricState, Status
from sievelab.core.errors import RunError
from sievelab.core.levels import describe
from sievelab.engine.ledger import Ledger
from sievelab.engine.schedule import Schedule
from sievelab.study.config.grid import replay_command
from sievelab.study.execute.replicate import Result

logger = logging.getLogger(__name__)
_METRICS_SHOWN = 3
_FAILURES_SHOWN = 20
_LONGEST_WARNING = 500


class Tally:
    """By cell, `moments` is (job, metric, [count, mean, squares]) and `counts` (job, status).

    The squares are summed about the mean, so that a small error survives beside a large mean.
    """

    def __init__(self, cube: Ledger, schedule: Schedule) -> None:
        plan = self.plan = cube.plan
        self.schedule = schedule
        plain = [k for k, each in plan.metrics.items() if each.form.kind in ("mean", "proportion")]
        self.metrics = plain[:_METRICS_SHOWN]
        self.moments = [np.zeros((len(cell.jobs), len(self.metrics), 3)) for cell in plan.cells]
        self.counts = []
        for cell, moments, missing in zip(plan.cells, self.moments, schedule.missing, strict=True):
            status = np.where(missing, Status.PENDING, [cube.status_of(job) for job in cell.jobs])
            self.counts.append(np.array([np.bincount(s, minlength=len(Status)) for s in status]))
            for m, name in enumerate(self.metrics if (status == Status.DONE).any() else ()):
                values = np.where(status == Status.DONE, cube.values_of(cell.jobs, name), np.nan)
                moments[:, m] = _moments_of(values)
        self.tasks_done = 0
        self.said: set[str] = set()
        self.untried = {cell for cell, each in enumerate(schedule.missing) if each.any()}
        self.new: Counter[Status] = Counter()
        self.failures: deque[dict[str, str]] = deque(maxlen=_FAILURES_SHOWN)

    def add(self, result: Result) -> None:
        """Count one result."""
        cell = result.task.cell
        self.untried.discard(cell)
        for job, entry in result.entries.items():
            self.new[entry.status] += 1
            self.counts[cell][job, entry.status] += not result.task.stored
            stored = result.task.stored.get(job)
            computed = stored.wanted if stored else self.plan.metrics
            self._say_once(entry, computed)
            for m, name in enumerate(self.metrics):
                if name in computed and not math.isnan(value := entry.outputs.get(name, math.nan)):
                    n, mean, squares = self.moments[cell][job, m].tolist()
                    moved = mean + (value - mean) / (n + 1)
                    squares += (value - mean) * (value - moved)
                    self.moments[cell][job, m] = n + 1, moved, squares
            if entry.status == Status.FAILED:
                position = self.plan.cells[cell].jobs[job].positions[0]
                replay = replay_command(self.plan.config.out, position, result.task.replicate)
                self.failures.append({"error": entry.error, "replay": replay})
        self.tasks_done += 1

    def _say_once(self, entry: Entry, computed: Collection[str]) -> None:
        """Faults that do not stop a run, but that its user would want to stop it for."""
        found = {entry.caution: entry.caution} if entry.caution else {}
        for name, note in entry.notes.items():
            if note.state == MetricState.FAILED and name in computed:
                found[name] = f"The metric '{name}' {note}"[:_LONGEST_WARNING]
        for key in found.keys() - self.said:
            self.said.add(key)
            logger.warning(found[key])

    def stop_if_all_fail(self) -> None:
        """Raise if nothing has worked by the end of the run's opening, and each cell was tried."""
        if self.new[Status.DONE] or not self.failures or self.plan.config.retry_failed:
            return
        if any(self.schedule.missing[cell].any() for cell in self.untried):
            return
        if self.schedule.remaining and self.schedule.opening_has_ended():
            first = self.failures[0]
            raise RunError(
                f"Stopped early: the first {self.tasks_done} replicates all failed, as in\n"
                f"  {first['error']}\nTo see where:\n  {first['replay']}"
            )

    def snapshot(self) -> dict[str, Any]:
        """The state of the run as plain data."""
        return {
            "study": self.plan.config.name,
            "done": self.tasks_done,
            "remaining": self.schedule.remaining,
            "metrics": self.metrics,
            "failures": list(self.failures),
            "cells": [self._cell(index) for index in range(len(self.plan.cells))],
        }

    def _cell(self, index: int) -> dict[str, Any]:
        cell, counts = self.plan.cells[index], self.counts[index]
        n, mean, squares = np.moveaxis(self.moments[index], -1, 0)
        with np.errstate(all="ignore"):
            mcse = np.sqrt(squares / (n * (n - 1)))
        shown = np.isfinite(mcse)
        methods = [
            {
                "label": f"{job.name} {describe(job.factors)}".strip(),
                "done": int(counts[j, Status.DONE]),
                "failed": int(counts[j, Status.FAILED]),
                "not_applicable": int(counts[j, Status.NOT_APPLICABLE]),
                "pending": int(self.schedule.missing[index][j].sum()),
                "means": [
                    [float(mean[j, m]), float(mcse[j, m]), int(n[j, m])] if shown[j, m] else None
                    for m in range(len(self.metrics))
                ],
            }
            for j, job in enumerate(cell.jobs)
        ]
        return {"label": cell.label, "methods": methods}


def _moments_of(values: np.ndarray) -> np.ndarray:
    """For each row, the count of its values, their mean, and their squares summed about it."""
    n = (~np.isnan(values)).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=1) / np.maximum(n, 1)
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
    return np.column_stack([n, mean, squares])
