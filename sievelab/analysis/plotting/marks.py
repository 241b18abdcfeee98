"""Marks that several kinds of figure draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sievelab.analysis.plotting.canvas import Canvas, Trace
from sievelab.analysis.plotting.style import GUIDE, Axes
from sievelab.core.arrays import Floats
from sievelab.stats.uncertainty import Estimate

INTERVALS = "Bars and bands are 95% Monte Carlo intervals."


def columns_of(estimates: Sequence[Estimate]) -> Floats:
    """The means, lower ends and upper ends, of shape (3, estimates); NaN if infinite."""
    table = np.array([(each.mean, each.low, each.high) for each in estimates]).reshape(-1, 3).T
    return np.where(np.isfinite(table), table, np.nan)


def points_with_bars(
    trace: Trace,
    x: ArrayLike,
    estimates: Sequence[Estimate],
    *,
    x_estimates: Sequence[Estimate] = (),
    joined: bool = True,
) -> None:
    """Draw means with their intervals. A series with no value stays out of the legend."""
    x, (mean, low, high) = np.asarray(x, dtype=float), columns_of(estimates)
    if np.isnan(mean + x).all():
        return
    bar = {"color": trace.style.colour, "linewidth": 0.9, "alpha": 0.8}
    _segments(trace.axes, (x, x), (low, high), bar)
    if x_estimates:
        _segments(trace.axes, tuple(columns_of(x_estimates)[1:]), (mean, mean), bar)
    trace.axes.plot(x, mean, label=trace.name, **trace.style.line(joined=joined))


def line_with_band(
    trace: Trace, x: ArrayLike, estimates: Sequence[Estimate], *, keyed: bool = False
) -> None:
    """Draw a curve of means inside its pointwise intervals. `keyed` adds a marker to its legend."""
    x, (mean, low, high) = np.asarray(x, dtype=float), columns_of(estimates)
    if np.isnan(mean + x).all():
        return
    trace.axes.fill_between(x, low, high, color=trace.style.colour, alpha=0.2, linewidth=0)
    trace.axes.plot(x, mean, label=trace.name, markevery=[], **trace.style.line(markers=keyed))


def reference_lines(canvas: Canvas, reference: Mapping[str, float] | None) -> None:
    """Draw a horizontal line in each panel that shows a metric of `reference`."""
    for axes, metric in dict.fromkeys((trace.axes, trace.metric) for trace in canvas.traces):
        if reference and metric in reference and axes.has_data():
            axes.axhline(reference[metric], **GUIDE)


def name_ticks(canvas: Canvas, names: Sequence[str]) -> None:
    """Put names at 0, 1, 2, ... along x, slanted if they would collide."""
    crowded = len(names) * max(map(len, names)) > 30
    angle = 40 if len(names) < 10 else 60
    slant: dict[str, Any] = {"rotation": angle, "ha": "right", "rotation_mode": "anchor"}
    for panel in canvas.panels.values():
        panel.axes.set_xscale("linear")
        panel.axes.set_xticks(range(len(names)), names, **(slant if crowded else {}))
        panel.axes.set_xlim(-0.5, len(names) - 0.5)
    if crowded:
        width, height = canvas.figure.get_size_inches()
        rows = len({row for row, _ in canvas.panels})
        canvas.figure.set_size_inches(width, height + 0.04 * max(map(len, names)) * rows)


def _segments(axes: Axes, x: tuple[Floats, ...], y: tuple[Floats, ...], style: Any) -> None:
    """Many bars as one line with gaps, which is far quicker to draw than `errorbar`."""
    gap = np.full(len(x[0]), np.nan)
    axes.plot(np.column_stack([*x, gap]).ravel(), np.column_stack([*y, gap]).ravel(), **style)
