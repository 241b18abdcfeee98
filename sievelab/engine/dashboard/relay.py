"""On the scheduler: serving the page, and passing its questions to the driver.

The driver asks for questions, since nothing can call it. With no page open there are none.
"""

import asyncio
import functools
import itertools
import time
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from tornado.web import RequestHandler

from sievelab.engine.clusters.late_dashboard import list_study_page
from sievelab.pages.shell import render_page

PAGE = "sievelab"
# The kinds of question: the page's own, and the counts and means of `sievelab.json`.
LIVE, TALLY = "live", "tally"
SECONDS_A_CALL = 10.0
_SECONDS_BETWEEN_UPDATES, _SECONDS_FOR_AN_ANSWER = 3.0, 30.0
_SECONDS_WATCHED, _SECONDS_FOR_LAST_QUESTIONS = 10.0, 0.2
_MOST_QUESTIONS = 100
_ARGUMENTS = ("metric", "x", "have", "progress")

Question = dict[str, str]


class Relay:
    """Serves the latest run on this scheduler, and after its end its last answers."""

    def __init__(self) -> None:
        self.run, self.has_driver = "", False
        self.last_answers: dict[str, str] = {}
        self._waiting: dict[int, asyncio.Future[str]] = {}
        self._unsent: dict[int, Question] = {}
        self._numbers = itertools.count()
        self._news, self._ended = asyncio.Event(), asyncio.Event()
        self._last_visit = -_SECONDS_WATCHED

    def begin(self, run: str) -> None:
        """Give the page to this run."""
        self.run, self.has_driver, self.last_answers = run, True, {}
        self._ended.clear()
        self._news.set()

    def end(self, run: str, answers: dict[str, str]) -> None:
        """Keep an answer for each kind of question, and have the open pages ask at once."""
        if run == self.run:
            self.last_answers = answers
            self._ended.set()
            self._news.set()

    async def exchange(self, run: str, answers: list[tuple[int, str]]) -> list[Any] | None:
        """Take the driver's answers, and give it numbered questions; None if no more will come."""
        for number, answer in answers:
            if (asker := self._waiting.get(number)) and not asker.done():
                asker.set_result(answer)
        if run == self.run and not self._ended.is_set():
            await self._wait_for_news(SECONDS_A_CALL)
        if run != self.run:
            return None
        is_watched = answers or time.monotonic() < self._last_visit + _SECONDS_WATCHED
        if self._ended.is_set() and is_watched:
            await self._wait_for_news(_SECONDS_FOR_LAST_QUESTIONS)
        questions, self._unsent = list(self._unsent.items()), {}
        self.has_driver = bool(questions) or not self._ended.is_set()
        return questions if self.has_driver else None

    async def pause(self) -> None:
        """Pace a page from here. Its own timers would sleep through the end in a hidden tab."""
        self._last_visit = time.monotonic()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._ended.wait(), _SECONDS_BETWEEN_UPDATES)

    async def ask(self, question: Question) -> str | None:
        """The driver's answer, or None if there is none in time."""
        if self.has_driver and len(self._waiting) < _MOST_QUESTIONS:
            number = next(self._numbers)
            self._waiting[number], self._unsent[number] = asyncio.Future(), question
            self._news.set()
            try:
                with suppress(TimeoutError):
                    return await asyncio.wait_for(self._waiting[number], _SECONDS_FOR_AN_ANSWER)
            finally:
                del self._waiting[number]
                self._unsent.pop(number, None)
        return self.last_answers.get(question["kind"])

    async def _wait_for_news(self, seconds: float) -> None:
        if not self._unsent:
            self._news.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), seconds)


class _Page(RequestHandler):
    def get(self) -> None:
        self.write(_html())


@functools.cache
def _html() -> str:
    return render_page("live")


class _Answer(RequestHandler):
    def initialize(self, relay: Relay, kind: str) -> None:
        self.relay, self.kind = relay, kind

    async def get(self) -> None:
        question = {name: self.get_argument(name, "", strip=False) for name in _ARGUMENTS}
        if self.get_argument("pause", None) is not None:
            await self.relay.pause()
        answer = await self.relay.ask(question | {"kind": self.kind})
        self.set_header("Content-Type", "application/json")
        self.set_header("Cache-Control", "no-store")
        if answer is None:
            self.set_status(HTTPStatus.GATEWAY_TIMEOUT)
        self.write(answer or "null")


def give_page_to(run: str, dask_scheduler: Any) -> None:
    """Add the page to a scheduler, unless an earlier run has, and have it show this run."""
    handlers = dask_scheduler.handlers
    if "sievelab_begin" not in handlers:
        relay = Relay()
        handlers["sievelab_begin"], handlers["sievelab_end"] = relay.begin, relay.end
        handlers["sievelab_exchange"] = relay.exchange
        routes = [
            (f"/{PAGE}", _Page),
            (rf"/{PAGE}\.json", _Answer, {"relay": relay, "kind": TALLY}),
            (rf"/{PAGE}-live\.json", _Answer, {"relay": relay, "kind": LIVE}),
        ]
        dask_scheduler.http_application.add_handlers(".*", routes)
        list_study_page(dask_scheduler)
    handlers["sievelab_begin"](run)
