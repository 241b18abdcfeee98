"""The share of true variables among those with each value of AcSel's confidence index."""

from itertools import zip_longest
from typing import Any

import numpy as np

from sievelab.analysis.plotting.marks import INTERVALS, points_with_bars
from sievelab.analysis.plotting.style import Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.per_variable import own_widths, row_pieces
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.core.arrays import Floats, Indices
from sievelab.stats.uncertainty import Draws, Estimate, pooled_estimate

_METRIC = "confident_precision"
_OUTPUTS = ("selected", "true_coefficient")
_FEWEST_VARIABLES = 10


def draw(view: View, *, unbroken: bool = True) -> Figure:
    """Needs the axis c0 and the metric `confident_precision`.

    Without `unbroken` the index is the paper's: 1 minus the lowest c0 that selects the variable.
    That needs per-variable output.
    """
    view.require("c0")
    canvas = view.canvas(view.metrics([_METRIC]), uses=["c0"])
    for trace in canvas.traces:
        shares = (shares_by_index if unbroken else shares_by_lowest_c0)(view.entries, trace.rows)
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
            draws = Draws(true, done, own.seed_ids, total)
            shares[1 - c0] = pooled_estimate("ratio", draws).as_rate()
    return shares


def shares_by_lowest_c0(entries: Entries, rows: Indices) -> dict[float, Estimate]:
    """Each variable counts at the lowest c0 that selects it."""
    if "selected" not in entries.cube:
        raise NothingToShow("the cube has no per-variable output")
    levels = {labels["c0"]: members for labels, members in entries.groups(["c0"], rows)}
    done = np.logical_and.reduce([entries.done[members] for members in levels.values()])
    rising, widths = sorted(levels), own_widths(entries)
    by_cell = np.column_stack([levels[c0] for c0 in rising])
    counts = np.stack(
        [_first_selections(entries, own, widths[own].max()) for own in by_cell], axis=2
    )
    shares = {}
    for c0, (true, total) in zip(rising, counts, strict=True):
        if total[done].sum() >= _FEWEST_VARIABLES:
            draws = Draws(true, done, entries.seed_ids[levels[c0]], total)
            shares[1 - c0] = pooled_estimate("ratio", draws).as_rate()
    return dict(sorted(shares.items()))


def _first_selections(entries: Entries, rows: Indices, width: int) -> Floats:
    """The true and all variables that no earlier row selects, of shape (rows, 2, replicates)."""
    counts = np.zeros((len(rows), 2, len(entries.replicates)))
    counted = np.zeros((len(entries.replicates), width), bool)
    for number, row in enumerate(rows):
        for places, (selected, beta) in row_pieces(entries, _OUTPUTS, row, width):
            new = (selected == 1) & ~counted[places]
            counted[places] |= new
            counts[number, 0, places] = (new & (np.nan_to_num(beta) != 0)).sum(axis=1)
            counts[number, 1, places] = new.sum(axis=1)
    return counts
