"""What a user is told about the hidden cells and the unsaved formulas of a sheet."""

from collections.abc import Sequence

from sievelab.data.names import Caution, counted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.sheet_layout import Cell, Layout
from sievelab.data.table import RawTable

_MOST_LISTED = 5


def hidden_cautions(
    table: RawTable, layout: Layout, columns: Sequence[int], options: ReadOptions
) -> list[str]:
    """Point out the hidden cells that are in the table, which has these `columns` of the sheet."""
    cautions: list[str] = []
    if lines := [line for line in table.lines if line in layout.hidden_lines]:
        cautions.append(
            Caution(
                f"{table.source} has {counted(len(lines), 'hidden row')}, filtered out or folded "
                f"away, which sievelab reads like the others: {_runs(lines)}. To leave out such "
                "rows, delete them or add --hidden drop-rows."
            )
        )
    ignored = set(map(table.lookup, options.ignore))
    names = []
    for j, name in enumerate(table.names):
        if columns[j] in layout.hidden_columns and j not in ignored and any(table.labels(j)):
            names.append(name)
    if names:
        cautions.append(
            Caution(
                f"{table.source} has {counted(len(names), 'hidden column')}, which sievelab reads "
                f"like the others: {some(names)}. To leave out such columns, name them with "
                "--ignore or add --hidden drop-columns."
            )
        )
    return cautions


def dropped_notes(source: str, lines: list[int], columns: list[int]) -> list[str]:
    """Say which hidden rows and columns were left out."""
    notes = []
    if lines:
        notes.append(f"Left out {counted(len(lines), 'hidden row')} of {source}: {_runs(lines)}.")
    if columns:
        letters = some([_letter(j) for j in columns])
        notes.append(f"Left out {counted(len(columns), 'hidden column')} of {source}: {letters}.")
    return notes


def unsaved_caution(source: str, cells: list[Cell], names: Sequence[str] = ()) -> Caution:
    """Say where formulas have no result, by cell and by the `names` of their columns."""
    references = some([f"{_letter(cell.column)}{cell.line}" for cell in cells], 3)
    within = f" in {some(names)}" if names else ""
    return Caution(
        f"{source} has {counted(len(cells), 'formula')} with no saved result{within} "
        f"({references}), and such cells are read as missing. Open the file in Excel or "
        "LibreOffice, recalculate it, and save it again."
    )


def _letter(column: int) -> str:
    from openpyxl.utils import get_column_letter

    return get_column_letter(column + 1)


def _runs(lines: list[int]) -> str:
    """As in `2-11, 15`."""
    runs: list[list[int]] = []
    for line in lines:
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    listed = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return ", ".join(listed[:_MOST_LISTED]) + (" and more" if len(runs) > _MOST_LISTED else "")
