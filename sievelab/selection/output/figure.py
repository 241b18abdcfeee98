"""The figure of a selection: a Manhattan plot, and each method's own evidence."""

import re
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sievelab.analysis.plotting.style import GUIDE, METHOD_STYLES, Style, new_figure, numbered_style
from sievelab.core.arrays import Floats
from sievelab.core.fit import Fit
from sievelab.core.text import plain_text
from sievelab.data.names import counted
from sievelab.data.table import Loci
from sievelab.selection.output.tables import STABILITY, ranked_selection
from sievelab.selection.result import Findings
from sievelab.selection.sets import FoundSets

_GREYS = ("#8c8c8c", "#c4c4c4")
_MOST_LABELS, _MOST_PATHS = 10, 20
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class _Layout:
    """Each variable's place on the horizontal axis, and its chromosome's number."""

    x: Floats
    band: np.ndarray
    label: str
    ticks: dict[str, float]


def draw(selection: Findings) -> Figure:
    """One panel of marginal tests with the selections marked, then one for each method."""
    paths = [name for name, fit in selection.fits.items() if hasattr(fit.estimator, "c0_path_")]
    panels = 1 + len(selection.shown)
    figure = new_figure(9, 1 + 1.9 * (panels + 1.4 * len(paths)))
    heights = [1.5] + [1.0] * len(selection.shown) + [2.2] * len(paths)
    axes = figure.subplots(len(heights), height_ratios=heights)
    layout = _genome_layout(selection.loci) if selection.loci else _column_layout(selection)
    styles = {name: numbered_style(METHOD_STYLES.get(name, 0)) for name in selection.shown}
    _draw_marginal(axes[0], selection, layout, styles)
    for panel, (name, fit) in zip(axes[1:], selection.shown.items(), strict=False):
        found = selection.found_sets.get(name)
        if found and (found.are_tested or fit.inclusion_probabilities is not None):
            _draw_sets(panel, name, found, layout)
        else:
            _draw_evidence(panel, name, fit, layout, styles[name])
    for panel in axes[:panels]:
        panel.set_xlim(axes[0].get_xlim())
        if layout.ticks:
            panel.set_xticks(list(layout.ticks.values()), list(layout.ticks), fontsize=7)
    axes[panels - 1].set_xlabel(layout.label)
    for panel, name in zip(axes[panels:], paths, strict=True):
        _draw_confidence_path(panel, selection, name)
    return figure


def _column_layout(selection: Findings) -> _Layout:
    p = len(selection.names)
    return _Layout(np.arange(1.0, p + 1), np.zeros(p, dtype=int), "variable, in file order", {})


