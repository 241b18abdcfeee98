"""Performance measures as stems from their ideal value (Morris, White and Crowther 2019)."""

import math

from sievelab.analysis.plotting import marks
from sievelab.analysis.plotting.canvas import Trace
from sievelab.analysis.plotting.style import GUIDE, Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.estimation.measures import HEADLINES, MEASURES, read_name
from sievelab.core.schema import Many
from sievelab.stats.uncertainty import Estimate

_AT_CONFIDENCE = ("coverage", "bias_eliminated_coverage")


def draw(
    view: View,
    *,
    metrics: Many[str] | None = None,
    estimands: Many[str | int] | None = None,
    reference: dict[str, float] | None = None,
    baseline: str | None = None,
) -> Figure:
    """A panel for each measure, estimand and cell, and a stem for each series.

    Any other metric of the cube may stand among the measures.
    """
    if baseline is not None:
        view.compare_precision_with(baseline)
    wanted = view.of_estimands(metrics or HEADLINES, estimands)
    n_methods = len(view.entries.levels_in_use("method"))
    canvas = view.canvas(view.metrics(wanted), panel_size=(3.1, 0.9 + 0.22 * n_methods))
    for trace in canvas.traces:
        start = _start(view, trace.metric, reference or {})
        _stem(trace, start, view.estimate(trace.metric, trace.rows))
    names = {trace.number: trace.name for trace in canvas.traces}
    for axes, metric in dict.fromkeys((trace.axes, trace.metric) for trace in canvas.traces):
        if axes.has_data():
            axes.axvline(_start(view, metric, reference or {}), **GUIDE)
        axes.set_yticks([-number for number in names], list(names.values()))
        axes.set_ylim(0.4 - len(names), 0.6)
        axes.locator_params(axis="x", nbins=4)
    view.notes.append("Brackets are 95% Monte Carlo intervals.")
    return canvas.finish(None, "")


def _start(view: View, metric: str, reference: dict[str, float]) -> float:
    measure, _ = read_name(metric) or ("", "")
    ideal = view.entries.confidence if measure in _AT_CONFIDENCE else 0.0
    return reference.get(metric, reference.get(measure, ideal) if measure in MEASURES else ideal)


def _stem(trace: Trace, start: float, estimate: Estimate) -> None:
    (mean,), (low,), (high,) = marks.columns_of([estimate])
    if math.isnan(mean):
        return
    height, colour = -trace.number, trace.style.colour
    trace.axes.plot([start, mean], [height, height], color=colour, linewidth=1)
    trace.axes.plot([mean], [height], **trace.style.line(joined=False))
    for end, bracket in ((low, "("), (high, ")")):
        trace.axes.plot(
            [end],
            [height],
            color=colour,
            marker=_bracket(bracket),
            markersize=8,
            mew=0.9,
            fillstyle="none",
        )


def _bracket(side: str) -> object:
    """A curve whose tip lies at the end of the interval."""
    from matplotlib.path import Path

    inward = 0.3 if side == "(" else -0.3
    return Path([(inward, -1), (-inward, 0), (inward, 1)], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
