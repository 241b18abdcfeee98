"""All that went wrong in a cube's fits, grouped by message."""

from dataclasses import dataclass, replace
from typing import Literal

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.failures import replay_of
from sievelab.analysis.query.metric_notes import metric_notes
from sievelab.analysis.query.texts import read_messages, without_numbers
from sievelab.core.entry import ERROR, WARNING, MetricState, Status

Kind = Literal["failed fit", "failed metric", "warning", "not applicable"]


@dataclass(frozen=True)
class Problem:
    """One message of one method, with the command that replays the first of its `count` fits."""

    kind: Kind
    method: str
    message: str
    count: int
    replay: str


def problems(entries: Entries) -> list[Problem]:
    """Failed fits, failed metrics, warnings and fits that do not apply; the commonest first."""
    return [
        *_with_text(entries, "failed fit", ERROR, Status.FAILED),
        *_failed_metrics(entries),
        *_with_text(entries, "warning", WARNING, Status.DONE),
        *_with_text(entries, "not applicable", ERROR, Status.NOT_APPLICABLE),
    ]


def _with_text(entries: Entries, kind: Kind, variable: str, among: Status) -> list[Problem]:
    found = []
    for message in read_messages(entries, variable, among).groups:
        replay = replay_of(entries, message.row, message.replicate)
        found.append(Problem(kind, message.method, message.text, message.count, replay))
    return found


def _failed_metrics(entries: Entries) -> list[Problem]:
    groups: dict[tuple[str, str, str], Problem] = {}
    for note in metric_notes(entries):
        if note.note.state != MetricState.FAILED:
            continue
        pattern = without_numbers(note.note.reason)
        key = note.metric, note.method, pattern
        if known := groups.get(key):
            message = f"{note.metric}: {pattern}"
            groups[key] = replace(known, message=message, count=known.count + note.count)
        else:
            message = f"{note.metric}: {note.note.reason}"
            replay = replay_of(entries, note.row, note.replicate)
            groups[key] = Problem("failed metric", note.method, message, note.count, replay)
    return sorted(groups.values(), key=lambda problem: -problem.count)
