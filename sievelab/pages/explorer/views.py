"""The explorer's three views, as data for its script."""

import math
from typing import Any

import numpy as np

from sievelab.analysis.plotting.marks import INTERVALS
from sievelab.analysis.query.declared import declared_best
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.failures import LISTED_FAILURES, list_failures
from sievelab.analysis.stats.summary import Results, mean_results, paired_results
from sievelab.analysis.stats.winners import KEY, winners
from sievelab.core.errors import InputError
from sievelab.core.levels import level_text
from sievelab.cube.provenance import IMPORTED
from sievelab.pages.explorer.choice import Choice
from sievelab.pages.explorer.recipes import recipes
from sievelab.pages.reading import Reading
from sievelab.pages.sheets import sheet, value
from sievelab.study.config.grid import replay_command

_MOST_PANELS = 24
_MOST_DOTS = 2000


def view(reading: Reading, choice: Choice) -> dict[str, Any]:
    """All that the page shows of a choice."""
    entries = reading.entries.narrowed(choice.where)
    if (count := len(entries.groups(choice.panels))) > _MOST_PANELS:
        raise InputError(
            f"That makes {count:,} panels, and {_MOST_PANELS} fit. Pool a factor, or filter it."
        )
    if choice.baseline:
        results = paired_results(entries, choice.baseline, choice.metric, choice.pool)
    else:
        results = mean_results(entries, choice.metric, choice.pool)
    numbers = sheet(entries, results)
    shown: dict[str, Any] = {
        "choice": {key: chosen for key, chosen in vars(choice).items() if key != "where"},
        "title": choice.title(),
        "varying": [*entries.varying_axes(), "method"],
        "remarks": results.remarks,
        "cautions": numbers["cautions"] + _gaps(results) + reading.describe_warned(entries),
        "sheet": numbers,
        "recipes": recipes(reading.source, choice),
    }
    if choice.show == "map":
        is_declared = declared_best(entries.cube.attrs, choice.metric)
        key = KEY if is_declared else f"{choice.metric} does not say which end is good. {KEY}"
        shown |= {"winners": _winners(entries, results, choice), "key": key}
    if choice.show == "cell":
        shown["replicates"] = _replicates(reading.source, entries, choice.metric)
        shown["failures"] = list_failures(entries, LISTED_FAILURES)
        for failure in shown["failures"]:
            failure["where"] = {key: failure["where"][key] for key in ("method", "replicate")}
    return shown


def caption(reading: Reading, choice: Choice) -> str:
    """What must go with the view's figure when it leaves the page."""
    shown = view(reading, choice)
    key = shown.get("key", INTERVALS * (choice.show == "curves"))
    return " ".join([*shown["remarks"], key, *shown["cautions"]])


def _gaps(results: Results) -> list[str]:
    return [note for note in results.notes() if note not in results.remarks + results.uneven]


def _winners(entries: Entries, means: Results, choice: Choice) -> list[dict[str, Any]]:
    by, tiles = [str(choice.x), str(choice.y)], []
    for winner in winners(entries, means, choice.best):
        tiles.append(
            {
                "at": [level_text(winner.labels[name]) for name in by],
                "method": level_text(winner.method),
                "marks": winner.marks,
                "text": value(winner.estimate)[0],
                "n": winner.estimate.n,
                "next": winner.runner_up and level_text(winner.runner_up),
                "lead": value(winner.lead, with_interval=True)[0],
            }
        )
    return tiles


def _replicates(source: str, entries: Entries, metric: str) -> list[dict[str, Any]]:
    """Each method's values, the farthest from its median first."""
    is_imported = IMPORTED in entries.cube.attrs
    stored, found = entries.read(metric).astype(float), []
    for row in entries.planned.tolist():
        places = np.flatnonzero(entries.done[row] & ~np.isnan(stored[row]))
        values = stored[row, places]
        finite = values[np.isfinite(values)]
        distance = abs(values - (np.median(finite) if finite.size else 0))
        order = np.argsort(-distance, kind="stable")[:_MOST_DOTS].tolist()
        labels, numbers = entries.labels(row), values[order].tolist()
        found.append(
            {
                "method": level_text(labels["method"]),
                "count": len(places),
                "numbers": [entries.replicates[place] for place in places[order].tolist()],
                "values": [x if math.isfinite(x) else str(x) for x in numbers],
                # The command ends in the replicate's number, which the page adds.
                "replay": "" if is_imported else replay_command(source, labels, 0)[:-1],
            }
        )
    return found
