"""sievelab's page in the Dask dashboard. The driver posts its tally; the scheduler serves it."""

import json
import logging
import time
from contextlib import suppress
from importlib.resources import files
from typing import Any

from distributed import Client
from tornado.web import RequestHandler

from sievelab.engine.clusters.late_dashboard import list_study_page
from sievelab.engine.tally import Tally

logger = logging.getLogger(__name__)
_PAGE = "sievelab"
_SECONDS_BETWEEN_POSTS = 1.0
_MOST_SHARE_OF_TIME = 0.005


class DashboardPage:
    """Adds the page to the client's scheduler, and keeps it current."""

    def __init__(self, client: Client, tally: Tally) -> None:
        self.client, self.tally = client, tally
        self.next_post = 0.0

    def __enter__(self) -> "DashboardPage":
        self.client.run_on_scheduler(_add_page)
        self.update()
        if link := self.client.dashboard_link:
            logger.info(f"Dashboard: {link} (this study: {link.rpartition('/')[0]}/{_PAGE})")
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._post(timeout=2)

    def update(self) -> None:
        """Post the tally if that is due; a large grid's is posted less often."""
        if time.monotonic() >= self.next_post:
            start = time.thread_time()
            with suppress(OSError, AttributeError):  # the worker watch reports a lost scheduler
                self._post(timeout=10)
            pause = (time.thread_time() - start) / _MOST_SHARE_OF_TIME
            self.next_post = time.monotonic() + max(_SECONDS_BETWEEN_POSTS, pause)

    def _post(self, timeout: float) -> None:
        state = json.dumps(self.tally.snapshot())
        self.client.sync(
            self.client.scheduler.set_metadata, keys=[_PAGE], value=state, callback_timeout=timeout
        )


class _Page(RequestHandler):
    def get(self) -> None:
        self.write(files(__package__).joinpath("dashboard.html").read_text(encoding="utf-8"))


class _State(RequestHandler):
    def initialize(self, scheduler: Any) -> None:
        self.scheduler = scheduler

    def get(self) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(self.scheduler.get_metadata([_PAGE], "null"))


def _add_page(dask_scheduler: Any) -> None:
    routes = [(f"/{_PAGE}", _Page), (f"/{_PAGE}.json", _State, {"scheduler": dask_scheduler})]
    dask_scheduler.http_application.add_handlers(".*", routes)
    list_study_page(dask_scheduler)
