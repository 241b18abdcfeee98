"""Judging a published number, which has a Monte Carlo error and a rounding of its own."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.published import Published, rows_of
from sievelab.analysis.verdicts.verdict import ROUND_OFF, STANDARD_ERRORS, Verdict, Word, shortfall
from sievelab.core.levels import as_list
from sievelab.core.metric import SCALAR_KINDS
from sievelab.stats.uncertainty import Estimate

# A rate written as 1 or 0.5 was hardly rounded that far.
_COARSEST_RATE = 0.01


def judge_value(entries: Entries, value: Published) -> Iterator[Verdict]:
    """A verdict for each computation that the number belongs to, or one that says there is none."""
    unknown = Verdict(value.name, value.source, value.labels, value.value)
    named = as_list(value.labels.get("metric", value.settings.get("metric", [])))
    metrics = [name for name in named if entries.kind(name) in SCALAR_KINDS]
    rows = rows_of(value, entries)
    if not (metrics and rows.size):
        yield unknown
    for metric in metrics:
        for row in rows.reshape(-1, 1):
            ours, done = entries.estimate(metric, row), int(entries.done[row].sum())
            tolerance = STANDARD_ERRORS * _error_of_difference(entries, metric, ours, done, value)
            word: Word = "agrees"
            if note := shortfall(entries, row, ours, value.replicates):
                word = "undecided"
            elif abs(ours.mean - value.value) > tolerance + ROUND_OFF:
                word = "differs"
            labels = entries.labels(row[0]) | {"metric": metric}
            yield replace(
                unknown, labels=labels, estimate=ours, tolerance=tolerance, word=word, note=note
            )


def _error_of_difference(
    entries: Entries, metric: str, ours: Estimate, done: int, value: Published
) -> float:
    """The paper's replicates are taken to spread as ours do, and by default to be as many."""
    unit = min(value.unit, _COARSEST_RATE) if entries.is_rate(metric) else value.unit
    count = value.replicates or done
    if not count:
        return math.nan
    if entries.kind(metric) == "proportion" and 0 <= value.value <= 1:
        theirs = value.value * (1 - value.value) / count
    else:
        theirs = ours.mcse**2 * done / count
    return math.sqrt(ours.mcse**2 + theirs + unit**2 / 12)
