"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import logging
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from sievelab.core.entry import Status
from sievelab.engine.tally import Tally

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOG_LINES = 15


class ProgressDisplay:
    """Shows a tally while the block runs."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        console = Console(stderr=True)
        self.is_live = console.is_terminal or console.is_jupyter
        self.bar = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not self.is_live,
        )
        self.row = self.bar.add_task("waiting for workers", total=tally.schedule.remaining)
        self.first_result: tuple[float, int] | None = None
        self.logged = time.monotonic()

    def __enter__(self) -> "ProgressDisplay":
        if self.is_live:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.update()
        if self.is_live:
            self.bar.stop()
        else:
            logger.info(self._text())

    def update(self) -> None:
        """Show the tally as it is now."""
        done, now = self.tally.tasks_done, time.monotonic()
        if done and self.first_result is None:
            self.first_result = now, done
        if self.is_live:
            total = done + self.tally.schedule.remaining
            self.bar.update(self.row, completed=done, total=total, description=self._text())
        elif now - self.logged > _SECONDS_BETWEEN_LOG_LINES:
            self.logged = now
            logger.info(self._text())

    def _text(self) -> str:
        done, remaining = self.tally.tasks_done, self.tally.schedule.remaining
        text = f"{done:,}/{done + remaining:,} replicates"
        if failed := self.tally.new[Status.FAILED]:
            text += f", {failed:,} failed fits"
        # The rate is taken from the first result on, which leaves out queueing and compiling.
        if remaining and self.first_result and done > self.first_result[1]:
            start, done_then = self.first_result
            seconds = (time.monotonic() - start) / (done - done_then) * remaining
            bound = "at most " if self.tally.plan.config.precision else ""
            text += f", {bound}{timedelta(seconds=round(seconds))} remaining"
        return text
