"""Columns that identify rows, and joining two tables by them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.data.cells import has_fractions
from sievelab.data.names import counted, loose, names_an_id, quoted, some
from sievelab.data.table import UNNAMED, RawTable
from sievelab.errors import InputError

# Fewer whole numbers than this can be in order by chance.
_FEWEST_ROWS = 6


def id_columns(table: RawTable) -> list[int]:
    """The columns that hold ids or row numbers, to judge by their names or their numbers."""
    if table.loci is not None:
        return []
    values = table.values
    with np.errstate(invalid="ignore"):
        counts_up = (np.diff(values[:_FEWEST_ROWS], axis=0) > 0).all(axis=0)
    found = []
    for j, name in enumerate(table.names):
        if j == 0 and name == UNNAMED:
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


@dataclass(frozen=True)
class Join:
    """Matching rows of two tables, in the order of the first, and the first table's id column."""

    left_rows: Indices
    right_rows: Indices
    left_column: int
    notes: list[str]


def join(left: RawTable, right: RawTable, id_name: str | None) -> Join:
    """Match the rows of two tables by sample id."""
    left_key, right_key = _key_column(left, id_name), _key_column(right, id_name)
    left_ids, right_ids = left.labels(left_key), right.labels(right_key)
    _refuse_row_order((left, left_key), (right, right_key))
    left_family, right_family = _named(left, "fid"), _named(right, "fid")
    if left_family is not None and right_family is not None and _repeats(left_ids, right_ids):
        left_ids = list(map(" ".join, zip(left.labels(left_family), left_ids, strict=True)))
        right_ids = list(map(" ".join, zip(right.labels(right_family), right_ids, strict=True)))
    _check_ids(left, left_ids)
    _check_ids(right, right_ids)
    pairs = _match(left_ids, right_ids)
    keys = (
        f"{quoted(left.names[left_key])} in {left.source}",
        f"{quoted(right.names[right_key])} in {right.source}",
    )
    if not pairs:
        raise InputError(
            f"No sample id is in both files: {keys[0]} holds {some(left_ids, 3)}, and {keys[1]} "
            f"holds {some(right_ids, 3)}. Name the id column with --id; if the samples are the "
            f"columns of {left.source}, add --transpose."
        )
    left_rows, right_rows = np.array(pairs).T
    notes = [f"Joined {counted(len(pairs), 'sample')} by {keys[0]} and {keys[1]}."]
    for table, ids, rows in ((left, left_ids, left_rows), (right, right_ids, right_rows)):
        if alone := [ids[i] for i in np.setdiff1d(np.arange(len(ids)), rows)]:
            notes.append(
                f"Dropped {counted(len(alone), 'sample')} found only in {table.source}: "
                f"{some(alone, 3)}."
            )
    return Join(left_rows, right_rows, left_key, notes)


def _named(table: RawTable, name: str) -> int | None:
    return next((j for j, each in enumerate(table.names) if loose(each).lstrip("#") == name), None)


def _key_column(table: RawTable, id_name: str | None) -> int:
    for column in (table.lookup(id_name) if id_name else None, _named(table, "iid")):
        if column is not None:
            return column
    candidates = [j for j in id_columns(table) if table.names[j] != UNNAMED]
    named = [j for j in candidates if names_an_id(table.names[j])]
    worded = np.flatnonzero(np.isinf(table.values).all(axis=0))[:3].tolist()
    unique = [j for j in dict.fromkeys(named + worded) if not _repeats(table.labels(j))]
    # A column that only counts the rows is the last resort.
    unique.sort(key=lambda j: _counts_from_one(table.values[:, j]))
    if found := unique or named or id_columns(table) or [0] * might_be_id(table.values[:, 0]):
        return found[0]
    raise InputError(
        f"{table.source} has no evident column of sample ids, and files are never joined by row "
        "order. Name the id column with --id."
    )


def _counts_from_one(column: Floats) -> bool:
    return column[0] in (0, 1) and bool((column == column[0] + np.arange(column.size)).all())


def _refuse_row_order(*keys: tuple[RawTable, int]) -> None:
    if all(table.names[j] == UNNAMED and _counts_from_one(table.values[:, j]) for table, j in keys):
        raise InputError(
            f"{keys[0][0].source} and {keys[1][0].source} have row numbers but no sample ids, and "
            "files are never joined by row order. Give both a column named id."
        )


def _repeats(*id_lists: list[str]) -> bool:
    return any(len(set(ids)) < len(ids) for ids in id_lists)


def _check_ids(table: RawTable, ids: list[str]) -> None:
    repeated, count = Counter(filter(None, ids)).most_common(1)[0] if any(ids) else ("", 0)
    if count > 1:
        first, second = [i for i, each in enumerate(ids) if each == repeated][:2]
        raise InputError(
            f"{table.source} has the sample id {quoted(repeated)} twice ({table.place(first)} and "
            f"{table.place(second)}). Keep one row for each sample, or name the ids with --id."
        )


def _match(left_ids: list[str], right_ids: list[str]) -> list[tuple[int, int]]:
    """Equal ids. Letter case and a spreadsheet's 7 or 7.0 for 007 count only if they must."""
    relaxed = [[_relax(each) for each in ids] for ids in (left_ids, right_ids)]
    if not _repeats(*([each for each in ids if each] for ids in relaxed)):
        left_ids, right_ids = relaxed
    row_of = {each: i for i, each in enumerate(right_ids) if each}
    return [(i, row_of[each]) for i, each in enumerate(left_ids) if each in row_of]


def _relax(sample_id: str) -> str:
    whole = re.fullmatch(r"0*(\d+)([.,]0)?", sample_id)
    return whole[1] if whole else sample_id.casefold()
