"""Which variable each row of an R data frame is about."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sievelab.core.by_name import is_permutation, is_text, numbers_in
from sievelab.core.fit import PER_VARIABLE
from sievelab.study.r.from_r import from_r
from sievelab.study.r.labels import INTERCEPT, as_columns, stand_in_names
from sievelab.study.r.wire import RValue, Type, texts

ERRORS = ("se", "df")  # fields of `Fit` that stay among its extras too
_KEYS = ("variable", "var", "term", "feature", "predictor", "column")


def table_fields(table: RValue, p: int, names: Sequence[str] | None) -> dict[str, RValue]:
    """The table's columns. Those that are fields of `Fit` are put in order, or given names."""
    fields = table.entries()
    placed = [name for name in fields if name in PER_VARIABLE and not fields[name].is_words]
    rows = _row_labels(table, p, names) if set(placed) - set(ERRORS) else None
    if rows is None:
        return fields
    for name in placed:
        column = fields[name]
        if is_text(rows):
            fields[name] = column.with_attributes({"names": texts(*rows)})
        elif len(rows) == len(column) == p and is_permutation(rows, 1):
            ordered = [column.content[row] for row in np.argsort(rows)]
            content = ordered if column.type == Type.LIST else np.array(ordered)
            fields[name] = replace(column, content=content)
        else:
            columns = names or stand_in_names(p)
            labels = [columns[int(row) - 1] for row in rows]
            fields[name] = column.with_attributes({"names": texts(*labels)})
    return fields


def _row_labels(table: RValue, p: int, names: Sequence[str] | None) -> np.ndarray | None:
    """Each row's variable, as a name or a number from 1. None if only its place tells."""
    others = {}
    for name, column in table.entries().items():
        if name not in PER_VARIABLE and column.type != Type.LIST and len(column):
            others[name] = np.ravel(np.asarray(from_r(column)))
    for name, values in others.items():
        if name.lower() in _KEYS and (labels := _as_key(values, p, names)) is not None:
            return labels
    rows = np.array(table.attribute("row.names"))
    if is_text(rows) and _are_columns(rows, names):
        return rows
    named = [values for values in others.values() if _are_columns(values, names)]
    if any(not np.array_equal(values, named[0]) for values in named):
        raise _ambiguous("has several columns of variables' names")
    if named:
        return named[0]
    if is_text(rows):
        return rows
    in_order = np.arange(1, p + 1)
    if len(rows) != p or not is_permutation(rows, 1) or np.array_equal(rows, in_order):
        return None
    for name, values in others.items():
        # A rank, or the variable's number in a table that was sorted back.
        if np.array_equal(values, in_order):
            raise _ambiguous(f"was reordered, but its column '{name}' is in order")
    return rows


def _as_key(values: np.ndarray, p: int, names: Sequence[str] | None) -> np.ndarray | None:
    """The labels in a column that says it holds the variables."""
    if not is_text(values):
        are_numbers = values.dtype.kind in "if" and np.isin(values, np.arange(1, p + 1)).all()
        return values if are_numbers and len(set(values)) == len(values) else None
    words = values.astype(str)
    numbers = np.array(numbers_in(words.tolist()))
    if not _are_columns(words, names) and len(numbers) == p and is_permutation(numbers, 1):
        return numbers
    return words


def _are_columns(values: np.ndarray, names: Sequence[str] | None) -> bool:
    if not is_text(values) or len(set(values)) < len(values):
        return False
    labels = [str(label) for label in values if label != INTERCEPT]
    return bool(names and labels) and set(as_columns(labels, names or ())) <= set(names or ())


def _ambiguous(why: str) -> ValueError:
    return ValueError(
        f"The R function's data frame {why}, so its rows cannot be matched to the variables. Give "
        "it a column `variable` with their names or numbers."
    )
