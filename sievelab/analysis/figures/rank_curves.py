"""Mean sensitivity against mean FDP of the top k variables, for each k."""

import numpy as np

from sievelab.analysis.plotting.marks import INTERVALS, columns_of, line_with_band
from sievelab.analysis.plotting.style import GUIDE, Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.per_variable import own_widths, row_pieces
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.core.arrays import Floats, Indices
from sievelab.core.schema import Count

# Ranks are spaced evenly on a log scale, which keeps every one up to about 30.
_STEPS = 200
_OUTPUTS = ("true_coefficient", "p_value", "statistic", "screened", "selected")


def draw(view: View, *, max_rank: Count = 1000, reference: float | None = None) -> Figure:
    """A curve for each method that ranks its variables, and a marker for its own selection."""
    from matplotlib.lines import Line2D

    if "true_coefficient" not in view.cube:
        raise NothingToShow("the cube has no per-variable output")
    entries, canvas = view.entries, view.canvas()
    last = min(max_rank, view.cube.sizes["variable"])
    ranks = np.unique(np.geomspace(1, last, _STEPS).round().astype(int))
    widths = own_widths(entries)
    # Cell by cell, so that each chunk is read once.
    for trace in sorted(canvas.traces, key=lambda trace: trace.rows[0]):
        rows = entries.distinct(trace.rows)
        rates = np.stack([top_rates(entries, row, ranks, widths[row]) for row in rows], axis=1)
        fdr = np.array(columns_of(entries.estimate_curve(rates[0], rows))[0])
        sensitivity = entries.estimate_curve(rates[1], rows)
        line_with_band(trace, fdr[:-1], sensitivity[:-1], keyed=True)
        if np.isfinite(fdr[-1] + sensitivity[-1].mean):
            name = trace.name if np.isnan(fdr[0]) else None
            marker = trace.style.line(joined=False)
            marker["markersize"] = 6.5
            if trace.style.marker in Line2D.filled_markers:  # Any other is nothing but its edge.
                marker.update(markeredgecolor="white", markeredgewidth=0.5)
            trace.axes.plot(fdr[-1], sensitivity[-1].mean, label=name, zorder=3, **marker)
    for panel in canvas.panels.values():
        if reference is not None and panel.axes.has_data():
            panel.axes.axvline(reference, **GUIDE)
    view.notes += ["Markers show each method's own selection.", INTERVALS]
    return canvas.finish("false discovery rate", "sensitivity")


def top_rates(entries: Entries, row: int, ranks: Indices, width: int) -> Floats:
    """FDP and sensitivity, of shape (2, replicates, ranks + 1); last, of the method's selection.

    Past the number of screened variables, the top k are all of them.
    """
    rates, has_scores = np.full((2, len(entries.replicates), len(ranks) + 1), np.nan), False
    for places, outputs in row_pieces(entries, _OUTPUTS, row, width):
        rates[:, places] = _rates(np.minimum(ranks, width), *outputs)
        has_scores |= not (np.isnan(outputs[1]) & np.isnan(outputs[2])).all()
    # An empty screen leaves a replicate without scores, yet it counts if the method ranks at all.
    if not has_scores:
        rates[..., :-1] = np.nan
    return rates


def _rates(
    ranks: Indices,
    beta: Floats,
    pvalues: Floats,
    statistics: Floats,
    screened: Floats,
    selected: Floats,
) -> Floats:
    exists = ~np.isnan(beta)
    true = exists & (beta != 0)
    scored = ~(np.isnan(pvalues) & np.isnan(statistics))
    ranked = exists & scored & (screened != 0)
    keys = (-np.nan_to_num(statistics, nan=-np.inf), np.nan_to_num(pvalues, nan=1.0), ~ranked)
    order = np.lexsort(keys, axis=1)
    sizes, hits = (
        np.column_stack(
            [
                np.take_along_axis(ranked & among, order, axis=1).cumsum(axis=1)[:, ranks - 1],
                ((selected == 1) & among).sum(axis=1),
            ]
        )
        for among in (exists, true)
    )
    s = true.sum(axis=1, keepdims=True)
    rates = np.stack([(sizes - hits) / np.maximum(sizes, 1), hits / np.where(s, s, np.nan)])
    rates[:, ~exists.any(axis=1)] = np.nan
    return rates
