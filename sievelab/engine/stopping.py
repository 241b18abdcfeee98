"""Precision stopping. The rule reads replicates in order and in fixed batches, so the number
that a job runs depends on its own results alone, and not on workers or interruptions."""

import numpy as np

from sievelab.core.entry import Entry, Status
from sievelab.engine.ledger import Ledger
from sievelab.stats.uncertainty import estimate
from sievelab.study.config.settings import Precision
from sievelab.study.execute.plan import Job


class StoppingRule:
    """Decides, at the end of each batch, whether one job has met the target."""

    def __init__(self, precision: Precision, job: Job, cube: Ledger) -> None:
        self.precision = precision
        self.form = cube.plan.metrics[precision.metric].form
        parts = ("_numerator", "_denominator") if self.form.kind == "ratio" else ("",)
        self.values = {
            name: cube.values_of([job], name)[0] for name in (precision.metric + p for p in parts)
        }
        self.status = cube.status_of(job)

    def record(self, replicate: int, entry: Entry) -> None:
        """Take note of a new result."""
        self.status[replicate] = entry.status
        for name, values in self.values.items():
            values[replicate] = entry.outputs.get(name, np.nan)

    def is_met(self, replicates: int) -> bool:
        """Whether the first `replicates` are enough. The floor counts those with a value."""
        status = self.status[:replicates]
        if replicates >= self.precision.floor and np.all(status == Status.NOT_APPLICABLE):
            return True
        done = [each[:replicates][status == Status.DONE] for each in self.values.values()]
        found = estimate(self.form, *done)
        valued = int((np.abs(done[-1]) > 0).sum()) if self.form.kind == "ratio" else found.n
        return valued >= self.precision.floor and found.mcse <= self.precision.se
