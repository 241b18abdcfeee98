"""Each replicate's interval, ranked by how far it is from the truth (Morris et al. 2019)."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from sievelab.analysis.plotting.canvas import Trace
from sievelab.analysis.plotting.style import Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.estimation.measures import read_name
from sievelab.core.arrays import Floats, Mask
from sievelab.core.schema import Many

Share = Annotated[float, Field(gt=0, le=1, description="a share above 0, up to 1")]
_MOST_INTERVALS = 1000
_KINDS = ((True, "covers", "#8EC4E6"), (False, "misses", "#A83C00"))


class _Intervals(NamedTuple):
    """Those of one panel, the closest to the truth first."""

    lower: Floats
    upper: Floats
    truth: Floats
    covers: Mask


def draw(view: View, *, estimands: Many[str | int] | None = None, zoom: Share = 1.0) -> Figure:
    """A panel for each estimand, method and cell. `zoom` keeps that share of the worst."""
    view.spec = replace(view.spec, series=[])
    metrics = view.metrics(view.of_estimands(["coverage"], estimands))
    canvas = view.canvas(metrics, panel_size=(2.6, 2.4))
    for metric in metrics:
        _, estimand = read_name(metric) or ("", "")
        traces = [trace for trace in canvas.traces if trace.metric == metric]
        found = [_intervals(view, estimand, trace) for trace in traces]
        is_centred = any(len(np.unique(intervals.truth)) > 1 for intervals in found)
        for trace, intervals in zip(traces, found, strict=True):
            _draw_panel(view, trace, intervals, is_centred, zoom)
        label = view.own_label(estimand) + " less its truth" * is_centred
        canvas.relabel([trace.axes for trace in traces], label)
    view.notes.append(
        f"Each line is one replicate's {100 * view.entries.confidence:g}% interval. The dotted "
        "line is the truth, and the dashed ones are the 95% Monte Carlo interval of the coverage."
    )
    return canvas.finish(None, "centile of |z|")


def _intervals(view: View, estimand: str, trace: Trace) -> _Intervals:
    scores, rows = view.entries.estimation.scores(estimand), view.entries.distinct(trace.rows)
    covers = scores.covers[rows]
    has_one = ~np.isnan(covers)
    order = np.lexsort((-scores.pvalue_of_truth[rows][has_one], -covers[has_one]))
    arrays = (*scores.interval, scores.given.truth)
    lower, upper, truth = (array[rows][has_one][order] for array in arrays)
    return _Intervals(lower, upper, truth, covers[has_one][order] == 1)


def _draw_panel(view: View, trace: Trace, found: _Intervals, is_centred: bool, zoom: float) -> None:
    axes, count = trace.axes, len(found.covers)
    axes.set_ylim(100 * (1 - zoom), 100 + zoom)
    if not count:
        axes.text(0.5, 0.5, "no intervals", ha="center", transform=axes.transAxes)
        return
    first = int(count * (1 - zoom))
    shown = np.unique(np.linspace(first, count - 1, _MOST_INTERVALS).round().astype(int))
    if len(shown) < count - first:
        view.note_once(
            f"A panel shows {_MOST_INTERVALS:,} of its intervals, evenly spaced in rank."
        )
    origin = found.truth if is_centred else 0.0
    ends = np.array([found.lower - origin, found.upper - origin])[:, shown]
    truth = 0.0 if is_centred else found.truth[0]
    finite = np.append(ends[np.isfinite(ends)], truth)
    ends = np.clip(ends, finite.min(), finite.max())  # An open end runs to the panel's edge.
    centiles, gaps = 100 * (shown + 1) / count, np.full(len(shown), np.nan)
    for covers, name, colour in _KINDS:
        own = found.covers[shown] == covers
        x = np.column_stack([*ends, gaps])[own].ravel()
        y = np.column_stack([centiles, centiles, gaps])[own].ravel()
        axes.plot(x, y, color=colour, linewidth=0.6, label=name)
    axes.axvline(truth, color="black", linewidth=0.8, linestyle=":")
    coverage = view.estimate(trace.metric, trace.rows)
    for end in (coverage.low, coverage.high):
        axes.axhline(100 * end, color="black", linewidth=0.6, linestyle="--")
