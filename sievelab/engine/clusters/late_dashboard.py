"""Dask's plots, made at the first visit: importing Bokeh would cost each run half a second."""

from contextlib import suppress
from typing import Any

from tornado.httputil import HTTPServerRequest


def plot_when_visited(scheduler: Any) -> None:
    """Give the dashboard to a scheduler of this process that was started without one."""
    routes = scheduler.http_application
    find_handler = routes.find_handler

    def at_first_visit(request: HTTPServerRequest, **options: Any) -> Any:
        if not request.path.startswith("/sievelab"):  # The study's own page has no need of Bokeh.
            from distributed.dashboard.scheduler import connect

            del routes.find_handler
            connect(routes, scheduler.http_server, scheduler, prefix="/")
            list_study_page(scheduler)
        return find_handler(request, **options)

    routes.find_handler = at_first_visit


def list_study_page(scheduler: Any) -> None:
    """Dask has no hook for its menu. Without the entry, the printed link still leads there."""
    for application in scheduler.http_application.applications:
        with suppress(AttributeError, LookupError):
            status_page = application._applications["/status"].application.handlers[0]._func
            if "sievelab" not in (pages := status_page.args[1]["pages"]):
                pages.insert(1, "sievelab")
