"""One data set: the Lasso's coefficient path beside AcSel's selection at each c0."""

import numpy as np

from sievelab.analysis.plotting.lettering import em
from sievelab.analysis.plotting.style import GUIDE, Axes, Figure, new_figure
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.core.arrays import Floats, Mask
from sievelab.metrics.path import RELATIVE_ALPHAS

_NAMED_LINES = 8
_LEAST_EMS_FOR_TWO_PANELS = 45


def draw(view: View, *, lasso: str, acsel: str) -> Figure:
    """`lasso` and `acsel` name methods. Needs the axis c0 and the two metrics of the path."""
    view.require("c0")
    view.metrics(["coefficient_path"], ["curve"])
    view.metrics(["chosen_alpha_fraction"])
    entries = view.entries
    lasso_row = next(iter(_rows_by_c0(entries, lasso).values()))
    acsel_rows = _rows_by_c0(entries, acsel)
    frequency, selected = (
        np.array([_mean(entries, name, row) for row in acsel_rows.values()])
        for name in ("frequency", "selected")
    )
    if frequency.size == 0:
        raise NothingToShow("the cube has no per-variable output")
    entry_order = np.argsort(-_mean(entries, "statistic", lasso_row), kind="stable")
    names = view.cube["variable_name"].values.reshape(-1, len(entry_order))[0]
    labels = {}
    for rank, j in enumerate(entry_order, 1):
        labels[j] = f"{rank}. {view.own_label(str(names[j] or f'x{j + 1}'))}"
    shown = entry_order[selected.max(axis=0)[entry_order] >= 0.5]
    if shown.size == 0:
        raise NothingToShow("no variable is selected at any c0")

    figure = new_figure(10, max(4.2, 0.2 * len(shown) + 1))
    is_narrow = (view.spec.width_inches or np.inf) < _LEAST_EMS_FOR_TWO_PANELS * em()
    if is_narrow:
        figure.set_figheight(2 * figure.get_figheight())
    left, right = figure.subplots(2, 1) if is_narrow else figure.subplots(1, 2)
    path = _mean(entries, "coefficient_path", lasso_row).reshape(len(RELATIVE_ALPHAS), -1)
    chosen = entries.estimate("chosen_alpha_fraction", np.array([lasso_row])).mean
    _draw_path(view, left, path, chosen, {j: labels[j] for j in entry_order[:_NAMED_LINES]})
    _draw_selection(right, list(acsel_rows), frequency[:, shown], selected[:, shown] >= 0.5)
    right.set_yticks(range(len(shown)), [labels[j] for j in shown])
    right.set(xlabel=view.own_label("c0"), ylabel="variable")
    view.notes.append(
        "Numbers give the order of entry into the Lasso's path, and the dotted line its chosen "
        "penalty. Shades are means over replicates; a dot means selected in at least half of them."
    )
    return figure


def _rows_by_c0(entries: Entries, method: str) -> dict[float, int]:
    """A finished row of the method for each c0, falling."""
    rows = {
        labels["c0"]: members
        for labels, members in entries.groups(["method", "c0"])
        if labels["method"] == method and entries.done[members].any()
    }
    if not rows:
        raise NothingToShow(f"the cube has no finished fit of {method}")
    if any(len(members) > 1 for members in rows.values()):
        raise NothingToShow("it shows one cell, so its 'where' must fix every axis but c0")
    return {c0: int(rows[c0][0]) for c0 in sorted(rows, reverse=True)}


def _mean(entries: Entries, name: str, row: int) -> Floats:
    return entries.read_row(name, row)[entries.done[row]].mean(axis=0)


def _draw_path(view: View, axes: Axes, path: Floats, chosen: float, named: dict[int, str]) -> None:
    axes.plot(RELATIVE_ALPHAS, np.delete(path, list(named), axis=1), color="#bbbbbb", linewidth=0.7)
    for number, (j, label) in enumerate(named.items()):
        style = view.numbered_style(number).line(markers=False)
        axes.plot(RELATIVE_ALPHAS, path[:, j], label=label, **style)
    axes.axvline(chosen, **GUIDE)
    axes.set(xscale="log", xlim=RELATIVE_ALPHAS[[0, -1]])
    axes.set(**view.axis_labels("penalty over the largest penalty", "standardised coefficient"))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize="small")


def _draw_selection(axes: Axes, c0: list[float], frequency: Floats, selected: Mask) -> None:
    image = axes.imshow(frequency.T, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    axes.plot(*np.nonzero(selected), "o", color="white", markersize=4)
    axes.set_xticks(range(len(c0)), [f"{level:g}" for level in c0], rotation=90)
    axes.figure.colorbar(image, ax=axes, label="selection frequency")
