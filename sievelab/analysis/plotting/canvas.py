"""A grid of panels, with its shared scales, axis labels and legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from sievelab.analysis.plotting.lettering import filled
from sievelab.analysis.plotting.style import Axes, Figure, Style, new_figure
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import FigureSpec
from sievelab.core.arrays import Indices

Key: TypeAlias = tuple[int, ...]
# Panels of more inches than this fill the page's width, and so stack.
WIDE_PANEL = 5
_INCHES_A_LETTER = 0.075


@dataclass(frozen=True)
class Panel:
    """One panel. `metric` is its metric's label, or empty if it shows several."""

    axes: Axes
    title: str
    metric: str


@dataclass(frozen=True)
class Trace:
    """One series in one panel: the `number`-th of `count`, drawn from `rows` of the entries."""

    axes: Axes
    name: str
    style: Style
    metric: str
    rows: Indices
    number: int
    count: int

    def offset(self, width: float) -> float:
        """This series' shift when all share a slot of the given width."""
        return ((self.number + 0.5) / self.count - 0.5) * width


class Canvas:
    """A kind draws each of `traces`, labelled with its name, and then calls `finish`."""

    def __init__(
        self, spec: FigureSpec, places: Sequence[tuple[int, int]], panel_size: tuple[float, float]
    ) -> None:
        rows, columns = (max(side) + 1 for side in zip(*places, strict=True))
        scale = (
            1.4 if len(places) == 1 and panel_size[0] < WIDE_PANEL else 1.0 if columns < 3 else 0.85
        )
        self._width = panel_size[0] * scale
        self.figure = new_figure(self._width * columns + 0.4, panel_size[1] * scale * rows + 0.3)
        self._spec, self._grid = spec, self.figure.add_gridspec(rows, columns)
        self.panels: dict[tuple[int, int], Panel] = {}
        self.traces: list[Trace] = []

    def new_axes(self, place: tuple[int, int]) -> Axes:
        """Add the axes of a panel."""
        axes = self.figure.add_subplot(self._grid[place])
        if self._spec.log_x:
            axes.set_xscale("log")
        if self._spec.log_y:
            axes.set_yscale("log")
        return axes

    def relabel(self, of_axes: Sequence[Axes], metric: str) -> None:
        """Give some panels another label than their metric's."""
        for place, panel in self.panels.items():
            if panel.axes in of_axes:
                self.panels[place] = replace(panel, metric=metric)

    def finish(self, x_label: str | None, y_label: str | None = None) -> Figure:
        """Label and scale the panels, and add the legend. A label of None is the panel's metric."""
        spec = self._spec
        if not any(panel.axes.has_data() for panel in self.panels.values()):
            raise NothingToShow("its methods have no values for it")
        self._share_scales()
        x_label = x_label if spec.x_label is None else spec.x_label
        y_label = y_label if spec.y_label is None else spec.y_label
        several = len({panel.metric for panel in self.panels.values()}) > 1
        for (row, column), panel in self.panels.items():
            left, below = self.panels.get((row, column - 1)), self.panels.get((row + 1, column))
            if below is None or (x_label is None and below.metric != panel.metric):
                panel.axes.set_xlabel(panel.metric if x_label is None else x_label)
            if left is None or (y_label is None and left.metric != panel.metric):
                panel.axes.set_ylabel((panel.metric or "value") if y_label is None else y_label)
            unnamed = several and None not in (x_label, y_label)
            title = ", ".join(filter(None, [panel.metric * unnamed, panel.title]))
            letters = int(self._width / _INCHES_A_LETTER) - 6
            panel.axes.set_title(title if spec.is_fitted else filled(title, letters), y=1.0)
            if spec.width and left and _repeats_scale(panel, left):
                panel.axes.tick_params(axis="y", which="both", labelleft=False)
        self._add_legend()
        return self.figure

    def _share_scales(self) -> None:
        spec = self._spec
        for metric in {panel.metric for panel in self.panels.values()}:
            group = [panel.axes for panel in self.panels.values() if panel.metric == metric]
            drawn = [axes for axes in group if axes.has_data()] or group
            x_limits = spec.x_limits or _union([axes.get_xlim() for axes in drawn])
            y_limits = spec.y_limits or _union([axes.get_ylim() for axes in drawn])
            for axes in group:
                axes.set_xlim(*sorted(x_limits, reverse=spec.reverse_x))
                if spec.share_y or spec.y_limits:
                    axes.set_ylim(*y_limits)

    def _add_legend(self) -> None:
        found: dict[str, Any] = {}
        for panel in self.panels.values():
            handles, names = panel.axes.get_legend_handles_labels()
            found |= dict(zip(names, handles, strict=True))
        order = dict.fromkeys([*(trace.name for trace in self.traces), *found])
        names = [name for name in order if name in found]
        if not names:
            return
        width, height = self.figure.get_size_inches()
        fitting = max(1, int(width / (max(map(len, names)) * _INCHES_A_LETTER + 0.7)))
        lines = math.ceil(len(names) / fitting)
        self.figure.set_size_inches(width, height + 0.2 * lines)
        self.figure.legend(
            [found[name] for name in names],
            names,
            loc="outside lower center",
            ncols=math.ceil(len(names) / lines),
        )


def _repeats_scale(panel: Panel, left: Panel) -> bool:
    return panel.metric == left.metric and panel.axes.get_ylim() == left.axes.get_ylim()


def _union(limits: list[tuple[float, float]]) -> tuple[float, float]:
    return min(map(min, limits)), max(map(max, limits))
