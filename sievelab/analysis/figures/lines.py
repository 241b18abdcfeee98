"""Metrics against a factor, with intervals."""

from itertools import pairwise

from sievelab.analysis.plotting import marks
from sievelab.analysis.plotting.style import Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.spec import Factor
from sievelab.core.levels import are_numbers
from sievelab.core.schema import Many

_MOST_LEVEL_TICKS = 6


def draw(
    view: View,
    *,
    metrics: Many[str],
    x: Factor,
    reference: dict[str, float] | None = None,
    min_share: float = 0,
    baseline: str | None = None,
) -> Figure:
    """Lines along a numeric factor; points side by side for named levels."""
    view.require(x)
    if baseline is not None:
        view.subtract(baseline, metrics)
        reference = dict.fromkeys(metrics, 0.0) | (reference or {})
    levels = view.entries.levels_in_use(x)
    numeric = len(levels) > 1 and are_numbers(levels)
    canvas = view.canvas(view.metrics(metrics), uses=[x])
    for trace in canvas.traces:
        shift = 0 if x == "method" else trace.offset(0.6)
        points = sorted(
            (
                (labels[x] if numeric else levels.index(labels[x]) + shift, rows)
                for labels, rows in view.entries.groups([x], trace.rows)
            ),
            key=lambda point: point[0],
        )
        estimates = [view.estimate(trace.metric, rows, min_share) for _, rows in points]
        marks.points_with_bars(trace, [place for place, _ in points], estimates, joined=numeric)
    marks.reference_lines(canvas, reference)
    names = [view.level_label(x, level) for level in levels]
    if not numeric:
        marks.name_ticks(canvas, names)
    elif len(levels) <= _MOST_LEVEL_TICKS and (view.spec.log_x or _spread_out(levels)):
        for panel in canvas.panels.values():
            panel.axes.set_xticks(levels, names)
            panel.axes.set_xticks([], minor=True)
    view.notes.append(marks.INTERVALS)
    return canvas.finish(view.label(x))


def _spread_out(levels: list[float]) -> bool:
    """Whether a label at each level leaves room for its neighbours."""
    ordered = sorted(levels)
    gaps = [high - low for low, high in pairwise(ordered)]
    return min(gaps) > 0.12 * sum(gaps)
