"""A map of two axes, with the best method in each tile."""

from sievelab.analysis.plotting.lettering import em, inches_of, small, wrapped
from sievelab.analysis.plotting.style import Figure, new_figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.declared import Best, declared_best
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import Factor
from sievelab.analysis.stats.summary import bare_results
from sievelab.analysis.stats.winners import KEY, Winner, winners
from sievelab.core.errors import InputError
from sievelab.core.levels import in_order
from sievelab.stats.rounding import with_error

_MOST_WORDY_COLUMNS, _MOST_WORDY_ROWS, _MOST_TICKS = 8, 16, 25
_MARGIN_EMS = 4
_DARKEST_TILE = 0.6


def draw(view: View, *, metric: str, x: Factor, y: Factor, best: Best | None = None) -> Figure:
    """A tile has its method's name and value, or its marker if there is no room for them."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Rectangle

    view.require(x, y)
    view.metrics([metric])
    if len({x, y} - {"method"}) < 2:
        raise InputError("A map takes two different axes of the grid as x and y.")
    entries = view.entries
    best = best or declared_best(view.cube.attrs, metric) or "highest"
    pool = [name for name in entries.varying_axes() if name not in (x, y)]
    if not (found := winners(entries, bare_results(entries, metric, pool), best)):
        raise NothingToShow("its methods have no values for it")
    view.note_pooling(pool)
    columns, rows = in_order(entries.levels_in_use(x)), in_order(entries.levels_in_use(y))
    has_room = len(columns) <= _MOST_WORDY_COLUMNS and len(rows) <= _MOST_WORDY_ROWS
    room = None
    if has_room and view.spec.width_inches:
        margin = _MARGIN_EMS * em() + max(inches_of(view.level_label(y, row)) for row in rows)
        room = (view.spec.width_inches - margin) / len(columns) - 0.5 * em()
        has_room = all(inches_of(_tile_text(view, winner, room)) <= room for winner in found)
    width, height = (1.45, 0.55) if has_room else (0.3, 0.3)
    figure = new_figure(min(2.6 + width * len(columns), 15), min(1.6 + height * len(rows), 12))
    axes = figure.add_subplot()
    winning = {winner.method for winner in found}
    methods = [method for method in entries.levels_in_use("method") if method in winning]
    for number, method in enumerate(methods):
        won = [winner for winner in found if winner.method == method]
        style, name = view.style(method), view.level_label("method", method)
        across = [columns.index(winner.labels[x]) for winner in won]
        up = [rows.index(winner.labels[y]) for winner in won]
        tiles = [Rectangle((a - 0.5, b - 0.5), 1, 1) for a, b in zip(across, up, strict=True)]
        fill, marker = (style.colour, 0.3), style.line(joined=False)
        if view.spec.greyscale:
            fill = ("black", (1 - _DARKEST_TILE) * (number + 0.3) / len(methods))
            marker["color"] = "black"
        axes.add_collection(PatchCollection(tiles, fc=fill[0], ec="white", alpha=fill[1]))
        if not has_room:
            axes.plot(across, up, label=name, **marker)
        for winner, a, b in zip(won, across, up, strict=True):
            if has_room:
                text = _tile_text(view, winner, room)
                axes.text(a, b, text, ha="center", va="center", size=small(8))
            elif winner.marks:
                axes.text(a + 0.48, b + 0.48, winner.marks, ha="right", va="top", size=small(5))
    for axis, factor, levels in ((axes.xaxis, x, columns), (axes.yaxis, y, rows)):
        places = range(0, len(levels), 1 + len(levels) // _MOST_TICKS)
        axis.set_ticks(places, [view.level_label(factor, levels[place]) for place in places])
    axes.set(**view.axis_labels(view.label(x), view.label(y)))
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5))
    axes.set_title(f"The method with the {best} {view.label(metric)}")
    if not has_room:
        figure.legend(loc="outside right upper")
    view.notes.append(KEY)
    return figure


def _tile_text(view: View, winner: Winner, room: float | None) -> str:
    name = f"{view.level_label('method', winner.method)} {winner.marks}"
    value = with_error(winner.estimate.mean, winner.estimate.mcse)
    return f"{name if room is None else wrapped(name, room)}\n{value}"
