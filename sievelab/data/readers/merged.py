"""Merged cells: a sheet stores their value once, and shows it over all of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from sievelab.data.cells import is_gap, is_number
from sievelab.data.names import Caution, counted, some
from sievelab.data.readers.header import HEAD_ROWS, NoHeaderError, Row, extent, find_header
from sievelab.data.readers.sheet_layout import Merge


@dataclass
class Unmerged:
    """The rows with each merged value in all its cells, and the header's line if that moved."""

    rows: list[Row]
    header_line: int | None
    notes: list[str] = field(default_factory=list)


def unmerge(rows: list[Row], merges: list[Merge], header_line: int | None, source: str) -> Unmerged:
    """Fill the merged cells from the header down, in place.

    A row or a column with no value of its own only makes its neighbour larger, and stays empty.
    """
    if not merges:
        return Unmerged(rows, header_line)
    values = _values(rows, merges)
    rows = [row for row in rows if extent(row.cells)]
    if not rows:
        return Unmerged(rows, header_line)
    start = header_line or _found_header(rows)
    header = start if header_line else _lowest_heading(rows, list(values), start)
    _gather_names(rows, list(values), header)
    table = [row for row in rows if row.line >= header]
    filled = _fill(table, values)
    notes = _notes(filled, header, source)
    if header != start:
        notes.insert(0, f"{source}: the header is on row {header}, below merged headings.")
    return Unmerged(rows, header if header != start else header_line, notes)


def _covered(rows: list[Row], merge: Merge) -> Iterator[tuple[Row, int]]:
    """The cells of a merge that the rows have, but for its first."""
    start = bisect_left(rows, merge.first.line, key=lambda row: row.line)
    stop = bisect_right(rows, merge.last.line, key=lambda row: row.line)
    for row in rows[start:stop]:
        for j in range(merge.first.column, min(merge.last.column + 1, len(row.cells))):
            if (row.line, j) != merge.first:
                yield row, j


def _values(rows: list[Row], merges: list[Merge]) -> dict[Merge, str]:
    """What each merge shows, if anything. Whatever lies unseen beneath it is cleared."""
    cells_of = dict(rows)
    values = {}
    for merge in sorted(merges, key=lambda merge: merge.first):
        for row, j in _covered(rows, merge):
            row.cells[j] = ""
        cells = cells_of.get(merge.first.line, [])
        if merge.first.column < len(cells) and cells[merge.first.column].strip():
            values[merge] = cells[merge.first.column]
    return values


def _found_header(rows: list[Row]) -> int:
    try:
        return find_header(rows[:HEAD_ROWS], "").line
    except NoHeaderError:
        return 0


def _lowest_heading(rows: list[Row], merges: list[Merge], header: int) -> int:
    """Go down from a row of headings that are merged over the names, or down beside them."""
    for upper, lower in pairwise(rows[:HEAD_ROWS]):
        if upper.line != header:
            continue
        in_header = [merge for merge in merges if merge.first.line <= header <= merge.last.line]
        reaches_down = any(merge.last.line >= lower.line for merge in in_header)
        further = [row for row in rows[:HEAD_ROWS] if row.line > lower.line]
        if reaches_down or _are_names(upper, lower, further, in_header):
            header = lower.line
    return header


def _are_names(upper: Row, lower: Row, further: list[Row], headings: list[Merge]) -> bool:
    """Whether the lower row names the columns that the upper one groups under `headings`."""
    grouped: set[int] = set()
    for merge in headings:
        grouped.update(range(merge.first.column, min(merge.last.column + 1, len(lower.cells))))
    if not grouped or any(is_gap(lower.cells[j]) for j in grouped):
        return False
    beside = [j for j, name in enumerate(upper.cells) if name.strip() and j not in grouped]
    if beside and not any(lower.cells[j].strip() for j in beside):
        return True
    has_numbers = any(is_number(row.cells[j]) for row in further for j in grouped)
    return has_numbers and not any(map(is_number, lower.cells))


def _gather_names(rows: list[Row], merges: list[Merge], header: int) -> None:
    """Under merged headings, a column that is in no group may be named in a row of its own."""
    cells_of = dict(rows[:HEAD_ROWS])
    grouped = {merge.first.column for merge in merges if merge.last.line == header - 1}
    if not grouped or header not in cells_of:
        return
    names = cells_of[header]
    for j, name in enumerate(cells_of.get(header - 1, [])):
        if j not in grouped and not names[j].strip():
            names[j] = name
    # pandas writes the name of the index below the others.
    below = cells_of.get(header + 1, [])
    if extent(below) == 1 and not names[0].strip():
        names[0], below[0] = below[0], ""


def _fill(table: list[Row], values: dict[Merge, str]) -> list[Merge]:
    """Copy the values into their cells, and return the merges for which that changed any."""
    width = len(table[0].cells) if table else 0
    used_columns = {j for j in range(width) if any(row.cells[j].strip() for row in table)}
    # A row with one cell is a heading or a footnote, and no sample.
    remarks = {row.line for row in table if sum(map(bool, row.cells)) == 1}
    filled = []
    for merge, value in values.items():
        cells = [(row, j) for row, j in _covered(table, merge) if j in used_columns]
        is_wide = merge.last.column > merge.first.column
        if not cells or (is_wide and merge.first.line in remarks):
            continue
        for row, j in cells:
            row.cells[j] = value
        filled.append(merge)
    return filled


def _notes(filled: list[Merge], header: int, source: str) -> list[str]:
    notes: list[str] = []
    if filled:
        names = [merge.name for merge in filled]
        notes.append(
            f"{source} has {counted(len(names), 'range')} of merged cells, whose value was taken "
            f"for each of their cells: {some(names)}."
        )
    in_body = [merge for merge in filled if merge.first.line > header]
    if across := [merge.name for merge in in_body if merge.last.column > merge.first.column]:
        notes.append(
            Caution(
                f"{source} has cells merged across columns, which gives several variables one "
                f"value: {some(across)}. If it belongs to one of them, unmerge the cells."
            )
        )
    return notes