def _genome_layout(loci: Loci) -> _Layout:
    def natural(name: str) -> tuple[bool, float, str]:
        number = re.fullmatch(r"(?:chr)?(\d+)", name, re.IGNORECASE)
        return not name, int(number[1]) if number else np.inf, name

    x, band = np.zeros(len(loci.position)), np.zeros(len(loci.position), dtype=int)
    ticks, start = {}, 0.0
    # Products, and SNPs with no position, are spread as densely as the others.
    gaps = abs(np.diff(loci.position, prepend=0))
    spacing = max(np.nanmedian(gaps), 1.0) if np.isfinite(gaps).any() else 1.0
    for k, name in enumerate(sorted(set(loci.chromosome), key=natural)):
        members = loci.chromosome == name
        offsets = loci.position[members] - loci.position[members].min()
        if not offsets.max() > 0:
            offsets = spacing * np.arange(members.sum())
        x[members], band[members] = start + offsets, k
        ticks[plain_text(name) or "products"] = start + offsets.max() / 2
        start += offsets.max() + spacing
    if len(ticks) == 1 and (loci.position > 0).all():
        return _Layout(loci.position / 1e6, band, f"chromosome {next(iter(ticks))}, Mb", {})
    shown = list(ticks.items())[:: 1 + len(ticks) // 40]
    return _Layout(x, band, "chromosome", dict(shown))


def _backdrop(axes: Axes, layout: _Layout, heights: Floats) -> None:
    size = 2 if len(heights) > 1000 else 3.5
    for parity, grey in enumerate(_GREYS):
        shown = layout.band % 2 == parity
        axes.plot(layout.x[shown], heights[shown], "o", color=grey, markersize=size, mew=0)


def strength(pvalues: Floats) -> Floats:
    """−log10 p, kept finite."""
    return -np.log10(np.maximum(pvalues, _SMALLEST_P))


def _draw_marginal(
    axes: Axes, selection: Findings, layout: _Layout, styles: dict[str, Style]
) -> None:
    heights = strength(selection.marginal_pvalues)
    _backdrop(axes, layout, heights)
    name, fit = next(iter(selection.fits.items()))
    marks = styles[name].line(joined=False)
    axes.plot(layout.x[fit.selected], heights[fit.selected], **marks)
    axes.margins(x=0.02, y=0.12)
    axes.set_ylabel("−log10 p")
    axes.set_title(f"Each variable tested alone; marked: selected by {name}", loc="left")
    labelled: list[tuple[float, float]] = []
    for j in ranked_selection(selection)[:_MOST_LABELS]:
        across = (layout.x[j] - layout.x.min()) / (np.ptp(layout.x) or 1)
        up = heights[j] / (np.nanmax(heights) or 1)
        if fit.selected[j] and all(
            abs(across - a) > 0.1 or abs(up - b) > 0.07 for a, b in labelled
        ):
            labelled.append((across, up))
            side = 1 if across < 0.85 else -1
            axes.annotate(
                short_name(selection, j),
                (layout.x[j], heights[j]),
                (4 * side, 3),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize=7,
            )


def short_name(selection: Findings, variable: int) -> str:
    """A variable's name, cut to fit in a figure."""
    name = plain_text(selection.names[variable])
    return name if len(name) <= 24 else f"{name[:21]}..."


def _draw_evidence(axes: Axes, name: str, fit: Fit, layout: _Layout, style: Style) -> None:
    if fit.frequency is not None:
        label, heights = STABILITY, fit.frequency
        axes.set_ylim(-0.05, 1.05)
    elif fit.adjusted_pvalues is not None:
        label, heights = "−log10 adjusted p", strength(fit.adjusted_pvalues)
        if level := getattr(fit.estimator, "level", None):
            axes.axhline(-np.log10(level), **GUIDE)
    elif fit.coef is not None:
        label, heights = "coefficient", fit.coef
    else:
        label, heights = "selected", fit.selected.astype(float)
        axes.set_yticks([0, 1], ["no", "yes"])
    _backdrop(axes, layout, heights)
    axes.plot(layout.x[fit.selected], heights[fit.selected], **style.line(joined=False))
    axes.set_ylabel(label)
    axes.set_title(f"{name}: {fit.selected.sum():,} selected", loc="left")


def _draw_sets(axes: Axes, name: str, found: FoundSets, layout: _Layout) -> None:
    label, heights = "inclusion probability", found.fit.inclusion_probabilities
    highest = 1.0
    if heights is None:
        label, heights = "−log10 p of the set", np.nan_to_num(strength(found.by_variable("pvalue")))
        highest = max(heights.max(), 1.0)
    _backdrop(axes, layout, heights)
    for number, variable_set in enumerate(found.sets, start=1):
        style, members = numbered_style(number - 1), variable_set.members
        axes.plot(layout.x[members], heights[members], **style.line(joined=False), mew=0)
        if number <= _MOST_PATHS:
            place = layout.x[members[0]], heights[members[0]]
            axes.annotate(
                str(number),
                place,
                (0, 4),
                textcoords="offset points",
                ha="center",
                color=style.colour,
                fontsize=7,
            )
    axes.set_ylim(-0.05 * highest, 1.18 * highest)
    axes.set_ylabel(label)
    count = f"{counted(len(found.sets), 'set')}, marked and numbered" if found.sets else "no set"
    axes.set_title(f"{name}: {count}", loc="left")


def _draw_confidence_path(axes: Axes, selection: Findings, name: str) -> None:
    estimator = selection.fits[name].estimator
    c0, frequencies = estimator.c0_path_, estimator.frequency_path_
    at_start = np.flatnonzero(frequencies[0] > 0)
    order = at_start[np.argsort(-frequencies[:, at_start].mean(axis=0), kind="stable")]
    shown = frequencies[:, order[:_MOST_PATHS]].T
    x, y = np.meshgrid(c0, np.arange(len(shown)))
    dots = axes.scatter(x, y, c=shown, cmap="Blues", vmin=0, vmax=1, s=45, ec=_GREYS[1], lw=0.5)
    is_selected = shown >= estimator.threshold
    axes.plot(x[is_selected], y[is_selected], "+", color="white", markersize=4)
    axes.figure.colorbar(dots, cax=axes.inset_axes((1.01, 0, 0.015, 1)), label=STABILITY)
    labels = [short_name(selection, selection.fitted_columns[k]) for k in order[:_MOST_PATHS]]
    axes.set_yticks(range(len(labels)), labels, fontsize=7)
    axes.set_ylim(max(len(labels), 1) - 0.3, -0.7)
    axes.invert_xaxis()
    axes.set_xlabel("c0: variables correlated at least this much are perturbed together")
    part = f" of the {len(labels)} steadiest variables" if len(labels) < len(order) else ""
    axes.set_title(f"{name}: confidence path{part}; + is selected", loc="left")
