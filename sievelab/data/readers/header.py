"""Finding the row of column names among titles, comments and group headings."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sievelab.core.errors import InputError
from sievelab.data.cells import is_gap, is_number
from sievelab.data.names import names_an_id

# The header is sought among this many rows.
HEAD_ROWS = 60
_COLUMNS_SAMPLED = 200


class NoHeaderError(InputError):
    """A table starts with its data."""


class Row(NamedTuple):
    """The cells of one line of a file or row of a sheet, counted from 1."""

    line: int
    cells: list[str]


def extent(cells: Sequence[str]) -> int:
    """The number of cells without the empty ones at the end."""
    size = len(cells)
    while size and not cells[size - 1].strip():
        size -= 1
    return size


def find_header(head: list[Row], source: str) -> Row:
    """Pick the header among the first non-empty rows."""
    body = [row.cells for row in head[len(head) // 2 :]]
    width = Counter(map(extent, body)).most_common(1)[0][0]
    margin = min(_leading_blanks(cells) for cells in body)
    numeric = [j for j in range(min(width, _COLUMNS_SAMPLED)) if _mostly_numbers(body, j)]
    uncommented = [row for row in head if not _is_comment(row.cells, width)]
    wide = [row for row in uncommented if _is_wide(row.cells[margin:], width - margin)]
    if not wide:
        return head[0]
    header = wide[0]
    for row in wide[1:]:
        fits = extent(header.cells) <= max(map(len, body))
        if (fits and _is_complete(header.cells, row.cells)) or not _names(row, numeric):
            break
        header = row
    if numeric and _is_data(header.cells, numeric):
        return _header_in_comment(head, header, source)
    return header


def _header_in_comment(head: list[Row], first_data: Row, source: str) -> Row:
    """NumPy's savetxt writes the names as a comment above the data."""
    above = [row for row in head if row.line < first_data.line]
    if above and above[-1].cells[0].startswith("#"):
        first, *others = above[-1].cells
        names = [*filter(None, [first.lstrip("# ")]), *others]
        if extent(names) == extent(first_data.cells):
            return Row(above[-1].line, names)
    raise NoHeaderError(
        f"{source} seems to have no header: line {first_data.line} holds numbers where column "
        "names are expected. Add a row of names, or name their line with --header-line."
    )


def _is_comment(cells: Sequence[str], width: int) -> bool:
    if cells[0].strip() == "#":  # It may head a column of row numbers.
        return extent(cells) != width
    return cells[0].startswith(("# ", "//"))


def _leading_blanks(cells: Sequence[str]) -> int:
    return next(j for j, cell in enumerate(cells) if cell.strip())


def _mostly_numbers(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and not is_gap(row[column])]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_wide(cells: Sequence[str], width: int) -> bool:
    """Whether a row is more than a title. A header may leave out the name of the row names."""
    filled = sum(bool(cell.strip()) for cell in cells)
    unnamed_first = bool(cells) and not cells[0].strip()
    return 2 * (filled + unnamed_first) > width


def _is_complete(cells: Sequence[str], following: Sequence[str]) -> bool:
    """Whether a row has as many different names as the next row has cells."""
    names = {cell.strip() for cell in cells} - {""}
    return len(names) >= len({cell.strip() for cell in following} - {""})


def _names(row: Row, numeric: list[int]) -> bool:
    """Whether a row has words, and no numbers, above the columns of numbers."""
    cells = [row.cells[j] for j in numeric if j < len(row.cells)]
    return not any(map(is_number, cells)) and 2 * sum(map(is_gap, cells)) < len(cells)


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    above = [cells[j].strip() for j in numeric if j < len(cells)]
    if not any(map(is_number, above)) or not all(is_number(c) or is_gap(c) for c in above):
        return False
    # Numbers can be names, as of wavelengths or samples, beside a heading for the first column.
    corner = cells[0].strip()
    is_heading = not corner or names_an_id(corner) or (corner.isalpha() and len(corner) > 2)
    return not (is_heading and len(set(above)) == len(above) and _are_ordered_or_whole(above))


def _are_ordered_or_whole(names: list[str]) -> bool:
    names = [name for name in names if not is_gap(name)]
    if all(name.isdigit() for name in names):
        return True
    try:
        values = [float(name.replace(",", ".")) for name in names]
    except ValueError:
        return False
    return len(values) > 5 and values in (sorted(values), sorted(values, reverse=True))
