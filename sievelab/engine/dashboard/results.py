"""The page's view of the cube, renewed as often as the run can afford."""

import time
from typing import Any

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.entry import Status
from sievelab.engine.run import Run
from sievelab.pages.live import live_results
from sievelab.pages.reading import Reading

_MOST_SHARE_OF_TIME = 0.01
# The first failure or warning is shown as soon as a save can have brought it.
_SECONDS_OF_HURRY = 7.0


class SavedResults:
    """For the page's thread, but for `end`."""

    def __init__(self, run: Run, name: str) -> None:
        self._run, self._name = run, name
        self._reading: Reading | None = None
        self._saved_at: float | None = None
        self._by_choice: dict[tuple[str, str], dict[str, Any]] = {}
        self._rows: Indices = np.empty(0, np.intp)
        self._seconds_spent = self._hurry_until = 0.0
        self._firsts = self._count_firsts()
        self._is_finished: bool | None = None

    def end(self, is_finished: bool) -> None:
        """A finished run shows all its results. One that was stopped must not be held up."""
        self._is_finished = is_finished

    def rest(self) -> None:
        """No page is open, so free the memory, and let the next find no old news."""
        self._reading, self._by_choice = None, {}

    def for_page(self, metric: str, x: str, have: str, wants_progress: bool) -> dict[str, Any]:
        """The results unless the page has this `version` of them, and each row's progress."""
        start = time.monotonic()
        if self._reading is None or self._is_due(self._reading):
            self._reading = self._read()
        reading = self._reading
        if (metric, x) not in self._by_choice:
            self._by_choice[metric, x] = live_results(reading, metric, x)
            self._seconds_spent += time.monotonic() - start
        version = f"{self._name} {reading.taken} {metric} {x}"
        told: dict[str, Any] = {"version": version, "resultsAge": reading.age}
        if have != version:
            told["results"] = self._by_choice[metric, x]
        if wants_progress or have != version or self._is_finished is not None:
            told["progress"] = self._progress(reading)
        return told

    def _is_due(self, reading: Reading) -> bool:
        if (firsts := self._count_firsts()) != self._firsts:
            self._firsts, self._hurry_until = firsts, time.monotonic() + _SECONDS_OF_HURRY
        if self._run.cube.saved_at == self._saved_at:
            return False
        if self._is_finished is not None:
            return self._is_finished
        is_affordable = self._seconds_spent < _MOST_SHARE_OF_TIME * reading.age
        is_first_save = self._saved_at is None
        return is_affordable or is_first_save or time.monotonic() < self._hurry_until

    def _count_firsts(self) -> int:
        """How many kinds of trouble the run has met."""
        tally = self._run.tally
        return bool(tally.failures) + bool(tally.warned) + len(tally.said)

    def _read(self) -> Reading:
        saved_at = self._run.cube.saved_at
        reading = Reading(self._run.cube.plan.config.out)
        if self._reading and not self._may_have_new_problems():
            reading.problems = self._reading.problems  # Texts take most of a reading's time.
        row_of = {job.cell_id: row for row, job in enumerate(self._run.tally.rows.jobs)}
        self._rows = np.array([row_of.get(key, -1) for key in reading.entries.cell_ids.tolist()])
        self._saved_at, self._by_choice, self._seconds_spent = saved_at, {}, 0.0
        return reading

    def _may_have_new_problems(self) -> bool:
        tally = self._run.tally
        is_retry = tally.plan.config.retry_failed
        return bool(self._count_firsts() or tally.new[Status.NOT_APPLICABLE] or is_retry)

    def _progress(self, reading: Reading) -> dict[str, list[int]]:
        """By row of the cube, how many fits have ended, have failed and are pending."""
        counts, rows = self._run.tally.counts, self._rows
        ended = counts[:, [Status.DONE, Status.FAILED, Status.NOT_APPLICABLE]].sum(axis=1)
        own = np.stack([ended, counts[:, Status.FAILED], self._run.schedule.missing_counts])
        own = own[:, rows]
        # The cube may hold cells that this run leaves out.
        for row in np.flatnonzero(rows < 0):
            stored = reading.entries.counts(np.array([row]))
            pending = stored.pop("pending")
            own[:, row] = sum(stored.values()), stored["failed"], pending
        return dict(zip(("ended", "failed", "pending"), own.tolist(), strict=True))
