"""Saving and folding results in the background, so that the workers are fed meanwhile."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from sievelab.core.errors import InputError, RunError
from sievelab.cube.writing.saves import BYTES_A_SAVE, ENTRIES_A_SAVE
from sievelab.engine.ledger import Ledger
from sievelab.engine.records import Records
from sievelab.engine.signals import StopRequest

_SECONDS_BETWEEN_SAVES = 3.0
# Whoever stops a run may kill it soon after. What is not folded by then is safe in the journal.
_SECONDS_TO_FOLD_AFTER_A_STOP = 2.0


class _OutOfTimeError(Exception):
    """The run is ending, and leaves the rest of a fold to the next."""


class Saver:
    """Holds results for at most a few seconds. Leaving the block saves the rest, and folds all."""

    def __init__(self, cube: Ledger, check_lock: Callable[[], None], stop: StopRequest) -> None:
        self.cube, self.check_lock, self.stop = cube, check_lock, stop
        self.threads = ThreadPoolExecutor(2, "sievelab-saver")
        self.saving: Future[None] | None = None
        self.folding: Future[None] | None = None
        self.parts: list[Records] = []
        self.stops: list[tuple[int, int]] = []
        self.bytes_held = self.entries_held = 0
        # The first results are saved soon, so that `status` shows life and faults show early.
        self.due = time.monotonic() + 1
        self.fold_until = math.inf

    def __enter__(self) -> "Saver":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            self.fold_until = time.monotonic() + _SECONDS_TO_FOLD_AFTER_A_STOP
        with self.threads:
            try:
                self._start_saving()
                self._finish_saving()
                # What ended the run matters more than a fold that it leaves undone.
                with suppress(_OutOfTimeError, *([InputError, RunError] if kind else [])):
                    self._finish_folding()
                    self.cube.writer.finish(self._before_fold_step)
            finally:
                self.fold_until = -math.inf
        if not kind and self.cube.writer.has_unfolded:
            self.stop.raise_if_made()

    def add(self, records: Records, stops: list[tuple[int, int]]) -> None:
        """Queue records, and start a save if one is due. Waits if the store has fallen behind."""
        if len(records) or records.names:
            self.parts.append(records)
        self.stops += stops
        self.entries_held += len(records)
        self.bytes_held += records.nbytes
        if self.saving and self.saving.done():
            self._finish_saving()
        is_full = self.bytes_held > BYTES_A_SAVE or self.entries_held > ENTRIES_A_SAVE
        if is_full or (time.monotonic() > self.due and not self.saving):
            self._start_saving()
        if self.folding and self.folding.done():
            self._finish_folding()
        if not self.folding and self.cube.writer.is_fold_due:
            self.folding = self.threads.submit(self.cube.writer.fold, self._before_fold_step)

    def _start_saving(self) -> None:
        self._finish_saving()
        if self.parts or self.stops:
            self.saving = self.threads.submit(self._save, self.parts, self.stops)
            self.parts, self.stops, self.bytes_held, self.entries_held = [], [], 0, 0
            self.due = time.monotonic() + _SECONDS_BETWEEN_SAVES

    def _finish_saving(self) -> None:
        saving, self.saving = self.saving, None
        if saving:
            saving.result()

    def _finish_folding(self) -> None:
        folding, self.folding = self.folding, None
        if folding:
            with suppress(_OutOfTimeError):
                folding.result()

    def _save(self, parts: list[Records], stops: list[tuple[int, int]]) -> None:
        self.check_lock()
        self.cube.write(parts, stops)

    def _before_fold_step(self) -> None:
        now = time.monotonic()
        if self.stop.number is not None:
            self.fold_until = min(self.fold_until, now + _SECONDS_TO_FOLD_AFTER_A_STOP)
        if now > self.fold_until:
            raise _OutOfTimeError
        self.check_lock()
