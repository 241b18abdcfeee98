"""Each method's sensitivity in each cell, or its false discovery rate where that is too high."""

import math
from typing import TYPE_CHECKING, Any

from sievelab.analysis.plotting.style import new_figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.ranking import Outcome, Standing, ranking_notes, standings
from sievelab.analysis.slicing import NothingToShow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CELLS = 60
_EXCEEDS = "#B04A00"


def draw(view: View) -> "Figure":
    """A column for each method, in the order of the ranking, and a row for each cell."""
    found = standings(view.entries)
    cells = list(dict.fromkeys(cell for standing in found for cell in standing.outcomes))
    if len(cells) > _MOST_CELLS:
        raise NothingToShow(f"it has over {_MOST_CELLS} cells; narrow it with 'where'")
    figure = new_figure(2.8 + 0.68 * len(found), 1.3 + 0.23 * len(cells))
    axes = figure.add_subplot()
    for column, standing in enumerate(found):
        for row, cell in enumerate(cells):
            if cell in standing.outcomes:
                _tile(axes, column, row, standing.outcomes[cell])
    headings = [_heading(view, standing, place) for place, standing in enumerate(found, start=1)]
    axes.set_xticks(range(len(found)), headings, fontsize=8)
    axes.set_yticks(range(len(cells)), _cell_names(view, cells), fontsize=8)
    axes.set(xlim=(-0.5, len(found) - 0.5), ylim=(len(cells) - 0.5, -0.5))
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.set_xlabel(
        "Blue: sensitivity (%).   Orange: FDR (%), where it exceeds its level.   "
        "In brackets: replicates.",
        fontsize=8,
    )
    n_ranked = sum(standing.is_ranked for standing in found)
    if 0 < n_ranked < len(found):
        axes.axvline(n_ranked - 0.5, color="black", linewidth=1.2)
    view.notes += ranking_notes(view.entries)
    return figure


def _tile(axes: "Axes", column: int, row: int, outcome: Outcome) -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    share = outcome.sensitivity.mean
    fill: Any
    if outcome.exceeds:
        text, fill, is_dark = f"FDR {100 * outcome.fdr.mean:.0f}", _EXCEEDS, True
    elif math.isnan(share):
        text, fill, is_dark = "–", "#F2F2F2", False
    else:
        text, fill, is_dark = f"{100 * share:.0f}", colormaps["Blues"](0.85 * share), share > 0.7
    axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=fill, edgecolor="white"))
    colour = "white" if is_dark else "black"
    axes.text(column, row, text, ha="center", va="center_baseline", color=colour, fontsize=8)


def _heading(view: View, standing: Standing, place: int) -> str:
    name = view.level_label("method", standing.method).replace("_", "_\n")
    return "\n".join([f"{place}." if standing.is_ranked else "", name, f"({standing.replicates})"])


def _cell_names(view: View, cells: list[tuple[Any, ...]]) -> list[str]:
    """The first axis's level, and how the cell differs from the first one at that level."""
    factors = view.entries.factors[:-1]
    firsts = {cell[0]: cell for cell in reversed(cells)}
    return [
        ", ".join(
            view.level_label(factor, level, with_factor=True)
            for factor, level, usual in zip(factors, cell, firsts[cell[0]], strict=True)
            if factor == factors[0] or level != usual
        )
        for cell in cells
    ]
