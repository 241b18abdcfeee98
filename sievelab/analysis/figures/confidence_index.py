"""The share of true variables among those with each value of AcSel's confidence index."""

from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from sievelab.analysis.entries import Entries
from sievelab.analysis.plotting.marks import INTERVALS, points_with_bars
from sievelab.analysis.plotting.view import View
from sievelab.arrays import Indices
from sievelab.metrics.uncertainty import Draws, Estimate, pooled_estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METRIC = "confident_precision"
_FEWEST_VARIABLES = 10


def draw(view: View) -> "Figure":
    """Needs the axis c0 and the metric `confident_precision`."""
    view.require("c0")
    canvas = view.canvas(view.metrics([_METRIC]), uses=["c0"])
    for trace in canvas.traces:
        shares = shares_by_index(view.entries, trace.rows)
        points_with_bars(trace, list(shares), list(shares.values()))
    view.notes += [
        "A point holds the indices from its own up to the next; the last holds all higher ones.",
        f"Points with fewer than {_FEWEST_VARIABLES} variables are left out.",
        INTERVALS,
    ]
    return canvas.finish("confidence index", "share of true variables")


def shares_by_index(entries: Entries, rows: Indices) -> dict[float, Estimate]:
    """The metric counts an index of at least 1 - c0, so each level loses the counts of the next."""
    levels = {labels["c0"]: members for labels, members in entries.groups(["c0"], rows)}
    falling = sorted(levels, reverse=True)
    counts: list[Any] = [entries.draws(_METRIC, levels[c0]) for c0 in falling]
    shares = {}
    for c0, own, higher in zip_longest(falling, counts, counts[1:]):
        true, total, done = own.values, own.denominators, own.done
        if higher is not None:
            true, total, done = (
                true - higher.values,
                total - higher.denominators,
                done & higher.done,
            )
        if np.nansum(total[done]) >= _FEWEST_VARIABLES:
            shares[1 - c0] = pooled_estimate("ratio", Draws(true, done, own.data_ids, total))
    return shares
