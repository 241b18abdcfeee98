"""From a table's columns to numeric variables: categories, stray text and missing values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError
from sievelab.data.cells import DOUBTFUL, is_formula_error, is_number, resembles_number
from sievelab.data.limits import check_size
from sievelab.data.names import Caution, counted, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.table import RawTable, is_missing, numbers
from sievelab.numerics.linalg.lazy import WIDE, LazyMatrix

COLUMNS_AT_ONCE = 1024
# More genotypes than this stay as they were read, behind a `LazyMatrix`.
_MOST_EXPANDED = 2**24


@dataclass(frozen=True)
class Category:
    """A column of labels: its levels, and each row's number among them, or -1 if it is missing."""

    levels: list[str]
    codes: Indices

    def indicators(self) -> Floats:
        """A column of 0 and 1 for each level but the first, NaN where the label is missing."""
        is_level = self.codes[:, None] == np.arange(min(1, len(self.levels) - 1), len(self.levels))
        return np.where(self.codes[:, None] < 0, np.nan, is_level)

    def names(self, column: str) -> list[str]:
        """The names of the indicators."""
        return [f"{column}={level}" for level in self.levels[1:]] or [column]


@dataclass(frozen=True)
class Variables:
    """A numeric matrix of shape (n, p), its names, and the table's column behind each."""

    values: Floats
    names: list[str]
    columns: Indices
    notes: list[str] = field(default_factory=list)


def declared_categories(table: RawTable, options: ReadOptions) -> set[int | None]:
    """The columns that hold labels whatever they look like, as the file or the user says."""
    by_file = table.categories.keys() - map(table.lookup, options.numeric)
    return {*by_file, *map(table.lookup, options.categorical)}


def read_categories(
    table: RawTable, rows: Indices, columns: Sequence[int], options: ReadOptions
) -> dict[int, Category]:
    """Read those of the columns that hold labels. A mix of numbers and text is refused."""
    declared = declared_categories(table, options)
    has_text = np.zeros(len(table.names), dtype=bool)
    if table.kind != "genotypes":
        has_text = np.isinf(table.values)[rows].any(axis=0)
    worded = [j for j in columns if j in declared or has_text[j]]
    categories = {}
    for j, cells in zip(worded, table.text(rows.tolist(), worded) if worded else [], strict=True):
        if j not in declared:
            _refuse_stray_text(table, rows, j, cells)
        is_code = np.isnan(table.numbers(rows, [j])[:, 0]) & list(map(is_number, cells))
        is_absent = is_code | list(map(table.cells.is_missing_label, cells))
        labels = np.where(is_absent, "", np.array(cells, object)).tolist()
        categories[j] = _category(labels, table.categories.get(j, ()))
    return categories


def _refuse_stray_text(table: RawTable, rows: Indices, column: int, cells: list[str]) -> None:
    values = table.values[rows, column]
    counts = Counter(cell for cell, value in zip(cells, values, strict=True) if not np.isnan(value))
    numberlike = sum(count for cell, count in counts.items() if resembles_number(cell))
    are_labels = len(counts) == counts.total() and 2 * numberlike < len(counts)
    if are_labels or (not np.isfinite(values).any() and 2 * numberlike < counts.total()):
        return
    strays = np.flatnonzero(np.isinf(values))
    i, name = strays[0], quoted(table.names[column])
    more = f" ({len(strays):,} such cells)" if len(strays) > 1 else ""
    where = f"{table.source}, {table.place(rows[i])}, column {name}"
    if values[i] == DOUBTFUL:
        raise InputError(
            f"{where}: {quoted(cells[i])} could be a decimal fraction or a number in the "
            f"thousands{more}. Correct it, or confirm the mark with --decimal {table.cells.decimal}"
        )
    fix = f"Write plain numbers with the decimal mark {table.cells.decimal!r}."
    if is_formula_error(cells[i]):
        fix = "It is the error of a formula, so mend that."
    if rows[i] == 0 and len(strays) == 1 and np.isinf(table.values[0]).mean() > 0.5:
        fix = (
            "If that line holds units, delete it; if it is the header, name it with --header-line."
        )
    raise InputError(
        f"{where}: {quoted(cells[i])} is not a finite number{more}. {fix} Or use --na "
        f"{quoted(cells[i])} if it means missing, --categorical {name} if the column holds labels, "
        f"or --ignore {name}."
    )


def _formula_error(table: RawTable, row: int, column: int, cell: str) -> str:
    name = quoted(table.names[column])
    return (
        f"{table.source}, {table.place(row)}, column {name}: {quoted(cell)} is the error of a "
        f"formula. Mend the formula, or use --na {quoted(cell)} if it means missing, or "
        f"--ignore {name}."
    )


