"""How a run stands: its counts, its pace, its workers and its last save."""

import math
import time
from typing import Any

from sievelab.core.entry import Status
from sievelab.engine.clusters.base import Connection
from sievelab.engine.orders import Step
from sievelab.engine.run import Run
from sievelab.engine.stragglers import describe_step
from sievelab.engine.survey import Survey
from sievelab.pages.report.place import PAGE, report_folder

_SLOWEST_SHOWN = 5
_SECONDS_BETWEEN_EXPLANATIONS = 10.0  # Kubernetes has to be asked.


class Vitals:
    """The driver's loop calls `update` and `end`, and the page's thread `state`."""

    def __init__(self, connection: Connection, run: Run) -> None:
        self._connection, self._run = connection, run
        self._survey: Survey | None = None
        self._rate, self._seconds_left = math.nan, math.inf
        self._updated = time.monotonic()
        self._ending: dict[str, str] = {}
        self._reason, self._next_explanation = "", 0.0

    def update(self, survey: Survey) -> None:
        """Take note of the workers and of the pace."""
        self._survey, self._updated = survey, time.monotonic()
        self._rate, self._seconds_left = self._run.outlook.rate(), self._run.outlook.seconds_left()

    def end(self, error: BaseException | None) -> None:
        """The run is over, and all that it will save is saved."""
        if error is None:
            self._ending = {"phase": "finished"}
        else:
            self._ending = {"phase": "stopped", "why": str(error) or "It was interrupted."}

    def state(self) -> dict[str, Any]:
        """As plain data. Times are ages, since the reader's clock may differ."""
        run, now = self._run, time.monotonic()
        config, fits = run.cube.plan.config, run.tally.counts.sum(axis=0).tolist()
        location = run.cube.writer.location
        source = location.path if location.is_local else location.name
        is_computing = bool(run.schedule.remaining) and not self._ending
        # One replicate that overruns makes nonsense of the pace.
        is_foreseeable = run.stragglers.longest <= self._seconds_left < math.inf
        return {
            "study": config.name,
            "phase": "running" if is_computing else "saving",
            "cube": source,
            "report": str(report_folder(source, config.name) / PAGE) if config.report else None,
            "done": run.schedule.done,
            "remaining": run.schedule.remaining,
            "fits": {
                "done": fits[Status.DONE],
                "failed": fits[Status.FAILED],
                "warned": run.tally.warned,
            },
            "rate": self._rate if is_computing and math.isfinite(self._rate) else None,
            "secondsLeft": self._seconds_left if is_computing and is_foreseeable else None,
            "isUpperBound": bool(config.precision),
            "saveAge": run.cube.saved_at and now - run.cube.saved_at,
            "driverAge": now - self._updated if is_computing else 0,
            "workers": self._workers() if is_computing else None,
            "slowest": self._slowest() if is_computing else [],
        } | self._ending

    def _workers(self) -> dict[str, Any] | None:
        if (survey := self._survey) is None:
            return None
        queued = self._connection.count_queued(survey.workers)
        if survey.workers and not queued:
            self._reason, self._next_explanation = "", 0.0
        elif time.monotonic() > self._next_explanation:
            self._reason = self._connection.explain()
            self._next_explanation = time.monotonic() + _SECONDS_BETWEEN_EXPLANATIONS
        counts = {"running": survey.workers, "busy": survey.occupied, "queued": queued}
        return counts | {"reason": self._reason}

    def _slowest(self) -> list[dict[str, Any]]:
        steps: list[Step] = []
        for running, _ in self._survey.busy if self._survey else ():
            steps += [Step(*fields) for fields in running]
        plan, slowest = self._run.cube.plan, []
        for step in sorted(steps, key=lambda step: -step.seconds)[:_SLOWEST_SHOWN]:
            part, replay = describe_step(plan, step)
            what = f"{plan.cells[step.cell].label} replicate={step.replicate}, in {part}"
            slowest.append({"what": what, "seconds": step.seconds, "replay": replay})
        return slowest
