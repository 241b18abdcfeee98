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
_ROW_NUMBER_NAME = re.compile(r"index|idx|row.*|obs.*|unnamed.*|\W+1?|n[or°]\.?|num|serial.*")


def id_columns(table: RawTable) -> list[int]:
    """The columns that hold ids or row numbers, to judge by their names or their numbers."""
    if table.loci is not None:
        return []
    values = table.values
    with np.errstate(invalid="ignore"):
        counts_up = np.diff(values[:_FEWEST_ROWS], axis=0).min(axis=0, initial=1) > 0
    found = []
    for j, name in enumerate(table.names):
        if j == 0 and table.starts_with_ids:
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
    name = id_name or _shared_id_name(left, right)
    left_key, right_key = _key_column(left, name), _key_column(right, name)
    left_ids, right_ids = left.labels(left_key), right.labels(right_key)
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


def _key_candidates(table: RawTable) -> list[int]:
    """Columns that could be the sample ids, the likeliest first. Row numbers never are."""
    evident = id_columns(table)
    named = [j for j in evident if names_an_id(table.names[j])]
    worded = np.flatnonzero(np.isinf(table.values).all(axis=0))[:3].tolist()
    whole = [0] if might_be_id(table.values[:, 0]) else []
    in_order = dict.fromkeys([*named, *worded, *evident, *whole])
    columns = [j for j in in_order if not _is_row_number(table, j)]
    labels = table.text(range(table.n_rows), columns)
    unique = [j for j, ids in zip(columns, labels, strict=True) if not _repeats(ids)]
    # Repeated ids get a message of their own.
    return unique or [j for j in columns if j in named or j == 0]


def _is_row_number(table: RawTable, column: int) -> bool:
    name, values = table.names[column], table.values[:, column]
    if names_an_id(name) and not _ROW_NUMBER_NAME.fullmatch(name.lower()):
        return False
    return values[0] in (0, 1) and bool((values == values[0] + np.arange(values.size)).all())


def _shared_id_name(left: RawTable, right: RawTable) -> str | None:
    if _named(left, "iid") is not None or _named(right, "iid") is not None:
        return None
    for one, other in ((left, right), (right, left)):
        names = {loose(name) for name in other.names}
        for j in _key_candidates(one)[:1]:
            if one.names[j] != UNNAMED and loose(one.names[j]) in names:
                return one.names[j]
    return None


def _key_column(table: RawTable, name: str | None) -> int:
    for column in (table.lookup(name) if name else None, _named(table, "iid")):
        if column is not None:
            return column
    if candidates := _key_candidates(table):
        return candidates[0]
    raise InputError(
        f"{table.source} has no evident column of sample ids, and files are never joined by row "
        "order or row number. Name the id column with --id."
    )


def _repeats(*id_lists: list[str]) -> bool:
    filled = ([each for each in ids if each] for ids in id_lists)
    return any(len(set(ids)) < len(ids) for ids in filled)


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
    if not _repeats(*relaxed):
        left_ids, right_ids = relaxed
    row_of = {each: i for i, each in enumerate(right_ids) if each}
    return [(i, row_of[each]) for i, each in enumerate(left_ids) if each in row_of]


def _relax(sample_id: str) -> str:
    whole = re.fullmatch(r"0*(\d+)([.,]0)?", sample_id)
    return whole[1] if whole else sample_id.casefold()
