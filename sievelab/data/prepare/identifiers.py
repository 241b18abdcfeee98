"""Columns that identify rows."""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.data.cells import has_fractions
from sievelab.data.names import names_an_id
from sievelab.data.table import RawTable

# Fewer whole numbers than this can be in order by chance.
_FEWEST_ROWS = 6


def id_columns(table: RawTable) -> list[int]:
    """The columns that hold ids or row numbers, to judge by their names or their numbers."""
    if table.kind in ("genotypes", "expression"):
        return [0] if table.starts_with_ids else []
    values = table.values
    with np.errstate(invalid="ignore"):
        counts_up = np.diff(values[:_FEWEST_ROWS], axis=0).min(axis=0, initial=1) > 0
    found = []
    for j, name in enumerate(table.names):
        if (j == 0 and table.starts_with_ids) or j in table.index_levels:
            found.append(j)
        elif names_an_id(name):
            if not has_fractions(values[:, j]):
                found.append(j)
        elif (counts_up[j] or j == 0) and _numbers_the_rows(values[:, j], is_first=j == 0):
            found.append(j)
    return found


def might_be_id(column: Floats) -> bool:
    """Whether the column is whole numbers that are all different."""
    if len(column) < _FEWEST_ROWS or not np.isfinite(column).all() or has_fractions(column):
        return False
    return np.unique(column).size == column.size


def _numbers_the_rows(column: Floats, is_first: bool) -> bool:
    """Counting up by one; in the first column, also with gaps or shuffled."""
    if not might_be_id(column):
        return False
    steps = np.diff(column)
    if is_first:
        return bool((steps > 0).all() or np.ptp(column) == column.size - 1)
    return bool((steps > 0).all() and np.median(steps) == 1)
