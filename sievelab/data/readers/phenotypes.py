"""PLINK's conventions for files of phenotypes and covariates."""

import re
from dataclasses import replace
from itertools import islice

from sievelab.data.cells import is_gap, is_number
from sievelab.data.names import loose, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.genotypes.pedigree import MISSING_CATEGORY, MISSING_PHENOTYPE
from sievelab.data.readers.header import NoHeaderError, extent
from sievelab.data.readers.rows import Rows, table_from_rows
from sievelab.data.table import RawTable

_HEAD_ROWS = 200


def phenotypes_in_rows(
    rows: Rows, source: str, options: ReadOptions, separator: str | None
) -> RawTable:
    """As `table_from_rows`. Without a header, the columns are named as PLINK 2 names them."""
    head = [row.cells for row in islice((r for r in rows() if extent(r.cells)), _HEAD_ROWS)]
    if not _starts_with_data(head):
        try:
            return table_from_rows(rows, source, options, separator)
        except NoHeaderError:
            if len(head[0]) < 2 or head[0][0].startswith("#"):
                raise
    width = max(map(extent, head))
    seconds = [cells[1] for cells in head if len(cells) > 1]
    has_families = width > 2 and not any(is_number(cell) and "." in cell for cell in seconds)
    ids = ["FID", "IID"] if has_families else ["IID"]
    names = [*ids, *(f"PHENO{k + 1}" for k in range(width - len(ids)))]
    table = table_from_rows(rows, source, options, separator, names)
    table.hint = f"{source} has no header, so its columns are named {some(names)}."
    table.notes.append(table.hint)
    return table


def _starts_with_data(head: list[list[str]]) -> bool:
    """Whether each cell of the first row is like those beneath it."""
    if len(head) < 2 or len(head[0]) != len(head[1]) or extent(head[0]) < 2 or is_gap(head[0][0]):
        return False

    def is_like_column(j: int, cell: str) -> bool:
        below = {_shape(cells[j]) for cells in head[1:] if j < len(cells)}
        return _shape(cell) in below or (j > 0 and (is_number(cell) or is_gap(cell)))

    return all(is_like_column(j, cell) for j, cell in enumerate(head[0]))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())


def with_plink_codes(table: RawTable) -> RawTable:
    """A table with PLINK's `IID` column has PLINK's codes for a missing value."""
    if "iid" not in (loose(name).lstrip("#") for name in table.first_names):
        return table
    table.kind = "plink_phenotypes"
    table.cells = replace(table.cells, na=(*table.cells.na, MISSING_PHENOTYPE, MISSING_CATEGORY))
    if (table.values == float(MISSING_PHENOTYPE)).any():
        table.cells.without_codes(table.values)
        table.notes.append(f"{table.source} is in PLINK's form, so -9 was read as missing.")
    return table
