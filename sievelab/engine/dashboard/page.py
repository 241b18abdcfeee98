"""On the driver: answering the page's questions, in a thread of its own."""

import json
import logging
import threading
import uuid
from contextlib import suppress
from typing import Any

from sievelab.engine.clusters.base import Connection
from sievelab.engine.dashboard import relay
from sievelab.engine.dashboard.results import SavedResults
from sievelab.engine.dashboard.vitals import Vitals
from sievelab.engine.run import Run
from sievelab.pages.sheets import as_json

logger = logging.getLogger(__name__)
# How long an open page may hold up the end of a run that has finished, and of one that has not.
_SECONDS_AT_THE_FINISH, _SECONDS_AT_A_STOP = 20.0, 1.0


class DashboardPage:
    """Within the block, the scheduler's page shows this run. The run keeps `vitals` current."""

    def __init__(self, connection: Connection, run: Run) -> None:
        self._client, self._tally, self._name = connection.client, run.tally, uuid.uuid4().hex
        self.vitals, self._results = Vitals(connection, run), SavedResults(run, self._name)
        self._thread = threading.Thread(target=self._serve, name="sievelab-page", daemon=True)
        self._is_closed = threading.Event()

    def __enter__(self) -> "DashboardPage":
        self._client.run_on_scheduler(relay.give_page_to, self._name)
        self._thread.start()
        if link := self._client.dashboard_link:
            logger.info(f"Dashboard: {link} (this study: {link.rpartition('/')[0]}/{relay.PAGE})")
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._results.end(is_finished=error is None)
        self.vitals.end(error)
        with suppress(Exception):  # the scheduler may be gone
            answers = {relay.TALLY: self._tally_json(), relay.LIVE: as_json(self.vitals.state())}
            self._call("sievelab_end", answers, timeout=2)
            self._thread.join(_SECONDS_AT_A_STOP if error else _SECONDS_AT_THE_FINISH)
        self._is_closed.set()

    def _serve(self) -> None:
        answers: list[tuple[int, str]] = []
        while not self._is_closed.is_set():
            try:
                questions = self._call("sievelab_exchange", answers, 3 * relay.SECONDS_A_CALL)
            except Exception:  # The worker watch reports a lost scheduler.
                self._is_closed.wait(1)
                continue
            if questions is None:
                return
            if not questions:
                self._results.rest()
            answers = [(number, self._answer(question)) for number, question in questions]

    def _answer(self, question: relay.Question) -> str:
        if question["kind"] == relay.TALLY:
            return self._tally_json()
        # First, so that a page which is told of the end also gets the last results.
        state = self.vitals.state()
        try:
            metric, x, have = question["metric"], question["x"], question["have"]
            state |= self._results.for_page(metric, x, have, bool(question["progress"]))
        except Exception as error:  # The run goes on, and so does the rest of the page.
            state["trouble"] = f"The saved results cannot be shown: {error}"
        return as_json(state)

    def _tally_json(self) -> str:
        return json.dumps(self._tally.snapshot())

    def _call(self, handler: str, answers: object, timeout: float) -> Any:
        ask = getattr(self._client.scheduler, handler)
        return self._client.sync(ask, run=self._name, answers=answers, callback_timeout=timeout)
