"""Where each row of a table belongs: its cell, method, replicate and estimand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.core.levels import describe
from sievelab.data.names import counted, some
from sievelab.importing.columns import NO_LEVEL, Columns, Labels
from sievelab.importing.replicates import Replicates, number_replicates
from sievelab.importing.roles import Roles, flag

# The name of the one design or method of a table that has no column for it.
UNNAMED_PART = "imported"


@dataclass(frozen=True)
class Rows:
    """A table's rows by what they are about. `cells` numbers the combinations of the factors."""

    factors: list[Labels]
    method: Labels
    estimand: Labels
    cells: Indices
    replicates: Replicates
    replicate_name: str

    @cached_property
    def positions(self) -> Indices:
        """For each row, the number of its cell and method."""
        return numbered(self.cells, self.method.codes)

    @cached_property
    def fits(self) -> Indices:
        """For each row, the number of its cell, method and replicate."""
        return numbered(self.positions, self.replicates.numbers)

    @cached_property
    def position_rows(self) -> Indices:
        """The first row of each cell and method."""
        return first_rows(self.positions)

    @cached_property
    def fit_rows(self) -> Indices:
        """The first row of each fit."""
        return first_rows(self.fits)

    @cached_property
    def missing(self) -> dict[int, list[int]]:
        """By the first row of a cell and method that lacks replicates, their numbers."""
        ends = np.cumsum(np.bincount(self.positions[self.fit_rows]))
        held = np.split(self.replicates.numbers[self.fit_rows], ends[:-1])
        return {
            row: np.setdiff1d(range(self.planned(row)), numbers).tolist()
            for row, numbers in zip(self.position_rows.tolist(), held, strict=True)
            if len(numbers) < self.planned(row)
        }

    def describe_replicate(self, row: int, number: int) -> str:
        """A replicate of a row's cell, by the table's id."""
        return describe({self.replicate_name: self.replicates.ids[self.cells[row]][number]})

    def planned(self, row: int) -> int:
        """How many replicates a row's cell has."""
        return len(self.replicates.ids[self.cells[row]])

    def describe(self, row: int, *more: Labels) -> str:
        """A row's cell, and its levels of further columns."""
        return describe({column.name: column.at(row) for column in (*self.factors, *more)})


def numbered(*codes: Indices) -> Indices:
    """A number for each combination of codes that occurs, in their order."""
    frame = pd.DataFrame(dict(enumerate(codes)))
    return frame.groupby(list(frame.columns)).ngroup().to_numpy()


def first_rows(numbers: Indices) -> Indices:
    """Where each number first occurs."""
    return np.unique(numbers, return_index=True)[1]


def place_rows(columns: Columns, roles: Roles) -> Rows:
    """Raises `InputError` for a row that has no place, or that of another."""
    labels, n_rows = columns.labels(roles.keys), columns.table.n_rows
    for role in ("method", "replicate", "estimand"):
        if (name := getattr(roles, role)) is not None:
            _refuse_gaps(columns, labels[name], role)
    factors = [labels[name] for name in roles.factors]
    method = Labels.constant("method", UNNAMED_PART, n_rows)
    estimand = Labels.constant("estimand", _estimate_name(columns, roles), n_rows)
    method = method if roles.method is None else labels[roles.method]
    estimand = estimand if roles.estimand is None else labels[roles.estimand]
    cells = numbered(np.zeros(n_rows, np.intp), *(factor.codes for factor in factors))
    series = numbered(cells, method.codes, estimand.codes)
    if roles.replicate is None:
        turns = pd.Series(series).groupby(series).cumcount().to_numpy()
        replicate = Labels("replicate", list(range(turns.max() + 1)), turns)
    else:
        replicate = labels[roles.replicate]
        _refuse_duplicates(columns, list(labels.values()), numbered(series, replicate.codes))
    rows = Rows(
        factors, method, estimand, cells, number_replicates(replicate, cells), replicate.name
    )
    if roles.replicate is None:
        _refuse_uneven(columns, rows, series)
    else:
        _refuse_unpaired(columns, rows)
    return rows


def _estimate_name(columns: Columns, roles: Roles) -> str:
    name = roles.estimation.get("estimate")
    return "" if name is None else columns.table.names[columns.find(str(name))]


def _refuse_gaps(columns: Columns, column: Labels, role: str) -> None:
    if NO_LEVEL in column.levels:
        row = int(np.argmax(column.codes == column.levels.index(NO_LEVEL)))
        problem = f"the value is missing, and {flag(role)} needs one. Fill it in or delete the row."
        raise columns.refusal(row, column.name, problem)


def _refuse_duplicates(columns: Columns, keys: list[Labels], identities: Indices) -> None:
    originals = first_rows(identities)[identities]
    repeats = np.flatnonzero(originals != np.arange(len(identities)))
    if not repeats.size:
        return
    table, second = columns.table, int(repeats[0])
    first = int(originals[second])
    others = [column for column in range(len(table.names)) if column not in columns.used]
    pairs = zip(others, table.text([first, second], others), strict=True)
    differing = [table.names[column] for column, (one, other) in pairs if one != other]
    fix = "Delete one of them."
    if differing:
        fix = (
            f"They differ in {some(differing)}. Give the column that tells them apart to "
            "--factors, --method or --estimand, or delete one of them."
        )
    raise InputError(
        f"{table.source}, {table.place(second)} is a duplicate of {table.place(first)}: both are "
        f"for {describe({key.name: key.at(first) for key in keys})}. {fix} The table has "
        f"{counted(len(repeats), 'such row')}."
    )


def _refuse_uneven(columns: Columns, rows: Rows, series: Indices) -> None:
    """Rows are paired by their order, which one missing row would shift."""
    for row, count in zip(first_rows(series).tolist(), np.bincount(series).tolist(), strict=True):
        if count < rows.planned(row):
            raise InputError(
                f"{columns.table.source} has {counted(count, 'row')} for "
                f"{rows.describe(row, rows.method, rows.estimand)}, and {rows.planned(row):,} for "
                "others in that cell, so their order does not tell which share a data set. Name "
                "the column that does with --replicate."
            )


def _refuse_unpaired(columns: Columns, rows: Rows) -> None:
    """A column of row numbers would leave most of each method's fits missing."""
    data_sets = numbered(rows.cells, rows.replicates.numbers)
    if data_sets.max() == rows.fits.max() and rows.positions.max() > rows.cells.max():
        raise InputError(
            f"In {columns.table.source}, no two methods have the same '{rows.replicate_name}', so "
            "it does not tell which fits share a data set. Give --replicate another column, or "
            "leave it out to pair the rows by their order. If each method had data of its own, "
            f"give '{rows.method.name}' to --factors in place of --method."
        )
