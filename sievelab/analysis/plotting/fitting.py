"""Fitting a figure of any kind to a given size. Text keeps its size, so the layout gives way."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from sievelab.analysis.look import MM_AN_INCH, Look
from sievelab.analysis.plotting.crowding import (
    first_clash,
    shortage_along,
    shortage_inside,
    tick_labels,
)
from sievelab.analysis.plotting.lettering import em, wrapped
from sievelab.analysis.plotting.style import Axes, Figure

_ROUNDS = 6
_LEAST_PANEL_HEIGHT_EMS = 8
_LEAST_PANEL_WIDTH_EMS = 2.5
_MARGIN_INCHES = 0.05


def fit(figure: Figure, look: Look) -> str | None:
    """Give the figure its size. Returns a caution if its text has no room even so."""
    from matplotlib.text import Text

    if look.font_size:
        for text in figure.findobj(Text):
            text.set_fontsize(look.font_size)
    own_width, own_height = figure.get_size_inches()
    width = look.width_inches or own_width
    # Margins do not shrink with the panels.
    height = look.height_inches or own_height * min(max(width / own_width, 0.6), 1.2)
    figure.set_size_inches(width, height)
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
    added = _fit_legends(figure) + _fit_headings(figure)
    if not look.height:
        figure.set_figheight(height + added)
    is_laid_out = _fit_panels(figure, may_grow=not look.height)
    narrowest = min((axes.bbox.width for axes in _panels(figure)), default=math.inf) / figure.dpi
    if not is_laid_out or narrowest < _LEAST_PANEL_WIDTH_EMS * em():
        clash = "its labels leave no room for its panels"
    elif not (clash := first_clash(figure) or ""):
        return None
    size = " by ".join(f"{MM_AN_INCH * side:.0f}" for side in figure.get_size_inches())
    return (
        f"At {size} mm the figure is too crowded: {clash}. Give it a larger width or height, a "
        "smaller font_size, shorter labels, or less to show with 'where' or 'pool'."
    )


def _fit_legends(figure: Figure) -> float:
    """Set legends below, in as many columns as fit. Returns the inches that they have gained."""
    legends = list(figure.legends)
    before = sum(legend.get_window_extent().height for legend in legends if _is_below(legend))
    for axes in figure.axes:
        own = axes.get_legend()
        if own and own.get_window_extent().width > axes.bbox.width:
            legends.append(own)
    if not legends:
        return 0
    room = figure.get_figwidth() - 2 * _MARGIN_INCHES
    handles: list[Any] = []
    names = []
    for legend in legends:
        handles += legend.legend_handles
        for text in legend.get_texts():
            names.append(wrapped(text.get_text(), room - 5 * em(), text.get_fontproperties()))
        legend.remove()
    title = legends[0].get_title().get_text()
    counts = {math.ceil(len(names) / lines) for lines in range(1, len(names) + 1)}
    for columns in sorted(counts, reverse=True):
        legend = figure.legend(
            handles, names, loc="outside lower center", ncols=columns, title=title, columnspacing=1
        )
        if columns == 1 or legend.get_window_extent().width <= room * figure.dpi:
            break
        legend.remove()
    return float(max(0, legend.get_window_extent().height - before) / figure.dpi)


def _is_below(legend: Any) -> bool:
    return bool(legend.get_window_extent().y0 < 2 * em() * legend.figure.dpi)


def _fit_headings(figure: Figure) -> float:
    """Break the figure's own title to its width. Returns the inches that it takes."""
    for text in figure.texts:
        room = figure.get_figwidth() - 2 * _MARGIN_INCHES
        text.set_text(wrapped(text.get_text(), room, text.get_fontproperties()))
    return sum(text.get_window_extent().height for text in figure.texts) / figure.dpi


def _fit_panels(figure: Figure, *, may_grow: bool) -> bool:
    """Each change moves the panels, so go round until none is needed. False if they vanish."""
    whole: dict[Any, str] = {}
    for axes in figure.axes:
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            whole[text] = text.get_text()
    engine: Any = figure.get_layout_engine()
    for _ in range(_ROUNDS):
        if not _has_room(partial(engine.execute, figure)):
            if may_grow:
                figure.set_figheight(1.3 * figure.get_figheight())
            continue
        has_changed = _turn_ticks(figure)
        missing = max(map(_missing_height, _panels(figure)), default=0)
        if may_grow and missing > 0.02:
            figure.set_figheight(figure.get_figheight() + missing)
            has_changed = True
        for axes in figure.axes:
            has_changed |= _break_labels(axes, whole)
        if not has_changed:
            break
    return _has_room(figure.draw_without_rendering)


def _has_room(lay_out: Callable[[], None]) -> bool:
    """Matplotlib warns, and leaves the panels where they were, if they would have no room."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lay_out()
    return not any("constrained_layout" in str(warning.message) for warning in caught)


def _panels(figure: Figure) -> list[Axes]:
    """Without colour bars, which lie outside the grid."""
    return [axes for axes in figure.axes if axes.get_subplotspec() is not None]


def _missing_height(axes: Axes) -> float:
    """The inches that the figure lacks for this panel's text."""
    height = axes.bbox.height / axes.figure.dpi
    shortage = max(shortage_along(axes.yaxis), shortage_inside(axes))
    needed = max(_LEAST_PANEL_HEIGHT_EMS * em(), 1.03 * height * min(shortage, 3))
    return float((needed - height) * axes.get_gridspec().nrows)  # type: ignore[union-attr]


def _turn_ticks(figure: Figure) -> bool:
    """Stand colliding labels upright, in all panels that have the same ones."""
    names = {axes: [text.get_text() for text in tick_labels(axes.xaxis)] for axes in figure.axes}
    crowded = [names[axes] for axes in figure.axes if shortage_along(axes.xaxis) > 1]
    has_changed = False
    for axes in figure.axes:
        if names[axes] in crowded and tick_labels(axes.xaxis)[0].get_rotation() != 90:
            axes.tick_params(axis="x", which="both", labelrotation=90)
            for label in axes.get_xticklabels(which="both"):
                label.set(ha="center", rotation_mode="default")
            has_changed = True
    return has_changed


def _break_labels(axes: Axes, whole: dict[Any, str]) -> bool:
    """Break the title and the axis labels, whose first wording is in `whole`, to the panel."""
    width, height = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
    middle = axes.get_position().intervalx.mean()
    on_the_page = 2 * min(middle, 1 - middle) * axes.figure.bbox.width / axes.figure.dpi
    rooms = dict.fromkeys([axes.title, axes.xaxis.label], min(width + em(), on_the_page - 0.04))
    rooms[axes.yaxis.label] = height + em()
    has_changed = False
    for text, room in rooms.items():
        broken = wrapped(whole[text], room, text.get_fontproperties())
        has_changed |= broken != text.get_text()
        text.set_text(broken)
    return has_changed
