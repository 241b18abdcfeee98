"""What the explorer answers to each path, for a reader who has been let in."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from sievelab.core.errors import InputError, RunError
from sievelab.pages.explorer.choice import Query, read_choice
from sievelab.pages.explorer.exports import MEDIA_TYPES, exported
from sievelab.pages.explorer.views import view
from sievelab.pages.reading import Reading
from sievelab.pages.sheets import as_json
from sievelab.pages.shell import render_page

# How long a reading counts as fresh: once it has been shown, and while it waits for its reader.
_SECONDS_FRESH, _SECONDS_FRESH_UNSEEN = 2.0, 30.0


@dataclass(frozen=True)
class Answer:
    """A response. With a `file_name` the browser saves it."""

    content: bytes
    media_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK
    file_name: str = ""


class Answers:
    """For one request at a time. The cube is read again when a request says `fresh`."""

    def __init__(self, path: str) -> None:
        self._reading = Reading(path)
        self._page = render_page("explorer").encode()
        self._seconds_fresh = _SECONDS_FRESH_UNSEEN

    def warm_up(self) -> None:
        """Read what the first view needs, while its reader is on the way to the browser."""
        with suppress(Exception):  # The view itself will say what is wrong.
            self._view({})

    def to(self, path: str, query: Query) -> Answer:
        """The answer to a GET."""
        if path == "/":
            return Answer(self._page, "text/html; charset=utf-8")
        if path == "/view.json":
            return self._guarded(query, lambda: self._view(query))
        if path == "/problems.json":
            return self._guarded(query, self._problems)
        if (suffix := path.removeprefix("/export.")) in MEDIA_TYPES:
            return self._guarded(query, lambda: self._export(query, suffix))
        return Answer(b"There is no such page.", status=HTTPStatus.NOT_FOUND)

    def _guarded(self, query: Query, answer: Callable[[], Answer]) -> Answer:
        """An error comes with the outline, so that the page can offer another choice."""
        try:
            if "fresh" in query and self._reading.age > self._seconds_fresh:
                self._reading = Reading(self._reading.source)
            self._seconds_fresh = _SECONDS_FRESH
            return answer()
        except (InputError, RunError) as error:
            told = {"error": str(error), "outline": self._reading.outline}
            return _json(told, HTTPStatus.BAD_REQUEST)

    def _view(self, query: Query) -> Answer:
        reading = self._reading
        about = {"outline": reading.outline, "counts": reading.entries.counts()}
        shown = view(reading, read_choice(reading.entries, query))
        return _json(about | {"source": reading.source} | shown)

    def _problems(self) -> Answer:
        return _json(self._reading.problems)

    def _export(self, query: Query, suffix: str) -> Answer:
        choice = read_choice(self._reading.entries, query)
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", f"{self._reading.outline['study']}-{choice.metric}")
        content = exported(self._reading, choice, suffix)
        return Answer(content, MEDIA_TYPES[suffix], file_name=f"{stem}.{suffix}")


def _json(data: Any, status: HTTPStatus = HTTPStatus.OK) -> Answer:
    return Answer(as_json(data).encode(), "application/json", status)
