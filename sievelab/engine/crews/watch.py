"""Watching a cluster's workers, so that a run without any says why and does not hang."""

import logging
import time
from typing import Any

from sievelab.core.errors import RunError
from sievelab.engine.clusters.base import Connection
from sievelab.engine.survey import Survey, add_survey
from sievelab.engine.worker import code_version, refuse_other_version

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOOKS = 1.0
_SECONDS_BETWEEN_NOTICES = 30.0
_SECONDS_BETWEEN_REMINDERS = 600.0
_SCHEDULER_TIMEOUT = 60


class WorkerWatch:
    """Surveys the workers, and gives up after `connection.wait` seconds with none."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.client = connection, connection.client
        self.scheduler_id = self._scheduler_id()
        self.last_seen = self.last_notice = time.monotonic()
        self.next_look = self.next_reminder = 0.0
        self.reason = ""
        self.check_versions()
        self.client.run_on_scheduler(add_survey)

    def check_versions(self) -> None:
        """Refuse the cluster if its scheduler or a worker lacks this version of sievelab.

        Workers that join later check themselves before their first task.
        """

        def version_there() -> str:  # nested, so that it travels by value and needs no sievelab
            try:
                from sievelab.engine import worker
            except ImportError as error:
                return f"none ({error})"
            return worker.code_version()

        if self.connection.may_differ:
            found = {"(the scheduler)": self.client.run_on_scheduler(version_there)}
            for address, version in (self.client.run(version_there) | found).items():
                refuse_other_version(address, version, code_version())

    def look(self, run: str, tasks_left: int) -> Survey | None:
        """The state of the workers, if a look is due."""
        now = time.monotonic()
        if now < self.next_look:
            return None
        self.next_look = now + _SECONDS_BETWEEN_LOOKS
        survey = Survey(*self._ask_scheduler(run))
        self.connection.adapt(survey.threads > 0, tasks_left)
        if survey.threads:
            self.last_seen = self.last_notice = now
        else:
            self._keep_waiting(now)
        return survey

    def _ask_scheduler(self, run: str) -> Any:
        try:
            if self.client.status == "closed":
                raise OSError("the client is closed")
            ask = self.client.scheduler.sievelab_survey
            answer = self.client.sync(ask, run=run, callback_timeout=_SCHEDULER_TIMEOUT)
            # A client reconnects by itself, also to a new scheduler that knows nothing of the run.
            # That one answers None, and may do so before the client has learnt its id.
            if answer is None or self._scheduler_id() != self.scheduler_id:
                raise OSError("another has taken its place")
            return answer
        except (OSError, AttributeError, RuntimeError) as error:
            raise RunError(
                f"The Dask scheduler no longer answers ({error}). Finished work is saved: run the "
                "same command to resume."
            ) from error

    def _scheduler_id(self) -> Any:
        return self.client._scheduler_identity.get("id")

    def _keep_waiting(self, now: float) -> None:
        if self.connection.is_queued():
            self.last_seen = now
        if now - self.last_seen > self.connection.wait:
            raise RunError(
                f"No worker has joined in {self.connection.wait:g} s. {self.connection.explain()}\n"
                "Fix the cause, or wait longer with cluster.wait=SECONDS. The same command resumes."
            )
        if now - self.last_notice > min(_SECONDS_BETWEEN_NOTICES, self.connection.wait):
            self.last_notice = now
            # A wait in the queue can last for days.
            if (reason := self.connection.explain()) != self.reason or now > self.next_reminder:
                self.reason, self.next_reminder = reason, now + _SECONDS_BETWEEN_REMINDERS
                logger.info(f"Waiting for workers. {reason}")
