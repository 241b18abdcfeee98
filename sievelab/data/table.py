"""A file's content, before any column has been given a role."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError, unknown_name
from sievelab.data.cells import CellReader
from sievelab.data.names import clean, counted, loose, make_unique, quoted, some

UNNAMED = "(unnamed)"
MISSING_GENOTYPE = -127

# Maps row numbers and column numbers to the text of those cells, one list a column.
TextSource = Callable[[Sequence[int], Sequence[int]], list[list[str]]]


@dataclass(frozen=True)
class Loci:
    """Where each variable lies on the genome, and the allele that it counts."""

    chromosome: NDArray[np.object_]
    position: Floats
    allele: NDArray[np.object_]

    def take(self, columns: Indices) -> "Loci":
        """The loci of the given columns; -1 stands for a variable that has none."""
        return Loci(
            np.append(self.chromosome, np.array([""], dtype=object))[columns],
            np.append(self.position, np.nan)[columns],
            np.append(self.allele, np.array([""], dtype=object))[columns],
        )


@dataclass(frozen=True)
class Sideways:
    """What a format with a row for each variable says of its columns.

    Attributes
    ----------
    title : the format, for messages
    annotations : the columns that describe the variables
    traits : facts on the samples by name, each with a cell for every column
    """

    title: str
    annotations: range = range(0)
    traits: Mapping[str, list[str]] = field(default_factory=dict)


@dataclass(kw_only=True, eq=False)
class RawTable:
    """Named columns. Only numbers are held; text is fetched for the few columns that need it.

    Attributes
    ----------
    source : the file's name, for messages
    values : shape (n, p); NaN where missing, `cells.TEXT` where a cell is no number.
        Genotypes may be float32, or int8 with `MISSING_GENOTYPE`
    place : says where row i lies in the file, such as "line 12"
    lines : each row's number in the file, where that is a text file or a sheet
    categories : the columns that the file itself declares categorical, each with its levels if
        the file gives them an order
    starts_with_ids : whether the first column holds ids, as an unnamed one always does
    index_levels : the columns that hold the levels of an index. The first column has them together
    kind : whose conventions the cells follow
    sideways : set while the table still has a row for each variable, as its format prescribes
    was_turned : whether the file has a row for each variable, and the table one for each sample
    samples : what the file says of its samples, such as a .fam file; never candidates
    set_aside : the columns that are candidates only on request
    aliases : further names of columns, in the form of `loose`
    hint : added to the error for an unknown column
    gap_hints : by column name, added to the errors about its missing values
    """

    source: str
    names: list[str]
    values: np.ndarray
    text: TextSource
    place: Callable[[int], str]
    cells: CellReader = field(default_factory=CellReader)
    lines: Sequence[int] = ()
    categories: Mapping[int, Sequence[str]] = field(default_factory=dict)
    starts_with_ids: bool = False
    index_levels: range = range(0)
    kind: Literal["plain", "genotypes", "expression", "pedigree", "plink_phenotypes"] = "plain"
    sideways: Sideways | None = None
    was_turned: bool = False
    set_aside: frozenset[int] = frozenset()
    aliases: Mapping[str, str] = field(default_factory=dict)
    loci: Loci | None = None
    samples: "RawTable | None" = None
    notes: list[str] = field(default_factory=list)
    hint: str = ""
    gap_hints: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names, self._repeated = make_unique(clean(name) or UNNAMED for name in self.names)
        self.starts_with_ids |= self.names[:1] == [UNNAMED]
        if named := [name for name in self._repeated if name != UNNAMED]:
            self.notes.append(
                f"{self.source} repeats {counted(len(named), 'name')}: {some(named)}. "
                f"The repeats are numbered, as in {quoted(named[0] + ' (2)')}."
            )

    @property
    def n_rows(self) -> int:
        """The number of data rows."""
        return len(self.values)

    @property
    def first_names(self) -> list[str]:
        """The names of the first two columns that the file itself has."""
        return self.names[self.index_levels.start :][:2]

    def gap_hint(self, column: int) -> str:
        """Why the column has missing values, if the file tells."""
        return self.gap_hints.get(self.names[column], "")

    def numbers(self, rows: Indices, columns: Sequence[int] | Indices) -> Floats:
        """A new array of the given cells."""
        return numbers(self.values, rows, columns)

    def labels(self, column: int) -> list[str]:
        """The text of one whole column."""
        return self.text(range(self.n_rows), [column])[0]

    def lookup(self, name: str) -> int | None:
        """The column of this name, or else the one that differs only in letter case and spacing."""
        if loose(name) not in self._by_loose_name:
            name = self.aliases.get(loose(name), name)
        matches = self._by_loose_name.get(loose(name), [])
        matches = [j for j in matches if self.names[j] == clean(name)] or matches
        if len(matches) > 1:
            raise InputError(
                f"{quoted(name)} could be any of {some([self.names[j] for j in matches])} in "
                f"{self.source}. Spell it exactly."
            )
        return matches[0] if matches else None

    def check_single(self, column: int) -> None:
        """Refuse a column whose name the file gives to another as well."""
        if self.names[column] in self._repeated:
            raise InputError(
                f"{self.source} has several columns named {quoted(self.names[column])}. "
                "Rename or delete all but one."
            )

    def find(self, name: str) -> int:
        """As `lookup`, but an unknown name is an error."""
        return find_in([self], name)[1]

    @cached_property
    def _by_loose_name(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for j, name in enumerate(self.names):
            columns.setdefault(loose(name), []).append(j)
        return columns


def is_missing(values: np.ndarray) -> Mask:
    """Which of a table's values are missing."""
    return values == MISSING_GENOTYPE if values.dtype == np.int8 else np.isnan(values)


def numbers(values: np.ndarray, rows: Indices, columns: Sequence[int] | Indices) -> Floats:
    """A new array of some of a table's values, with NaN where they are missing."""
    block = values[:, columns][rows]
    result = block.astype(float, copy=False)
    result[is_missing(block)] = np.nan
    return result


def numbers_as_text(values: np.ndarray) -> TextSource:
    """The text of a table that has nothing but numbers."""

    def text(rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
        block = values[:, columns][list(rows)].T
        return np.where(is_missing(block), "", np.char.mod("%g", block)).tolist()

    return text


def table_from_columns(
    source: str,
    columns: Mapping[str, Sequence[str]],
    ids: Sequence[str],
    cells: CellReader,
    **more: Any,
) -> RawTable:
    """A small table of samples from the text of its columns."""
    texts = list(columns.values())
    return RawTable(
        source=source,
        names=list(columns),
        values=np.column_stack([cells.numbers(column) for column in texts]),
        text=lambda rows, wanted: [[texts[j][i] for i in rows] for j in wanted],
        place=lambda i: f"sample {quoted(ids[i])}",
        cells=cells,
        **more,
    )


def find_in(tables: Sequence[RawTable], name: str) -> tuple[RawTable, int]:
    """The first of the tables that has the column, and its number there."""
    for table in tables:
        if (column := table.lookup(name)) is not None:
            return table, column
    known = dict.fromkeys(name for table in tables for name in table.names)
    hints = "".join(dict.fromkeys(f" {table.hint}" for table in tables if table.hint))
    raise InputError(f"{unknown_name('column', name, known)}{hints}")
