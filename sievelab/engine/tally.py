"""Running counts and means of a run, for the progress bar and the dashboard."""

import logging
import math
from collections import Counter, defaultdict, deque
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.entry import ERROR, WARNING, Status
from sievelab.core.errors import RunError
from sievelab.core.levels import describe
from sievelab.core.metric import is_reported_key, reported_name
from sievelab.engine.ledger import Ledger
from sievelab.engine.records import Records
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.study.config.grid import replay_command

logger = logging.getLogger(__name__)
_METRICS_SHOWN = 3
_FAILURES_SHOWN = 20
_SHORTEST_OPENING = 10


class Tally:
    """`moments` is by metric (row, [count, mean, squares]), and `counts` (row, status).

    The squares are summed about the mean, so that a small error survives beside a large mean.
    """

    def __init__(self, cube: Ledger, schedule: Schedule) -> None:
        self.plan, self.rows, self.schedule = cube.plan, cube.rows, schedule
        forms = {name: metric.form.kind for name, metric in self.plan.metrics.items()}
        plain = [name for name, kind in forms.items() if kind in ("mean", "proportion")]
        self._cube, self._listed = cube, plain[:_METRICS_SHOWN]
        self._reported = [*cube.writer.layout.reported][:_METRICS_SHOWN]
        status = np.where(schedule.missing, np.uint8(Status.PENDING), cube.status)
        self.counts = np.column_stack([(status == value).sum(axis=1) for value in Status])
        self.moments: dict[str, Floats] = defaultdict(lambda: np.zeros((len(self.rows), 3)))
        is_done = status == Status.DONE
        for key in (*self._listed, *self._reported) if is_done.any() else ():
            self.moments[key] = _moments_of(np.where(is_done, cube.values_of(key), np.nan))
        self.warned = cube.count_warned()
        self.said: set[str] = set()
        self.new: Counter[Status] = Counter()
        self.failures: deque[dict[str, str]] = deque(maxlen=_FAILURES_SHOWN)
        self._opening = _opening(schedule)

    def add(self, records: Records) -> None:
        """Count new records."""
        if not len(records):
            return
        rows, status, is_fit = records.rows, records.status, records.are_fits()
        np.add.at(self.counts, (rows[is_fit], status[is_fit]), 1)
        if (warnings := records.batch.scalars.get(WARNING)) is not None:
            self.warned += int((is_fit & (status == Status.DONE) & (warnings != "")).sum())
        for value, count in enumerate(np.bincount(status).tolist()):
            self.new[Status(value)] += count
        if len(self._reported) < _METRICS_SHOWN:
            new = sorted(filter(is_reported_key, records.batch.scalars.keys() - self._reported))
            self._reported = [*self._reported, *new][:_METRICS_SHOWN]
        for key in (*self._listed, *self._reported):
            values = records.values(key)
            has_value = records.gave(key) & ~np.isnan(values)
            _add_values(self.moments[key], rows[has_value], values[has_value])
        for _, remarks in records.remarked():
            for key in remarks.notices.keys() - self.said:
                self.said.add(key)
                logger.warning(remarks.notices[key])
        for number in np.flatnonzero(status == Status.FAILED)[-_FAILURES_SHOWN:].tolist():
            position = self.rows.jobs[rows[number]].positions[0]
            replay = replay_command(self.plan.config.out, position, records.replicates[number])
            self.failures.append({"error": records.batch.scalars[ERROR][number], "replay": replay})

    def stop_if_all_fail(self) -> None:
        """Raise if nothing has worked by the end of the run's opening."""
        if self.new[Status.DONE] or not self.failures or self.plan.config.retry_failed:
            return
        if self.schedule.remaining and not self.schedule.missing[self._opening].any():
            first = self.failures[0]
            raise RunError(
                f"Stopped early: the first {self.schedule.done} replicates all failed, as in\n"
                f"  {first['error']}\nTo see where:\n  {first['replay']}"
            )

    def snapshot(self) -> dict[str, Any]:
        """The state of the run as plain data, which `/sievelab.json` serves to programs."""
        keys, names = self._shown(), self._cube.writer.layout.reported
        methods = self._methods(keys)
        return {
            "study": self.plan.config.name,
            "done": self.schedule.done,
            "remaining": self.schedule.remaining,
            "metrics": [names.get(key, reported_name(key)) for key in keys],
            "failures": list(self.failures),
            "cells": [
                {"label": cell.label, "methods": methods[self.rows.of(number)]}
                for number, cell in enumerate(self.plan.cells)
            ],
        }

    def _shown(self) -> list[str]:
        """Listed metrics that have no value give way to reported numbers."""
        if not self._reported:
            return self._listed
        valued = [name for name in self._listed if self.moments[name][:, 0].any()]
        return [*valued, *self._reported][:_METRICS_SHOWN]

    def _methods(self, keys: list[str]) -> list[dict[str, Any]]:
        moments = np.reshape([self.moments[key] for key in keys], (len(keys), len(self.rows), 3))
        n, mean, squares = moments.T
        with np.errstate(all="ignore"):
            mcse = np.sqrt(squares / (n * (n - 1)))
        estimates = np.stack([mean, mcse, n], axis=-1).tolist()
        counts, pending = self.counts.tolist(), self.schedule.missing_counts.tolist()
        return [
            {
                "label": f"{job.name} {describe(job.factors)}".strip(),
                "done": counts[row][Status.DONE],
                "failed": counts[row][Status.FAILED],
                "not_applicable": counts[row][Status.NOT_APPLICABLE],
                "pending": pending[row],
                "means": [found if math.isfinite(found[1]) else None for found in estimates[row]],
            }
            for row, job in enumerate(self.rows.jobs)
        ]


def _opening(schedule: Schedule) -> tuple[Indices, Indices]:
    """The rows and replicates of each job's first missing fit, and of the run's first few."""
    rows = np.flatnonzero(schedule.missing_counts)
    replicates = schedule.missing.argmax(axis=1)[rows]
    further = max(_SHORTEST_OPENING - len(np.unique(schedule.rows.cell[rows])), 0)
    for row in rows[:1]:
        later = np.flatnonzero(schedule.missing[row])[1 : further + 1]
        rows, replicates = np.append(rows, [row] * len(later)), np.append(replicates, later)
    return rows.astype(int), replicates


def _add_values(moments: Floats, rows: Indices, values: Floats) -> None:
    """Bring the moments of some rows up to date, by the rule of Chan, Golub and LeVeque."""
    changed, member = np.unique(rows, return_inverse=True)
    n, mean, squares = moments[changed].T
    added = np.bincount(member)
    with np.errstate(all="ignore"):
        added_mean = np.bincount(member, values) / added
        squares += np.bincount(member, (values - added_mean[member]) ** 2)
        step, total = added_mean - mean, n + added
        squares += step**2 * n * added / total
        moments[changed] = np.column_stack([total, mean + step * added / total, squares])


def _moments_of(values: np.ndarray) -> np.ndarray:
    """For each row, the count of its values, their mean, and their squares summed about it."""
    n = (~np.isnan(values)).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=1) / np.maximum(n, 1)
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
    return np.column_stack([n, mean, squares])