def _category(labels: list[str], declared_order: Sequence[str]) -> Category:
    # "Male" and "male" are one level, but the genotypes "Aa" and "aa" are two.
    fold = str.casefold if max(map(len, labels)) > 2 else str
    spelling: dict[str, str] = {}
    for label, _ in Counter(filter(None, labels)).most_common():
        spelling.setdefault(fold(label), label)
    in_order = dict.fromkeys([*map(fold, declared_order), *sorted(spelling)])
    number = {key: k for k, key in enumerate(key for key in in_order if key in spelling)}
    codes = np.array([number.get(fold(label), -1) for label in labels], dtype=np.intp)
    return Category([spelling[key] for key in number], codes)


def find_gaps(
    table: RawTable, rows: Indices, columns: Sequence[int], categories: dict[int, Category]
) -> Mask:
    """Which cells are missing; shape (rows, columns)."""
    gaps = is_missing(table.values)[:, columns][rows]
    for k, j in enumerate(columns):
        if j in categories:
            gaps[:, k] = categories[j].codes < 0
    return gaps


def encode(
    table: RawTable, rows: Indices, columns: Sequence[int], options: ReadOptions
) -> Variables:
    """The columns as numbers, with indicators for categories and the mean in any gap."""
    categories = read_categories(table, rows, columns, options)
    names_of = [
        categories[j].names(table.names[j]) if j in categories else [table.names[j]]
        for j in columns
    ]
    origin = np.repeat(np.asarray(columns, dtype=np.intp), [len(names) for names in names_of])
    check_size(f"With its categories, {table.source}", len(rows), len(origin), options.max_memory)
    names = [name for each in names_of for name in each]
    n, p, stored = len(rows), len(origin), table.values
    if table.kind == "genotypes" and not categories and p > WIDE and n * p > _MOST_EXPANDED:
        lazy: Any = LazyMatrix(n, p, lambda x: _fill_with_means(numbers(stored, rows, origin[x])))
        return Variables(lazy, names, origin)
    values = np.empty((n, p), order="F")
    for start in range(0, p, COLUMNS_AT_ONCE):
        part = slice(start, start + COLUMNS_AT_ONCE)
        block = table.numbers(rows, origin[part])
        for j in categories.keys() & set(origin[part].tolist()):
            offsets = np.flatnonzero(origin == j) - start
            inside = (offsets >= 0) & (offsets < COLUMNS_AT_ONCE)
            if categories[j].levels:
                block[:, offsets[inside]] = categories[j].indicators()[:, inside]
        values[:, part] = _fill_with_means(block)
    cautions = _check_formula_errors(table, rows, categories) + _lone_labels(
        table, rows, categories
    )
    return Variables(values, names, origin, _describe(table, categories) + cautions)


def _fill_with_means(block: Floats) -> Floats:
    gaps = np.isnan(block)
    if gaps.any():
        block[gaps] = 0
        means = block.sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
        block += gaps * means
    return block


def _check_formula_errors(
    table: RawTable, rows: Indices, categories: dict[int, Category]
) -> list[str]:
    """Refuse an error among labels. A column of nothing else is constant, and does no harm."""
    cautions: list[str] = []
    for j, category in categories.items():
        for k, level in enumerate(category.levels):
            if is_formula_error(level):
                message = _formula_error(table, rows[np.argmax(category.codes == k)], j, level)
                if len(category.levels) > 1:
                    raise InputError(message)
                cautions.append(Caution(message))
    return cautions


def _lone_labels(table: RawTable, rows: Indices, categories: dict[int, Category]) -> list[str]:
    """A caution against the labels that only one of the rows has."""
    found = []
    for j, category in categories.items():
        codes, first_rows, counts = np.unique(category.codes, return_index=True, return_counts=True)
        is_lone = (counts == 1) & (codes >= 0)
        for code, row in zip(codes[is_lone], rows[first_rows[is_lone]], strict=True):
            label, name = quoted(category.levels[code]), quoted(table.names[j])
            found.append(f"{label} in {name} ({table.place(row)})")
    if not found:
        return []
    listed = ", ".join(found[:5]) + (f" and {len(found) - 5:,} more" if len(found) > 5 else "")
    return [
        Caution(
            f"In {table.source}, only one row has the label {listed}. Whatever is found for such "
            "a label rests on one sample. Correct it if it is misspelt, merge it with another, or "
            "name it with --na."
        )
    ]


def _describe(table: RawTable, categories: dict[int, Category]) -> list[str]:
    notes = [
        f"{quoted(table.names[j])} is categorical with the levels {some(category.levels)}; "
        "the first is the baseline."
        for j, category in categories.items()
        if len(category.levels) > 1
    ]
    if len(notes) > 5:
        return [*notes[:5], f"{counted(len(notes) - 5, 'more column')} are categorical."]
    return notes
