"""Excel workbooks."""

import re
import warnings
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from sievelab.core.errors import InputError, import_extra, unknown_name
from sievelab.data.cells import is_number
from sievelab.data.limits import check_size
from sievelab.data.names import Caution, loose, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.header import HEAD_ROWS, Row
from sievelab.data.readers.merged import unmerge
from sievelab.data.readers.rows import Parser
from sievelab.data.readers.sheet_layout import Layout, awaits_calculation, read_layout
from sievelab.data.readers.sheet_notes import dropped_notes, hidden_cautions, unsaved_caution
from sievelab.data.table import RawTable

_SAMPLE_BYTES = 1 << 22
_ROW, _VALUE = re.compile(rb"<(?:\w+:)?row[ >]"), re.compile(rb"<(?:\w+:)?(?:v|is)>")


def read_workbook(path: Path, options: ReadOptions, parse: Parser, sheet_flag: str) -> RawTable:
    """Read the sheet of an .xlsx file that `sheet_flag` named, or its only sheet of data."""
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            # These are about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore", UserWarning)
            reader = openpyxl.reader.excel.ExcelReader(file)
            reader.read_manifest()
            reader.read_workbook()
            _check_sheet_sizes(reader, path.name, options)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, path.name, options.sheet, sheet_flag)
            rows = _read_rows(sheet, path.name, options)
            layout = _layout_of(reader, sheet.title)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise InputError(
            f"{path.name} is not a readable .xlsx workbook ({error}). Save it again as .xlsx or "
            "CSV; if it is a zip archive, unpack it."
        ) from error
    hint = ""
    hidden = [other.title for other in book.worksheets if not _is_visible(other)]
    if hidden and options.sheet is None and _is_visible(sheet):
        hint = f"{path.name} has hidden sheets, which {sheet_flag} can name: {some(hidden)}."
    try:
        table = _table_in_sheet(rows, layout, path.name, options, parse)
    except InputError as error:
        unsaved = unsaved_caution(path.name, layout.unsaved) if layout.unsaved else ""
        raise InputError(" ".join(filter(None, [str(error), unsaved, hint]))) from error
    if options.sheet is None and not _is_visible(sheet):
        table.notes.append(
            Caution(
                f"{path.name}: the sheet {quoted(sheet.title)} was read, although it is hidden. "
                f"Choose another with {sheet_flag}."
            )
        )
    elif len(book.worksheets) > 1:
        table.notes.append(f"{path.name}: the sheet {sheet.title!r} was read. {hint}".strip())
    table.hint = f"{table.hint} {hint}".strip()
    return table


def _layout_of(reader: Any, title: str) -> Layout:
    is_uncalculated = awaits_calculation(reader.archive.read(reader.parser.workbook_part_name))
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    with reader.archive.open(parts[title]) as xml:
        return read_layout(xml, is_uncalculated)


def _table_in_sheet(
    rows: list[Row], layout: Layout, source: str, options: ReadOptions, parse: Parser
) -> RawTable:
    """The table that the sheet shows, with notes on where that is not what it stores."""
    _clear_unsaved(rows, layout)
    unmerged = unmerge(rows, layout.merges, options.header_line, source)
    rows, columns, dropped = _without_hidden(unmerged.rows, layout, options.hidden, source)
    options = replace(options, header_line=unmerged.header_line)
    table = parse(lambda: iter(rows), source, options, None)
    table.notes += unmerged.notes + dropped
    table.hint = " ".join([table.hint, *dropped]).strip()
    if options.hidden != "use":
        table.notes += hidden_cautions(table, layout, columns, options)
    if layout.unsaved:
        lines = set(table.lines)
        affected = {cell.column for cell in layout.unsaved if cell.line in lines}
        names = [name for name, j in zip(table.names, columns, strict=False) if j in affected]
        caution = unsaved_caution(source, layout.unsaved, names)
        table.notes.append(caution)
        table.gap_hints = dict.fromkeys(names, caution)
    return table


def _clear_unsaved(rows: list[Row], layout: Layout) -> None:
    """A formula that was never calculated may hold a 0, which is no result."""
    cells_of = dict(rows)
    for line, j in layout.unsaved:
        if j < len(cells_of.get(line, [])):
            cells_of[line][j] = ""


def _without_hidden(
    rows: list[Row], layout: Layout, policy: str | None, source: str
) -> tuple[list[Row], list[int], list[str]]:
    """The rows that the policy leaves, the sheet's columns that they still have, and notes."""
    columns = list(range(len(rows[0].cells) if rows else 0))
    dropped_lines, dropped_columns = [], []
    if policy in ("drop", "drop-rows"):
        dropped_lines = [row.line for row in rows if row.line in layout.hidden_lines]
        rows = [row for row in rows if row.line not in layout.hidden_lines]
    if policy in ("drop", "drop-columns"):
        hidden = [j for j in columns if j in layout.hidden_columns]
        dropped_columns = [j for j in hidden if any(row.cells[j] for row in rows)]
        columns = [j for j in columns if j not in layout.hidden_columns]
        rows = [Row(line, [cells[j] for j in columns]) for line, cells in rows if columns]
    return rows, columns, dropped_notes(source, dropped_lines, dropped_columns)


def _check_sheet_sizes(reader: Any, source: str, options: ReadOptions) -> None:
    """Judge each sheet that may be read by the start of its XML: its stated size can be wrong."""
    for sheet, link in reader.parser.find_sheets():
        is_named = options.sheet is not None and loose(sheet.name) == loose(options.sheet)
        may_be_read = is_named or (options.sheet is None and sheet.state == "visible")
        if may_be_read and link.target in reader.valid_files:
            with reader.archive.open(link.target) as xml:
                start = xml.read(_SAMPLE_BYTES)
            times = reader.archive.getinfo(link.target).file_size / max(len(start), 1)
            rows = max(sum(_VALUE.search(row) is not None for row in _ROW.split(start)), 1)
            columns = round(len(_VALUE.findall(start)) / rows)
            check_size(source, round(rows * times), columns, options.max_memory)


def _choose_sheet(sheets: list[Any], source: str, name: str | None, flag: str) -> Any:
    for sheet in sheets:
        # Some programs write a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
    if name is not None:
        for sheet in sheets:
            if loose(sheet.title) == loose(name):
                return sheet
        raise unknown_name("sheet", name, [sheet.title for sheet in sheets])
    visible = list(filter(_is_visible, sheets))
    tables = list(filter(_holds_data, visible))
    if not tables and not _is_visible(sheets[0]):
        tables = list(filter(_holds_labels, visible))
    if len(tables) > 1:
        raise InputError(
            f"{source} has data on the sheets {some([sheet.title for sheet in tables])}. "
            f"Choose one with {flag}."
        )
    return (tables or sheets)[0]


def _is_visible(sheet: Any) -> bool:
    return sheet.sheet_state == "visible"


def _holds_labels(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), HEAD_ROWS)
    return sum(len(row) - row.count(None) > 1 for row in rows) > 2


def _holds_data(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), HEAD_ROWS)
    return sum(any(is_number(_text(value)) for value in row) for row in rows) > 2


def _read_rows(sheet: Any, source: str, options: ReadOptions) -> list[Row]:
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_text(value, options.decimal) for value in values]
        if any(cells):
            rows.append(Row(line, cells))
            if len(rows) % 256 == 0:
                check_size(f"The start of {source}", len(rows), len(cells), options.max_memory)
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _text(value: object, decimal: str | None = None) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A further digit shows that 1.234 is not in the thousands.
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", decimal or ".")
    return "" if value is None else str(value)
