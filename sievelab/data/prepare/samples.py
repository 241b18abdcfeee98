"""The tables of one analysis, lined up sample by sample."""

from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.data.names import counted, quoted, some
from sievelab.data.prepare.joining import Join, join
from sievelab.data.table import RawTable, find_in

FEWEST_ROWS = 3


class Samples:
    """The tables of one analysis, and each sample's row in each.

    Attributes
    ----------
    tables : the phenotypes, what the main file says of its samples, and the main file
    key_columns : the main file's columns by which the others were joined
    key_names : the names of all columns by which tables were joined
    """

    def __init__(self, data: RawTable, phenotypes: Sequence[RawTable], id_name: str | None) -> None:
        own = [data.samples, data] if data.samples else [data]
        self.tables = [*phenotypes, *own]
        self.notes = [note for table in (*reversed(own), *phenotypes) for note in table.notes]
        self.key_columns: list[int] = []
        self.key_names: list[str] = []
        self._phenotypes = phenotypes
        joins = [join(own[0], table, id_name) for table in phenotypes]
        shared = np.arange(data.n_rows)
        for table, joined in zip(phenotypes, joins, strict=True):
            shared = np.intersect1d(shared, joined.left_rows)
            self.key_columns += [] if data.samples else [joined.left_column]
            self.key_names += [own[0].names[joined.left_column], table.names[joined.right_column]]
            self.notes += joined.notes + _dropped_notes(joined, own[0], table, len(joins) > 1)
        self._rows = dict.fromkeys(own, shared)
        for table, joined in zip(phenotypes, joins, strict=True):
            self._rows[table] = joined.right_rows[np.isin(joined.left_rows, shared)]
        if len(joins) > 1:
            sources = some([table.source for table in (data, *phenotypes)])
            if len(shared) < FEWEST_ROWS:
                raise InputError(
                    f"Too few rows: {sources} have {counted(len(shared), 'sample')} in common. "
                    "Files of phenotypes are joined side by side, so each must list the same "
                    "samples. Put those that list different samples into one file."
                )
            self.notes.append(f"{counted(len(shared), 'sample')} are in all of {sources}.")

    def rows(self, table: RawTable) -> Indices:
        """Each sample's row in one of the tables."""
        return self._rows[table]

    def keep(self, is_kept: np.ndarray, reason: str, hint: str = "") -> None:
        """Drop the other samples. `reason` is what those that are kept have."""
        self._rows = {table: rows[is_kept] for table, rows in self._rows.items()}
        if (n_kept := int(is_kept.sum())) < FEWEST_ROWS:
            raise InputError(
                f"Too few rows: only {n_kept} of {len(is_kept)} have {reason}. {hint}".strip()
            )

    def find(self, name: str) -> tuple[RawTable, int]:
        """The table and the column of this name, on which the files of phenotypes must agree."""
        table, column = find_in(self.tables, name)
        table.check_single(column)
        for other in self._phenotypes:
            if other is not table and (rival := other.lookup(name)) is not None:
                self._check_agreement(table, column, other, rival)
        return table, column

    def _check_agreement(self, table: RawTable, column: int, other: RawTable, rival: int) -> None:
        rows, other_rows = self.rows(table), self.rows(other)
        values, other_values = table.values[rows, column], other.values[other_rows, rival]
        differs = ~np.isclose(values, other_values, rtol=1e-12, atol=0, equal_nan=True)
        cells = table.text(rows.tolist(), [column])[0]
        other_cells = other.text(other_rows.tolist(), [rival])[0]
        differs |= np.isinf(values) & (np.array(cells) != np.array(other_cells))
        if differs.any():
            i = int(differs.argmax())
            raise InputError(
                f"{table.source} and {other.source} both have a column "
                f"{quoted(table.names[column])}, and they differ: {quoted(cells[i])} "
                f"({table.place(rows[i])}) against {quoted(other_cells[i])} "
                f"({other.place(other_rows[i])}) for one sample. Give the columns different "
                "names in the files' headers, or delete one."
            )


def _dropped_notes(joined: Join, left: RawTable, right: RawTable, has_others: bool) -> list[str]:
    notes = []
    for ids, holder, other in ((joined.left_only, left, right), (joined.right_only, right, left)):
        where = f"only in {holder.source}"
        if has_others:
            where = f"in {holder.source} but not in {other.source}"
        if ids:
            notes.append(f"Dropped {counted(len(ids), 'sample')} found {where}: {some(ids, 3)}.")
    return notes
