"""From rows of cells, out of a text file or a sheet, to a table."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError
from sievelab.data.cells import DOUBTFUL, CellReader, decimal_evidence, has_fractions
from sievelab.data.limits import check_size
from sievelab.data.names import clean, counted, quoted
from sievelab.data.options import ReadOptions
from sievelab.data.readers.header import HEAD_ROWS, Row, extent, find_header
from sievelab.data.table import RawTable

# Yields a file's rows afresh on each call.
Rows = Callable[[], Iterator[Row]]
# Makes a table of rows, given their source, the options and the separator.
Parser = Callable[[Rows, str, ReadOptions, str | None], RawTable]

_SUMMARY_LABELS = {"total", "totals", "grand total", "sum", "mean", "average"}


@dataclass(frozen=True)
class _Body:
    """The rows below the header, read afresh on each pass so that their text is never all held."""

    all_rows: Rows
    header_line: int
    source: str
    width: int

    def __iter__(self) -> Iterator[Row]:
        for line, cells in self.all_rows():
            size = extent(cells)
            is_comment = size == 1 < self.width and cells[0].startswith("#")
            if line <= self.header_line or not size or is_comment:
                continue
            if size > self.width or len(cells) < self.width:
                model = f"the header on line {self.header_line}" if self.header_line else "another"
                raise InputError(
                    f"{self.source}, line {line} has {counted(len(cells), 'cell')} where "
                    f"{model} has {self.width}. It starts with "
                    f"{quoted(cells[0])}. Mend or delete that line, quote cells that hold the "
                    "separator, or name the header's line with --header-line."
                )
            yield Row(line, cells[: self.width])

    def text(self, rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
        """The text of the given cells, one list a column."""
        wanted = set(rows)
        found = {
            i: [sys.intern(clean(row.cells[j])) for j in columns]
            for i, row in enumerate(islice(self, max(wanted, default=-1) + 1))
            if i in wanted
        }
        return [[found[i][k] for i in rows] for k in range(len(columns))]


def table_from_rows(
    all_rows: Rows,
    source: str,
    options: ReadOptions,
    separator: str | None,
    names: list[str] | None = None,
) -> RawTable:
    """Find the header and read the numbers below it.

    A sheet has no `separator`. A table without a header is given its `names`.
    """
    header, notes = Row(0, []), list[str]()
    if names is None:
        header, first_rows, notes = _head(all_rows, source, options.header_line)
        names = _column_names(header.cells, first_rows)
    body = _Body(all_rows, header.line, source, len(names))
    mark = options.decimal or _decimal_mark(body, separator)
    cells = CellReader(mark, options.na, is_certain=options.decimal is not None)
    lines, rows = [], []
    for row in body:
        lines.append(row.line)
        rows.append(cells.numbers(row.cells))
        if len(rows) % 4096 == 0:
            check_size(f"The start of {source}", len(rows), len(names), options.max_memory)
    if not rows:
        raise InputError(f"{source} has a header on line {header.line} but no rows of data.")
    values = np.array(rows)
    del rows
    _settle_thousands(values, body, cells)
    while len(values) > 2 and _is_summary(values, body):
        notes.append(f"{source}, line {lines.pop()} sums up the rows above it and was left out.")
        values = values[:-1]
    return RawTable(
        source=source,
        names=names,
        values=values,
        text=body.text,
        place=lambda i: f"{'line' if separator else 'row'} {lines[i]}",
        lines=lines,
        cells=cells,
        notes=notes,
    )


def _head(all_rows: Rows, source: str, header_line: int | None) -> tuple[Row, list[Row], list[str]]:
    """The header, the first rows below it, and a note if anything lies above it."""
    filled = (row for row in all_rows() if extent(row.cells) and row.line >= (header_line or 1))
    head = list(islice((row for row in filled if not row.cells[0].startswith("##")), HEAD_ROWS))
    if not head:
        where = f" from line {header_line} on" if header_line else ""
        raise InputError(f"{source} is empty{where}. It needs a header and rows of data.")
    header = head[0] if header_line else find_header(head, source)
    notes = []
    if header.line > head[0].line:
        notes.append(f"{source}: the header is on line {header.line}; what is above was skipped.")
    return header, [row for row in head if row.line > header.line], notes


def _column_names(header: list[str], rows: list[Row]) -> list[str]:
    size = extent(header)
    filled = max((extent(row.cells) for row in rows), default=0)
    overhang = [len(row.cells) - len(header) for row in rows]
    has_row_names = len({row.cells[0] for row in rows}) == len(rows)
    if filled == size + 1 and set(overhang) == {1} and has_row_names:
        # R's write.table gives its row names no heading.
        return ["", *header[:size]]
    return header[: max(size, filled)]


def _decimal_mark(body: _Body, separator: str | None) -> str:
    proved, doubtful = decimal_evidence(row.cells for row in body)
    if proved:
        return proved
    # A point is taken at its word unless semicolons suggest a region that groups digits with it.
    for example in sorted(doubtful):
        if "," in example or separator == ";":
            raise InputError(
                f"In {body.source}, {quoted(example)} could be a decimal fraction or a number in "
                "the thousands. Give the decimal mark with --decimal . or --decimal ,"
            )
    return "."


def _settle_thousands(values: Floats, body: _Body, cells: CellReader) -> None:
    """Among whole numbers, "1,234" is in the thousands. Among fractions it stays in doubt."""
    doubtful = np.flatnonzero((values == DOUBTFUL).any(axis=0)).tolist()
    columns = [j for j in doubtful if not has_fractions(values[:, j])]
    if columns:
        for j, text in zip(columns, body.text(range(len(values)), columns), strict=True):
            values[:, j] = replace(cells, is_certain=True).numbers(text)


def _is_summary(values: Floats, body: _Body) -> bool:
    """Whether the last row holds the sums of the others, or says that it sums them up."""
    last, above = values[-1], values[:-1]
    known = np.flatnonzero(np.isfinite(last))[:50]
    sums = np.where(np.isfinite(above[:, known]), above[:, known], 0).sum(axis=0)
    beyond_any_row = abs(sums) > np.nan_to_num(abs(above[:, known]), posinf=0).max(axis=0)
    agree = np.isclose(last[known], sums, rtol=1e-4, atol=0) & beyond_any_row
    if len(values) > 5 and agree.sum() >= max(2, known.size / 2):
        return True
    worded = np.flatnonzero(np.isinf(last))[:1].tolist()
    if not worded:
        return False
    labels = [label.lower().rstrip(":") for label in body.text(range(len(values)), worded)[0]]
    return labels[-1] in _SUMMARY_LABELS and labels.count(labels[-1]) == 1
