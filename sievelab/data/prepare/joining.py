"""Joining two tables by sample id."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.data.names import counted, loose, names_an_id, quoted, some
from sievelab.data.prepare.identifiers import id_columns, might_be_id
from sievelab.data.prepare.matching import Ids, has_repeats, match
from sievelab.data.table import UNNAMED, RawTable

_ROW_NUMBER_NAME = re.compile(r"index|idx|row.*|obs.*|unnamed.*|\W+1?|n[or°]\.?|num|serial.*")


@dataclass(frozen=True)
class Join:
    """Matching rows of two tables, in the order of the first, and the ids that only one has."""

    left_rows: Indices
    right_rows: Indices
    left_column: int
    right_column: int
    left_only: list[str]
    right_only: list[str]
    notes: list[str]


def join(left: RawTable, right: RawTable, id_name: str | None) -> Join:
    """Match the rows of two tables by sample id."""
    by_whole_index = _share_an_index(left, right)
    name = id_name or _shared_id_name(left, right, by_whole_index)
    left_key, right_key = (_key_column(table, name, by_whole_index) for table in (left, right))
    sides = _ids(left, left_key), _ids(right, right_key)
    if has_repeats(*(side.samples for side in sides)):
        are_both = all(side.families for side in sides)
        sides = _with_families(sides[0], are_both), _with_families(sides[1], are_both)
    left_ids, right_ids = (side.samples for side in sides)
    _check_ids(left, left_ids)
    _check_ids(right, right_ids)
    pairs, is_undecorated, clash = match(*sides)
    keys = (
        f"{quoted(left.names[left_key])} in {left.source}",
        f"{quoted(right.names[right_key])} in {right.source}",
    )
    examples = f"{keys[0]} holds {some(left_ids, 3)}, and {keys[1]} holds {some(right_ids, 3)}"
    if clash and not pairs:
        raise InputError(
            f"The sample ids do not match one to one: {examples}. Without their folders, endings "
            f"or prefixes, {some(clash)} cannot be told apart. Give both files the same ids."
        )
    if not pairs:
        raise InputError(
            f"No sample id is in both files: {examples}. Name the id column with --id; if the "
            f"samples are the columns of {left.source}, add --transpose."
        )
    left_rows, right_rows = np.array(pairs).T
    notes = [f"Joined {counted(len(pairs), 'sample')} by {keys[0]} and {keys[1]}."]
    if is_undecorated:
        i, k = next((pair for pair in pairs if left_ids[pair[0]] != right_ids[pair[1]]), pairs[0])
        notes.append(
            "The ids differ by a folder, an ending, a prefix or R's spelling, and match one to "
            f"one without it: {quoted(left_ids[i])} was taken as {quoted(right_ids[k])}."
        )
    left_only = np.delete(np.array(left_ids, dtype=object), left_rows).tolist()
    right_only = np.delete(np.array(right_ids, dtype=object), right_rows).tolist()
    return Join(left_rows, right_rows, left_key, right_key, left_only, right_only, notes)


def _share_an_index(left: RawTable, right: RawTable) -> bool:
    """Whether both have an index of several levels, such as subject and visit, of one kind."""
    if not (left.index_levels and right.index_levels):
        return False
    return not set(left.labels(0)).isdisjoint(right.labels(0))


def _ids(table: RawTable, key: int) -> Ids:
    family = _named(table, "fid")
    return Ids(table.labels(key), None if family in (None, key) else table.labels(family or 0))


def _with_families(ids: Ids, always: bool) -> Ids:
    """Ids that are unique only within a family get its prefix, as PLINK gives it to them."""
    if not ids.families or not (always or has_repeats(ids.samples)):
        return ids
    return Ids(list(map("_".join, zip(ids.families, ids.samples, strict=True))))


def _named(table: RawTable, name: str) -> int | None:
    return next((j for j, each in enumerate(table.names) if loose(each).lstrip("#") == name), None)


def _key_candidates(table: RawTable, by_whole_index: bool) -> list[int]:
    """Columns that could be the sample ids, the likeliest first. Row numbers never are."""
    evident = id_columns(table)
    named = [j for j in evident if names_an_id(table.names[j])]
    worded = np.flatnonzero(np.isinf(table.values).all(axis=0))[:3].tolist()
    whole = [0] if might_be_id(table.values[:, 0]) else []
    in_order = dict.fromkeys([*named, *worded, *evident, *whole])
    skipped = table.index_levels if by_whole_index else range(table.index_levels.start)
    columns = [j for j in in_order if j not in skipped and not _is_row_number(table, j)]
    labels = table.text(range(table.n_rows), columns)
    unique = [j for j, ids in zip(columns, labels, strict=True) if not has_repeats(ids)]
    # Repeated ids get a message of their own.
    return unique or [j for j in columns if j in named or j == 0]


def _is_row_number(table: RawTable, column: int) -> bool:
    name, values = table.names[column], table.values[:, column]
    if names_an_id(name) and not _ROW_NUMBER_NAME.fullmatch(name.lower()):
        return False
    return values[0] in (0, 1) and bool((values == values[0] + np.arange(values.size)).all())


def _shared_id_name(left: RawTable, right: RawTable, by_whole_index: bool) -> str | None:
    if _named(left, "iid") is not None or _named(right, "iid") is not None:
        return None
    for one, other in ((left, right), (right, left)):
        names = {loose(name) for name in other.names}
        for j in _key_candidates(one, by_whole_index)[:1]:
            if not one.names[j].startswith(UNNAMED) and loose(one.names[j]) in names:
                return one.names[j]
    return None


def _key_column(table: RawTable, name: str | None, by_whole_index: bool) -> int:
    for column in (table.lookup(name) if name else None, _named(table, "iid")):
        if column is not None:
            return column
    if candidates := _key_candidates(table, by_whole_index):
        return candidates[0]
    raise InputError(
        f"{table.source} has no evident column of sample ids, and files are never joined by row "
        "order or row number. Name the id column with --id."
    )


def _check_ids(table: RawTable, ids: list[str]) -> None:
    repeated, count = Counter(filter(None, ids)).most_common(1)[0] if any(ids) else ("", 0)
    if count > 1:
        first, second = [i for i, each in enumerate(ids) if each == repeated][:2]
        raise InputError(
            f"{table.source} has the sample id {quoted(repeated)} twice ({table.place(first)} and "
            f"{table.place(second)}). Keep one row for each sample, or name the ids with --id."
        )
