"""Why metrics lack a value in fits that are done."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.texts import text_blocks
from sievelab.core.arrays import Indices
from sievelab.core.entry import NOTES, MetricState, Note, read_notes

# A cube stores no such note, since an entry may be older than the first number of that name.
_NOT_REPORTED = Note(MetricState.NO_VALUE, "the method gave no such number, or gave NaN")


@dataclass(frozen=True)
class MetricNote:
    """One reason for one metric and method, with the first of its `count` entries."""

    metric: str
    method: str
    note: Note
    count: int
    row: int
    replicate: int

    @property
    def state(self) -> str:
        """`failed`, `pending` or `no_value`."""
        return self.note.state.value

    @property
    def reason(self) -> str:
        return str(self.note)


def metric_notes(entries: Entries, rows: Indices | None = None) -> list[MetricNote]:
    """The notes in these rows, by default all, with each computation counted once."""
    counts = Counter[tuple[str, str, Note]]()
    firsts: dict[tuple[str, str, Note], tuple[int, int, int]] = {}
    for row, place, text, count in _distinct_texts(entries, rows):
        method = entries.labels(row)["method"]
        for number, (metric, note) in enumerate(read_notes(text).items()):
            if entries.kind(metric):
                key, at = (metric, method, note), (row, place, number)
                counts[key] += count
                firsts[key] = min(firsts.get(key, at), at)
    for metric in entries.reported():
        for row, place, count in _gaps_in(entries, metric, rows):
            key = metric, entries.labels(row)["method"], _NOT_REPORTED
            counts[key] += count
            firsts.setdefault(key, (row, place, 0))
    return [
        MetricNote(*key, counts[key], row, entries.replicates[place])
        for key, (row, place, _) in sorted(firsts.items(), key=lambda pair: pair[1])
    ]


def _gaps_in(entries: Entries, metric: str, rows: Indices | None) -> Iterator[tuple[int, int, int]]:
    """Each row with done fits that lack a reported number: the first one's place, and the count."""
    wanted = entries.distinct(entries.planned if rows is None else rows)
    lacks = entries.done[wanted] & np.isnan(entries.read(metric, wanted))
    for offset in np.flatnonzero(lacks.any(axis=1)):
        yield int(wanted[offset]), int(lacks[offset].argmax()), int(lacks[offset].sum())


def _distinct_texts(entries: Entries, rows: Indices | None) -> Iterator[tuple[int, int, str, int]]:
    """For each text that a row has in a block: the row, its first place, itself, and its count."""
    wanted = entries.distinct(entries.planned if rows is None else rows)
    for block_rows, replicates, texts in text_blocks(entries, NOTES, rows=wanted):
        has_text = entries.done[block_rows, replicates] & (texts != "")
        for offset in np.flatnonzero(has_text.any(axis=1)):
            places = np.flatnonzero(has_text[offset])
            held = texts[offset, places].tolist()
            first_places = dict(zip(held[::-1], places[::-1].tolist(), strict=True))
            for text, count in Counter(held).items():
                yield int(block_rows[offset]), replicates.start + first_places[text], text, count


def describe_gaps(
    notes: list[MetricNote], state: str, metrics: Collection[str], scope: str = ""
) -> list[str]:
    """Sentences on those of these metrics that have notes in this state."""
    sentences = []
    for metric in metrics:
        found = [each for each in notes if (each.metric, each.state) == (metric, state)]
        count = sum(each.count for each in found)
        # A reason may differ from fit to fit, so each method's commonest stands for it.
        reasons = {
            x.method: x.note.reason.rstrip(".") for x in sorted(found, key=lambda x: x.count)
        }
        if state == MetricState.NO_VALUE:
            for reason in dict.fromkeys(reasons.values()):
                methods = ", ".join(name for name, each in reasons.items() if each == reason)
                sentences.append(
                    f"The metric {metric} has no value for {methods}{scope}: {reason}."
                )
        elif state == MetricState.PENDING and found:
            sentences.append(f"The metric {metric} is not computed yet for {count:,} fits.")
        elif found:
            example = [*reasons.values()][-1]
            sentences.append(f"The metric {metric} failed on {count:,} fits, as in {example}.")
    return sentences
