"""Which rows and columns of a table go into an analysis, and what is said about the others."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from sievelab.core.arrays import Indices, Mask
from sievelab.core.errors import InputError
from sievelab.data.names import counted, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.prepare.codes import missing_code_notes
from sievelab.data.prepare.counts import raw_count_notes
from sievelab.data.prepare.encoding import declared_categories, find_gaps, read_categories
from sievelab.data.prepare.identifiers import id_columns, might_be_id
from sievelab.data.table import UNNAMED, RawTable


@dataclass
class Usable:
    """The columns to use, and which of the rows that were offered to keep."""

    columns: list[int]
    row_is_kept: Mask
    notes: list[str] = field(default_factory=list)


def choose_predictors(
    table: RawTable, rows: Indices, taken: Collection[int | None], options: ReadOptions
) -> Usable:
    """All columns but those `taken` for another role, ignored, empty, or naming the rows."""
    named = [*options.ignore, *([options.id] if options.id else [])]
    excluded = {*taken, *map(table.lookup, named)}
    wanted = {*map(table.lookup, [*options.keep, *options.categorical])}
    excluded |= table.set_aside - wanted
    ids = [j for j in id_columns(table) if j not in excluded and j not in wanted]
    excluded.update(ids)
    columns = [j for j in range(len(table.names)) if j not in excluded]
    categories = read_categories(table, rows, columns, options)
    gaps = find_gaps(table, rows, columns, categories)
    # Nearly one level a row: names, dates or remarks.
    labels = [
        j
        for j, category in categories.items()
        if j not in wanted and len(category.levels) > max(3, (category.codes >= 0).sum() / 2)
    ]
    is_empty = gaps.all(axis=0) & (table.kind != "genotypes")
    empty = [columns[k] for k in np.flatnonzero(is_empty)]
    is_used = ~is_empty & ~np.isin(columns, labels)
    used = np.array(columns, dtype=np.intp)[is_used].tolist()
    usable = _apply_policy(table, rows, used, gaps[:, is_used], options.missing)
    usable.notes[:0] = _left_out_notes(table, ids + labels, empty)
    if table.kind != "genotypes" and options.transform is None:
        numeric = [j for j in usable.columns if j not in categories]
        settled = wanted | declared_categories(table, options)
        doubtful = [j for j in usable.columns if j not in settled]
        usable.notes += raw_count_notes(table, numeric) or _suspicions(table, rows, doubtful)
    return usable


def choose_covariates(
    table: RawTable, rows: Indices, columns: list[int], options: ReadOptions
) -> Usable:
    """The named columns. None is ever left out, so `drop-columns` does not apply."""
    gaps = find_gaps(table, rows, columns, read_categories(table, rows, columns, options))
    if gaps.all(axis=0).any():
        j = columns[int(gaps.all(axis=0).argmax())]
        problem = f"The covariate {quoted(table.names[j])} has no values in {table.source}."
        raise InputError(f"{problem} {table.gap_hint(j)}".strip())
    policy = "refuse" if options.missing == "drop-columns" else options.missing
    usable = _apply_policy(table, rows, columns, gaps, policy)
    declared = declared_categories(table, options)
    usable.notes += missing_code_notes(table, rows, [j for j in columns if j not in declared])
    return usable


def _apply_policy(
    table: RawTable, rows: Indices, columns: list[int], gaps: Mask, policy: str
) -> Usable:
    usable = Usable(columns, np.ones(len(rows), dtype=bool))
    if not gaps.any():
        return usable
    count, affected = (
        int(gaps.sum()),
        [table.names[columns[k]] for k in np.flatnonzero(gaps.any(0))],
    )
    if policy == "drop-rows":
        usable.row_is_kept = gaps.sum(axis=1) == 0
        dropped = counted(int(gaps.any(axis=1).sum()), "row")
        usable.notes.append(f"Dropped {dropped} with missing values in {some(affected)}.")
    elif policy == "drop-columns":
        usable.columns = [columns[k] for k in np.flatnonzero(~gaps.any(axis=0))]
        usable.notes.append(
            f"Dropped {counted(len(affected), 'column')} with missing values: {some(affected)}."
        )
    elif table.kind == "genotypes":
        usable.notes.append(
            f"Filled {counted(count, 'missing genotype')} ({count / gaps.size:.2%}) in "
            f"{counted(len(affected), 'SNP')} with the SNP's mean."
        )
    elif policy == "mean":
        usable.notes.append(
            f"Filled {counted(count, 'missing value')} with the column's mean, in {some(affected)}."
        )
    else:
        i, k = np.unravel_index(gaps.argmax(), gaps.shape)
        more = f", one of {count:,} in {some(affected)}" if count > 1 else ""
        problem = (
            f"{table.source}, {table.place(rows[i])}, column {quoted(table.names[columns[k]])} has "
            f"a missing value{more}."
        )
        fix = (
            "Choose --missing mean or --missing drop-rows; for predictors, --missing drop-columns "
            "and --ignore NAME work too."
        )
        raise InputError(f"{problem} {table.gap_hint(columns[k]) or fix}")
    return usable


def _left_out_notes(table: RawTable, ids: list[int], empty: list[int]) -> list[str]:
    notes = []
    if ids:
        notes.append(
            f"Left out as ids, row numbers or free text: {some([table.names[j] for j in ids])}. "
            "To use such a column, name it with --keep."
        )
    named = [table.names[j] for j in empty if not table.names[j].startswith(UNNAMED)]
    if blank := [name for name in named if name not in table.gap_hints]:
        notes.append(f"Left out, since they have no values: {some(blank)}.")
    if unsaved := [name for name in named if name in table.gap_hints]:
        notes.append(f"Left out, since their formulas have no saved result: {some(unsaved)}.")
    return notes


def _suspicions(table: RawTable, rows: Indices, columns: list[int]) -> list[str]:
    notes = missing_code_notes(table, rows, columns)
    # In a table of counts, many columns are whole numbers that all differ.
    with np.errstate(invalid="ignore"):
        is_whole = (table.values[:5] % 1 == 0).all(axis=0)
    suspects = [table.names[j] for j in columns if is_whole[j] and might_be_id(table.values[:, j])]
    if suspects and (len(suspects) <= 3 or suspects[0] == table.names[0]):
        notes.append(
            f"Used as predictors, though each row has its own whole number: {some(suspects)}. "
            "If that is an id, name it with --id or --ignore."
        )
    return notes
