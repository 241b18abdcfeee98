"""From a table's ids of replicates to the cube's numbers, which start at 0 in every cell."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.arrays import Indices
from sievelab.importing.columns import Labels

_LARGEST_COUNTED = 2**53


@dataclass(frozen=True)
class Replicates:
    """Each row's number within its cell, and for each cell the table's id of each number."""

    numbers: Indices
    ids: list[list[Any]]


def number_replicates(column: Labels, cells: Indices) -> Replicates:
    """Number each cell's ids in their order, with a number also for each id that it skips."""
    steps, id_at = _on_a_scale(column.levels)
    row_steps, used = steps[column.codes], np.sort(steps)
    members = pd.Series(cells).groupby(cells).indices
    own_steps = [np.unique(row_steps[members[cell]]) for cell in range(len(members))]
    n_cells_with = np.unique(np.concatenate(own_steps), return_counts=True)[1]
    # Ids that are seeds may meet by chance, so a few in common do not show a common numbering.
    is_common = any(np.mean(n_cells_with[used.searchsorted(own)] > 1) > 0.5 for own in own_steps)
    numbers, ids = np.empty(len(cells), np.intp), []
    for cell, own in enumerate(own_steps):
        expected = _with_gaps(own, used, is_common)
        numbers[members[cell]] = expected.searchsorted(row_steps[members[cell]])
        ids.append([id_at.get(step, step) for step in expected.tolist()])
    return Replicates(numbers, ids)


def _on_a_scale(ids: list[Any]) -> tuple[Indices, dict[int, Any]]:
    """A whole number for each id, and the id at each number where the two differ.

    Ids that mostly count up in ones stand for themselves, and any others for their rank.
    """
    are_whole = all(type(id_) is int and abs(id_) < _LARGEST_COUNTED for id_ in ids)
    if are_whole and 2 * np.count_nonzero(np.diff(ids) == 1) >= len(ids) - 1:
        return np.array(ids), {}
    in_order = sorted(ids, key=_natural) if any(isinstance(id_, str) for id_ in ids) else ids
    ranks = {id_: rank for rank, id_ in enumerate(in_order)}
    return np.array([ranks[id_] for id_ in ids]), dict(enumerate(in_order))


def _natural(id_: Any) -> str:
    """So that rep2 comes before rep10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(id_))


def _with_gaps(own: Indices, used: Indices, is_common: bool) -> Indices:
    """A cell's ids with those that it skips, unless it would then lack half or more.

    Where the cells have a common numbering, it starts at the table's first id. Elsewhere an id
    that another cell has is no gap.
    """
    first, last = int(own[0]), int(own[-1])
    if is_common:
        first = int(used[0]) if 2 * (first - used[0]) < len(own) else first
        taken = own
    else:
        taken = used[used.searchsorted(first) : used.searchsorted(last) + 1]
    if not 0 < last - first + 1 - len(taken) < len(own):
        return own
    return np.union1d(own, np.setdiff1d(np.arange(first, last + 1), taken))
