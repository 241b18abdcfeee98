"""Each method's score in each cell, or its error rate where that is too high."""

import math
from typing import Any, Literal

from sievelab.analysis.plotting.lettering import em, inches_of, outside_mathematics, small, wrapped
from sievelab.analysis.plotting.style import Axes, Figure, new_figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import Ranking
from sievelab.analysis.stats.ranking import Outcome, Standing, ranking_notes, standings
from sievelab.analysis.stats.summary import rates

_MOST_CELLS = 60
_EXCEEDS = "#B04A00"


def draw(
    view: View,
    *,
    rank_by: str = Ranking.rank_by,
    best: Literal["highest", "lowest"] = Ranking.best,
    error_rate: str = Ranking.error_rate,
) -> Figure:
    """A column for each method, in the order of the ranking, and a row for each cell."""
    ranking = Ranking(rank_by=rank_by, best=best, error_rate=error_rate)
    found, is_rate = standings(view.entries, ranking), rank_by in rates(view.entries)
    sizes = [abs(cell.score.mean) for each in found for cell in each.outcomes.values()]
    darkest = None if is_rate else max(filter(math.isfinite, sizes), default=0) or 1.0
    cells = list(dict.fromkeys(cell for standing in found for cell in standing.outcomes))
    if len(cells) > _MOST_CELLS:
        raise NothingToShow(f"it has over {_MOST_CELLS} cells; narrow it with 'where'")
    names = _cell_names(view, cells)
    figure = new_figure(2.8 + 0.68 * len(found), 1.3 + 0.23 * len(cells))
    axes = figure.add_subplot()
    error_name = view.own_label(error_rate, ranking.error_name)
    prefix, headings = f"{error_name} ", [_heading(view, standing) for standing in found]
    if view.spec.is_fitted:
        width = view.spec.width_inches or figure.get_figwidth()
        room = (width - max(map(inches_of, names)) - 2 * em()) / len(found)
        if inches_of(f"{prefix}00 ") > room:
            prefix = "!"
        if max(map(inches_of, headings)) + 0.4 * em() > room:  # They will be stood upright.
            headings = [text.replace("_\n", "_").replace("\n", " ").strip() for text in headings]
    is_grey = view.spec.greyscale
    for column, standing in enumerate(found):
        for row, cell in enumerate(cells):
            if cell in standing.outcomes:
                _tile(axes, (column, row), standing.outcomes[cell], prefix, darkest, is_grey)
    axes.set_xticks(range(len(found)), headings, fontsize=small(8))
    axes.set_yticks(range(len(cells)), names, fontsize=small(8))
    axes.set(xlim=(-0.5, len(found) - 0.5), ylim=(len(cells) - 0.5, -0.5))
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    usual, marked = ("Grey", "Hatched") if is_grey else ("Blue", "Orange")
    key = [f"{usual}: {view.own_label(rank_by)}{' (%)' * is_rate}."]
    if ranking.has_error_rate:
        marked += " and !" * (prefix == "!")
        key.append(f"{marked}: {error_name} (%), where it exceeds the nominal rate.")
    if any(standing.n_out_of_reach for standing in found):
        key.append("×: too few true variables for it to select.")
    key_text = " ".join([*key, "In brackets: replicates."])
    if not view.spec.is_fitted:  # A fitted figure breaks its labels itself.
        key_text = wrapped(key_text, figure.get_figwidth() - max(map(inches_of, names)))
    axes.set(**view.axis_labels(key_text, ""))
    axes.xaxis.label.set_fontsize(small(8))
    n_ranked = sum(standing.is_ranked for standing in found)
    if 0 < n_ranked < len(found):
        axes.axvline(n_ranked - 0.5, color="black", linewidth=1.2)
    view.notes += ranking_notes(view.entries, ranking)
    return figure


def _tile(
    axes: Axes,
    place: tuple[int, int],
    outcome: Outcome,
    prefix: str,
    darkest: float | None,
    is_grey: bool,
) -> None:
    """`prefix` marks an error rate. `darkest` is the darkest shade's score, None for a rate."""
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    score = outcome.score.mean
    share = abs(score) / (darkest or 1)
    fill: Any
    if outcome.exceeds:
        text, fill, is_dark = f"{prefix}{100 * outcome.error.mean:.0f}", _EXCEEDS, True
    elif outcome.is_out_of_reach:
        text, fill, is_dark = "×", "#D9D9D9", False
    elif math.isnan(share):
        text, fill, is_dark = "–", "#F2F2F2", False
    else:
        text = f"{score:.3g}" if darkest else f"{100 * score:.0f}"
        fill, is_dark = colormaps["Blues"](0.85 * share), share > 0.7
    column, row = place
    tile = Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=fill, edgecolor="white")
    axes.add_patch(tile)
    colour = "white" if is_dark else "black"
    label = axes.text(*place, text, ha="center", va="center_baseline", c=colour, size=small(8))
    if is_grey and outcome.exceeds:  # As a dark grey it would pass for a high score.
        tile.set(facecolor="white", edgecolor="#595959", hatch="//////", linewidth=0)
        label.set(color="black", bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5})


def _heading(view: View, standing: Standing) -> str:
    name = view.level_label("method", standing.method)
    name = outside_mathematics(lambda text: text.replace("_", "_\n"), name)
    return "\n".join(
        [f"{standing.rank}." if standing.rank else "", name, f"({standing.replicates})"]
    )


def _cell_names(view: View, cells: list[tuple[Any, ...]]) -> list[str]:
    """The first axis's level, and those of the axes that vary at that level."""
    names = []
    for cell in cells:
        kin = [other for other in cells if other[0] == cell[0]]
        labels = []
        for place, factor in enumerate(view.entries.factors[:-1]):
            if place == 0 or any(other[place] != cell[place] for other in kin):
                labels.append(view.level_label(factor, cell[place], with_factor=True))
        names.append(", ".join(labels))
    return names
