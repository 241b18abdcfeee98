"""Differences between methods on the same data sets.

`partner` gives for each row of the entries the row to subtract from it, or -1.
"""

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.stats.uncertainty import Draws, Estimate, cell_differences, pooled_difference


def rows_beside(entries: Entries, rows: Indices, methods: Indices | int) -> Indices:
    """In each row's cell, the row of the method with this place among the levels, or -1."""
    beside = entries.codes[rows]
    beside[:, -1] = methods
    return entries.rows_at(beside)


def partners(entries: Entries, baseline: str) -> Indices:
    """The baseline's row for each row of another method."""
    partner = rows_beside(entries, entries.planned, entries.levels["method"].index(baseline))
    partner[partner == entries.planned] = -1
    if not (partner >= 0).any():
        raise InputError(f"No other method shares a cell with '{baseline}' in this cube or slice.")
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
    for rows in entries.batches(np.array([rows[0] for rows in groups if len(rows) == 1], int)):
        alone += cell_differences(form, *sides(rows))
    in_turn = iter(alone)
    return [
        next(in_turn) if len(rows) == 1 else pooled_difference(form, *sides(rows))
        for rows in groups
    ]
