"""Cross-validated error against the true error, along a Lasso's path."""

from typing import Any

import numpy as np

from sievelab.analysis.plotting.canvas import Canvas, Panel, Trace
from sievelab.analysis.plotting.marks import INTERVALS, columns_of, line_with_band
from sievelab.analysis.plotting.style import Axes, Figure, Style
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.core.arrays import Floats, Indices
from sievelab.core.schema import Many

_TRUTH = Style("#777777", "o", ())
_CURVES = ("alpha_fraction_curve", "cv_error_curve", "true_error_curve")


def draw(view: View, *, panels: dict[str, Many[str]]) -> Figure:
    """A row of panels for each cell. A panel's methods differ only in their tuning."""
    for name in _CURVES:
        view.metrics([name], kinds=["curve"])
    entries = view.entries
    present = set(entries.levels_in_use("method"))
    panels = {title: methods for title, methods in panels.items() if present & set(methods)}
    if not panels:
        raise NothingToShow("the cube has none of its methods")
    varying = [name for name in entries.factors[:-1] if len(entries.levels_in_use(name)) > 1]
    cells = entries.groups([name for name in varying if name not in view.spec.pool])
    view.note_pooling([name for name in varying if name in view.spec.pool])
    canvas = Canvas(view.spec, list(np.ndindex(len(cells), len(panels))), (3.6, 3.2))
    for row, (cell, rows) in enumerate(cells):
        where = [view.level_label(name, level, with_factor=True) for name, level in cell.items()]
        by_method = {labels["method"]: own for labels, own in entries.groups(["method"], rows)}
        for column, (title, methods) in enumerate(panels.items()):
            axes = canvas.new_axes((row, column))
            canvas.panels[row, column] = Panel(axes, ", ".join([view.own_label(title), *where]), "")
            _draw_panel(
                view, axes, {name: by_method[name] for name in methods if name in by_method}
            )
    view.notes += [
        "Thin lines mark each curve's minimum and the true error there.",
        INTERVALS,
    ]
    return canvas.finish("λ / λmax", "prediction error")


def _draw_panel(view: View, axes: Axes, methods: dict[str, Indices]) -> None:
    for number, (method, rows) in enumerate(methods.items()):
        fractions, estimated, true = (view.entries.mean_curve(name, rows) for name in _CURVES)
        x, truth = columns_of(fractions)[0], columns_of(true)[0]
        name = f"{view.level_label('method', method)} CV"
        curves = [(name, view.style(method), estimated)]
        if number == 0:
            curves.insert(0, ("true error", _TRUTH, true))
        for name, style, curve in curves:
            trace = Trace(axes, name, style, "", rows, number, len(methods))
            line_with_band(trace, x, curve)
            _mark_minimum(trace, x, columns_of(curve)[0], truth)


def _mark_minimum(trace: Trace, x: Floats, curve: Floats, truth: Floats) -> None:
    if np.isnan(curve).all():
        return
    best = np.nanargmin(curve)
    guide: dict[str, Any] = {"color": trace.style.colour, "linewidth": 0.6, "alpha": 0.7}
    trace.axes.axvline(x[best], **guide)
    trace.axes.axhline(truth[best], **guide)
