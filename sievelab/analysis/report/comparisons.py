"""The baselines that a report offers."""

from contextlib import suppress

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.promises import ErrorRate, by_reliability
from sievelab.analysis.stats.summary import Results, paired_results
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError

# Comparing all with all grows as the square of the methods, in time and in the page's size.
_MOST_DIFFERENCES = 3000


def comparisons(
    entries: Entries, baseline: str | None, rates: list[ErrorRate] | None = None
) -> list[Results]:
    """The differences from one method, and in a small study from each of the others too.

    That is `baseline`, or else the first that holds its level, as far as `rates` show.
    """
    methods = by_reliability(entries, rates or [])
    if baseline is not None:
        check_choice("baseline", baseline, methods)
    is_small = len(entries.planned) * len(entries.metrics()) * len(methods) <= _MOST_DIFFERENCES
    found = []
    for method in sorted(methods, key=lambda name: name != baseline):
        with suppress(InputError):  # It shares no cell with another method.
            found.append(paired_results(entries, method))
        if found and not is_small:
            break
    return found
