"""A close view of one set: the evidence for its members and their neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sievelab.analysis.plotting.style import COLOURS, new_figure
from sievelab.core.arrays import Floats, Indices
from sievelab.core.fit import Fit
from sievelab.core.text import plain_text
from sievelab.data.names import counted
from sievelab.selection.output.figure import short_name, strength
from sievelab.selection.output.sets import FILE_ORDER, is_placed
from sievelab.selection.result import Findings

_NEIGHBOURS = 30
_MOST_PANELS = 3
# Shapes tell the roles apart without colour. Later ones are drawn on top.
_MARKS: dict[str, dict[str, Any]] = {
    "in no set": {"marker": "o", "color": "#8c8c8c", "markersize": 3, "mew": 0},
    "in another set": {"marker": "s", "color": COLOURS[1], "markersize": 4.5, "mfc": "none"},
    "member": {"marker": "^", "color": COLOURS[0], "markersize": 6, "mew": 0},
    "lead": {"marker": "D", "color": COLOURS[0], "markersize": 6, "mec": "black", "mew": 0.9},
}


@dataclass(frozen=True)
class Region:
    """A stretch of one chromosome, or of the file, around some members of a set.

    Attributes
    ----------
    chromosome : None for a stretch of the file
    members : the set's members here, the likeliest first
    variables : the members and their neighbours, from left to right
    places : for each of `variables`, its position in Mb or its number in file order
    """

    chromosome: str | None
    members: Indices
    variables: Indices
    places: Floats


def regions_of(selection: Findings, members: Indices) -> list[Region]:
    """A region for each chromosome of a set, and one for members with no position; lead's first."""
    loci = selection.loci
    placed = is_placed(loci) if loci else np.zeros(len(selection.names), dtype=bool)
    members_on: dict[str | None, list[int]] = {}
    for member in members:
        chromosome = loci.chromosome[member] if loci and placed[member] else None
        members_on.setdefault(chromosome, []).append(member)
    regions = []
    for chromosome, own_members in members_on.items():
        if loci and chromosome is not None:
            variables = np.flatnonzero(placed & (loci.chromosome == chromosome))
            variables = variables[np.argsort(loci.position[variables], kind="stable")]
            places: Floats = loci.position[variables] / 1e6
        else:
            variables = np.flatnonzero(~placed)
            places = variables.astype(float) + 1
        ranks = np.flatnonzero(np.isin(variables, own_members))
        near = slice(max(ranks[0] - _NEIGHBOURS, 0), ranks[-1] + _NEIGHBOURS + 1)
        regions.append(Region(chromosome, np.array(own_members), variables[near], places[near]))
    return regions


def describe_regions(regions: list[Region]) -> str:
    """A caption that says what the view holds, and what it leaves out."""
    caption = f"The set, with up to {_NEIGHBOURS} variables on either side."
    if any(region.chromosome is None for region in regions[:_MOST_PANELS]):
        caption += " Neighbours in the file need not be alike."
    if left_out := sum(len(region.members) for region in regions[_MOST_PANELS:]):
        caption += f" Not drawn, but in the table: {counted(left_out, 'member')} elsewhere."
    return caption


def draw_regions(selection: Findings, fit: Fit, regions: list[Region]) -> Figure:
    """The regions side by side, with marginal evidence above and inclusion probabilities below."""
    shown, lead = regions[:_MOST_PANELS], regions[0].members[0]
    evidence = {"−log10 p, tested alone": strength(selection.marginal_pvalues)}
    if fit.inclusion_probabilities is not None:
        evidence["inclusion probability"] = fit.inclusion_probabilities
    figure = new_figure(6, 0.7 + 1.6 * len(evidence))
    grid = figure.subplots(len(evidence), len(shown), sharex="col", sharey="row", squeeze=False)
    legend: dict[str, Line2D] = {}
    for row, (label, heights) in zip(grid, evidence.items(), strict=True):
        for axes, region in zip(row, shown, strict=True):
            legend |= _draw_marks(axes, region, _roles(region, fit, lead), heights)
        _name_lead(row[0], shown[0], short_name(selection, lead), heights[lead])
        row[0].set_ylabel(label)
    highest = max(grid[0, 0].get_ylim()[1], 1)
    grid[0, 0].set_ylim(-0.05 * highest, 1.15 * highest)
    if fit.inclusion_probabilities is not None:
        grid[1, 0].set_ylim(-0.05, 1.2)
        grid[1, 0].set_yticks([0, 0.5, 1])
    for axes, region in zip(grid[-1], shown, strict=True):
        _label_places(axes, region, ticks=6 // len(shown))
    roles = [role for role in reversed(_MARKS) if role in legend]
    handles = [legend[role] for role in roles]
    figure.legend(handles, roles, loc="outside upper right", ncols=len(roles), handlelength=1)
    return figure


def _roles(region: Region, fit: Fit, lead: int) -> np.ndarray:
    """For each variable of the region, its key in `_MARKS`."""
    assert fit.set_number is not None
    roles = np.full(len(region.variables), "in no set", dtype=object)
    roles[fit.set_number[region.variables] > 0] = "in another set"
    roles[np.isin(region.variables, region.members)] = "member"
    roles[region.variables == lead] = "lead"
    return roles


def _draw_marks(
    axes: Axes, region: Region, roles: np.ndarray, heights: Floats
) -> dict[str, Line2D]:
    lines = {}
    for role, mark in _MARKS.items():
        has_role = roles == role
        if has_role.any():
            x, y = region.places[has_role], heights[region.variables[has_role]]
            (lines[role],) = axes.plot(x, y, linestyle="none", label=role, **mark)
    return lines


def _name_lead(axes: Axes, region: Region, name: str, height: float) -> None:
    place = region.places[region.variables == region.members[0]][0]
    side = 1 if place <= np.mean(axes.get_xlim()) else -1
    text = axes.annotate(
        name,
        (place, height),
        (5 * side, 5),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        fontsize=8,
    )
    text.set_in_layout(False)  # A long name must not squeeze the panels.


def _label_places(axes: Axes, region: Region, ticks: int) -> None:
    if region.chromosome is None:
        axes.set_xlabel(FILE_ORDER)
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1))
    else:
        axes.set_xlabel(f"chromosome {plain_text(region.chromosome)[:20]}, Mb")
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", style="plain")
