"""Precision stopping. The rule reads replicates in order and in fixed batches, so the number
that a job runs depends on its own results alone, and not on workers or interruptions.

Workers that would be idle run ahead. Their results are held until the rule wants them.
"""

import math

import numpy as np

from sievelab.core.arrays import Mask
from sievelab.core.entry import Status
from sievelab.core.metric import MetricForm
from sievelab.engine.ledger import Ledger
from sievelab.engine.records import Records
from sievelab.stats.uncertainty import estimate
from sievelab.study.config.settings import Precision


class Stopping:
    """By row, `certain` is the count at which the rule is checked next, or has been met, and
    `likely` the count at which the standard error so far says that it will be met."""

    def __init__(self, precision: Precision, cube: Ledger, missing: Mask) -> None:
        self.precision, self._cap = precision, cube.plan.config.replicates
        listed = cube.plan.metrics.get(precision.metric)
        self.form = listed.form if listed else MetricForm()
        parts = ("_numerator", "_denominator") if self.form.kind == "ratio" else ("",)
        names = [cube.key_of(precision.metric) + part for part in parts]
        self._values = {name: cube.values_of(name).copy() for name in names}
        self._status = np.where(missing, np.uint8(Status.PENDING), cube.status)
        self.certain = np.full(len(missing), self._check_from(precision.floor))
        self.likely = self.certain.copy()
        self._has_stopped = np.zeros(len(missing), bool)

    def record(self, records: Records) -> None:
        """Take note of new results."""
        is_new = records.gave(self.precision.metric)
        where = records.rows[is_new], records.replicates[is_new]
        self._status[where] = records.status[is_new]
        for name, values in self._values.items():
            values[where] = records.values(name)[is_new]

    def stops_now(self, row: int) -> bool:
        """Make each check of a row that has its results. True if one is met, at `certain`."""
        while not self._has_stopped[row] and (count := int(self.certain[row])) < self._cap:
            if (self._status[row, :count] == Status.PENDING).any():
                break
            needed = self._count_needed(row, count)
            self._has_stopped[row] = needed <= count
            self.likely[row] = self._check_from(needed)
            if self._has_stopped[row]:
                return True
            self.certain[row] = self._check_from(count + 1)
        return False

    def _check_from(self, count: int) -> int:
        """The first count from this one on at which the rule is checked."""
        return min(math.ceil(count / self.precision.batch) * self.precision.batch, self._cap)

    def _count_needed(self, row: int, count: int) -> int:
        """`count` if the first that many are enough, and else a guess that is higher."""
        status = self._status[row, :count]
        if np.all(status == Status.NOT_APPLICABLE):
            return count
        done = [values[row, :count][status == Status.DONE] for values in self._values.values()]
        found = estimate(self.form, *done)
        valued = int((np.abs(done[-1]) > 0).sum()) if self.form.kind == "ratio" else found.n
        if valued < self.precision.floor or not math.isfinite(found.mcse):
            return 2 * count
        if found.mcse <= self.precision.se:
            return count
        ratio = min(found.mcse / self.precision.se, self._cap)
        return max(math.ceil(count * ratio**2), count + 1)
