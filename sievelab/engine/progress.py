"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import logging
import math
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from sievelab.core.entry import Status
from sievelab.engine.run import Run

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOG_LINES = 15


class ProgressDisplay:
    """Shows a tally while the block runs. Without `may_redraw` it keeps to lines."""

    def __init__(self, run: Run, may_redraw: bool = True) -> None:
        self.tally, self.schedule = run.tally, run.schedule
        self.stragglers, self.outlook = run.stragglers, run.outlook
        console = Console(stderr=True)
        self.is_live = may_redraw and (console.is_terminal or console.is_jupyter)
        self.bar = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not self.is_live,
        )
        self.row = self.bar.add_task("waiting for workers", total=run.schedule.remaining)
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
        done, now = self.schedule.done, time.monotonic()
        if self.is_live:
            total = done + self.schedule.remaining
            self.bar.update(self.row, completed=done, total=total, description=self._text())
        elif now - self.logged > _SECONDS_BETWEEN_LOG_LINES:
            self.logged = now
            logger.info(self._text())

    def _text(self) -> str:
        done, remaining = self.schedule.done, self.schedule.remaining
        text = f"{done:,}/{done + remaining:,} replicates"
        if in_part := self.schedule.done_in_part:
            text += f" and {in_part:,} in part"
        if failed := self.tally.new[Status.FAILED]:
            text += f", {failed:,} failed fits"
        overdue, seconds = self.stragglers.longest, self.outlook.seconds_left()
        if remaining and math.isfinite(seconds) and seconds >= overdue:
            bound = "at most " if self.tally.plan.config.precision else ""
            text += f", {bound}{timedelta(seconds=round(seconds))} remaining"
        if remaining and overdue:
            text += f", waiting for one that has run for {timedelta(seconds=round(overdue))}"
        return text
