"""Differences from a baseline: a method, or a level of an axis.

`partner` gives for each row of the entries the row to subtract from it, or -1.
"""

from collections.abc import Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.core.arrays import Indices
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import describe
from sievelab.cube.where import find_levels, parse_where
from sievelab.stats.uncertainty import (
    Draws,
    Estimate,
    cell_differences,
    independent_difference,
    pooled_difference,
)


class Baseline(NamedTuple):
    """The level that is subtracted from each other level of its factor."""

    factor: str
    level: Any

    def __str__(self) -> str:
        return self.level if self.factor == "method" else describe({self.factor: self.level})


def read_baseline(text: str, levels: Mapping[str, list[Any]]) -> Baseline:
    """From a method's name, or from `AXIS=LEVEL`. `levels` are the cube's, by factor."""
    if text in levels["method"] or "=" not in str(text):
        check_choice("baseline", text, levels["method"])
        return Baseline("method", text)
    ((factor, places),) = find_levels(parse_where([text], "--baseline"), levels).items()
    if len(places) > 1:
        raise InputError(f"A baseline is one level, not {text}.")
    return Baseline(factor, levels[factor][places[0]])


def rows_beside(
    entries: Entries, rows: Indices, places: Indices | int, factor: str = "method"
) -> Indices:
    """For each row, the one that differs only in having this level of the factor, or -1."""
    beside = entries.codes[rows]
    beside[:, entries.factors.index(factor)] = places
    return entries.rows_at(beside)


def partners(entries: Entries, baseline: str) -> Indices:
    """The baseline's row for each row at another level of its factor."""
    factor, level = read_baseline(baseline, entries.levels)
    partner = rows_beside(entries, entries.planned, entries.levels[factor].index(level), factor)
    partner[partner == entries.planned] = -1
    if not (partner >= 0).any():
        raise InputError(
            f"No other {factor} shares a cell with '{baseline}' in this cube or slice."
        )
    return partner


def distinct_pairs(entries: Entries, rows: Indices, partner: Indices) -> Indices:
    """One of these rows for each pair of computations."""
    if len(rows) < 2:
        return rows
    pairs = np.column_stack([entries.cell_ids[rows], entries.cell_ids[partner[rows]]])
    return rows[np.unique(pairs, axis=0, return_index=True)[1]]


def differences(
    entries: Entries, metric: str, groups: list[Indices], partner: Indices
) -> list[Estimate]:
    """Each group of rows minus their partners. Groups of one are computed together."""

    def sides(rows: Indices) -> tuple[Draws, Draws]:
        return entries.draws(metric, rows), entries.draws(metric, partner[rows])

    form, alone = entries.form(metric), []
    is_paired = [share_seeds(entries, rows, partner) for rows in groups]
    single = [rows[0] for rows in compress(groups, is_paired) if len(rows) == 1]
    for rows in entries.batches(np.array(single, int)):
        alone += cell_differences(form, *sides(rows))
    in_turn, found = iter(alone), []
    for rows, is_shared in zip(groups, is_paired, strict=True):
        if not is_shared:
            found.append(independent_difference(form, *sides(rows)))
        else:
            found.append(next(in_turn) if len(rows) == 1 else pooled_difference(form, *sides(rows)))
    return found


def share_seeds(entries: Entries, rows: Indices, partner: Indices) -> bool:
    """Whether any of these rows has the random numbers of any of their partners."""
    ids = entries.seed_ids
    if ids[rows[0]] == ids[partner[rows[0]]]:
        return True
    return bool(np.isin(ids[rows], ids[partner[rows]]).any())
