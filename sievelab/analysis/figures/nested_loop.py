"""Every cell in turn along one axis (Rücker and Schwarzer's nested-loop plot)."""

from typing import Any

import numpy as np

from sievelab.analysis.plotting.lettering import em, small, wrapped
from sievelab.analysis.plotting.marks import INTERVALS, columns_of, reference_lines
from sievelab.analysis.plotting.style import Axes, Figure
from sievelab.analysis.plotting.view import View
from sievelab.core.schema import Many
from sievelab.stats.uncertainty import Estimate

_KEY_INCHES = 0.28
_MARGIN_EMS = 6


def draw(view: View, *, metrics: Many[str], reference: dict[str, float] | None = None) -> Figure:
    """A step for each cell, with a staircase below for each factor that varies."""
    entries, spec = view.entries, view.spec
    placed = {*spec.factors(), *spec.series, "method"}
    loops = [f for f in entries.factors if f not in placed and len(entries.levels_in_use(f)) > 1]
    cells = [tuple(labels.values()) for labels, _ in entries.groups(loops)]
    canvas = view.canvas(view.metrics(metrics), uses=loops, panel_size=(8, 2.3))
    edges = np.arange(len(cells) + 1)
    for trace in canvas.traces:
        found = {
            tuple(labels.values()): view.estimate(trace.metric, rows)
            for labels, rows in entries.groups(loops, trace.rows)
        }
        mean, low, high = columns_of([found.get(cell, Estimate()) for cell in cells]).repeat(2, 1)
        if not np.isnan(mean).all():
            x, line = edges.repeat(2)[1:-1], trace.style.line(markers=False)
            trace.axes.fill_between(x, low, high, color=line["color"], alpha=0.2, linewidth=0)
            trace.axes.plot(x, mean, label=trace.name, linewidth=1, **line)
    reference_lines(canvas, reference)
    figure = canvas.finish("")
    columns = 1 + max(column for _, column in canvas.panels)
    room = (spec.width_inches or figure.get_figwidth()) / columns - _MARGIN_EMS * em()
    keys = {name: _key_text(view, name, room) for name in loops}
    for (row, column), panel in canvas.panels.items():
        panel.axes.set(xticks=[], xlim=(0, len(cells)))
        if (row + 1, column) not in canvas.panels:
            _draw_key(view, panel.axes, keys, cells)
    key_height = sum(_key_height(view, text) for text in keys.values())
    figure.set_figheight(figure.get_figheight() + key_height)
    view.notes.append(INTERVALS)
    return figure


def _key_text(view: View, factor: str, room: float) -> str:
    levels = [view.level_label(factor, level) for level in view.entries.levels_in_use(factor)]
    text = f"{view.label(factor)}: {', '.join(levels)}"
    return wrapped(text, room) if view.spec.is_fitted else text


def _key_height(view: View, text: str) -> float:
    """The inches for a staircase and the text above it."""
    if not view.spec.is_fitted:
        return _KEY_INCHES
    return 0.5 * _KEY_INCHES + 1.3 * em() * len(text.splitlines())


def _draw_key(view: View, axes: Axes, keys: dict[str, str], cells: list[tuple[Any, ...]]) -> None:
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    corner = ScaledTranslation(0, 0, axes.transAxes)  # type: ignore[arg-type]
    inches = axes.figure.dpi_scale_trans + corner
    below: dict[str, Any] = {"transform": blended_transform_factory(axes.transData, inches)}
    x = np.arange(len(cells) + 1).repeat(2)[1:-1]
    floor = 0.0
    for depth, (name, text) in enumerate(keys.items()):
        levels = view.entries.levels_in_use(name)
        heights = np.array([levels.index(cell[depth]) for cell in cells]) / (len(levels) - 1)
        floor -= _key_height(view, text)
        y = floor + 0.35 * _KEY_INCHES * heights.repeat(2)
        axes.plot(x, y, color="#666666", linewidth=0.8, scaley=False, clip_on=False, **below)
        axes.text(0, floor + 0.5 * _KEY_INCHES, text, fontsize=small(7), **below)
