"""A cube at one moment, which keeps what the pages have read of it."""

import time
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import MEASURES
from sievelab.analysis.query.problems import problems
from sievelab.analysis.query.texts import Messages, read_messages, with_written_texts
from sievelab.analysis.query.warned import describe_warned
from sievelab.core.entry import WARNING
from sievelab.pages.sheets import outline

_MOST_OF_A_KIND, _MOST_ESTIMANDS = 50, 50
_LONGEST_MESSAGE = 600


class Reading:
    """It shows the fits that were done when it was taken, however the cube grows."""

    def __init__(self, path: str) -> None:
        self.taken = time.monotonic()
        self.entries = Entries(with_written_texts(path))
        self.source = str(self.entries.cube.encoding["source"])

    @property
    def age(self) -> float:
        """In seconds."""
        return time.monotonic() - self.taken

    @cached_property
    def outline(self) -> dict[str, Any]:
        return outline(self.entries, offered_metrics(self.entries))

    @cached_property
    def problems(self) -> dict[str, Any]:
        return listed_problems(self.entries)

    def describe_warned(self, part: Entries) -> list[str]:
        """A note on how many fits warned among some of the entries, if any did."""
        mask = self._warnings.mask[self.entries.rows_at(part.codes)]
        return describe_warned(part, replace(self._warnings, mask=mask))[:1]

    @cached_property
    def _warnings(self) -> Messages:
        return read_messages(self.entries, WARNING)


def offered_metrics(entries: Entries) -> list[str]:
    """The cube's own, and every measure of its estimands."""
    return entries.metrics_and_seconds(list(MEASURES), _MOST_ESTIMANDS)


def listed_problems(entries: Entries) -> dict[str, Any]:
    """The commonest `groups` of each kind, how many are `unlisted`, and each kind's `totals`."""
    by_kind: dict[str, list[dict[str, Any]]] = {}
    for problem in problems(entries):
        message = problem.message[:_LONGEST_MESSAGE]
        by_kind.setdefault(problem.kind, []).append(asdict(problem) | {"message": message})
    groups, totals, unlisted = [], {}, 0
    for kind, found in by_kind.items():
        groups += found[:_MOST_OF_A_KIND]
        unlisted += len(found[_MOST_OF_A_KIND:])
        totals[kind] = sum(group["count"] for group in found)
    return {"groups": groups, "unlisted": unlisted, "totals": totals}
