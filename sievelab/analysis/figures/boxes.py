"""Box plots of the replicates."""

import numpy as np

from sievelab.analysis.plotting.canvas import Trace
from sievelab.analysis.plotting.marks import name_ticks, reference_lines
from sievelab.analysis.plotting.style import Figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.spec import Factor
from sievelab.core.arrays import Floats
from sievelab.core.schema import Many


def draw(
    view: View,
    *,
    metrics: Many[str],
    x: Factor | None = None,
    reference: dict[str, float] | None = None,
) -> Figure:
    """One box for each series, at each level of `x` if that is given."""
    if x in view.spec.series:
        x = None
    uses = [x] if x else []
    view.require(*uses)
    canvas = view.canvas(view.metrics(metrics), uses)
    levels = view.entries.levels_in_use(x) if x else []
    for trace in canvas.traces:
        for labels, rows in view.entries.groups(uses, trace.rows):
            values = view.entries.values(trace.metric, rows)
            if x:
                place = levels.index(labels[x]) + trace.offset(0.8)
                _box(trace, values, place, 0.64 / trace.count, trace.name)
            else:
                _box(trace, values, trace.number, 0.6, "")
    reference_lines(canvas, reference)
    if x:
        name_ticks(canvas, [view.level_label(x, level) for level in levels])
    else:
        name_ticks(canvas, list({trace.number: trace.name for trace in canvas.traces}.values()))
    view.notes.append(
        "Boxes show the quartiles of the replicates, and whiskers reach 1.5 interquartile ranges."
    )
    return canvas.finish(", ".join(map(view.label, uses or view.spec.series)))


def _box(trace: Trace, values: Floats, place: float, width: float, name: str) -> None:
    values, colour = values[np.isfinite(values)], trace.style.colour
    if not values.size:
        return
    outline = {"color": colour, "linewidth": 0.9}
    hatch = trace.style.hatch
    fill = {"facecolor": "white", "hatch": hatch} if hatch else {"facecolor": (colour, 0.3)}
    trace.axes.boxplot(
        values,
        positions=[place],
        widths=width,
        label=name or None,
        patch_artist=True,
        manage_ticks=False,
        showcaps=False,
        boxprops=fill | {"edgecolor": colour, "linewidth": 0.9},
        whiskerprops=outline,
        medianprops=outline | {"linewidth": 1.6},
        flierprops={"marker": ".", "markersize": 3, "markerfacecolor": colour, "mec": "none"},
    )
