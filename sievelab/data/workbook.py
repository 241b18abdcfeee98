"""Excel workbooks."""

import warnings
from itertools import islice
from pathlib import Path
from typing import Any

from sievelab.data.cells import is_number
from sievelab.data.grid import table_from_rows
from sievelab.data.header import Row
from sievelab.data.limits import check_size
from sievelab.data.names import loose, some
from sievelab.data.options import ReadOptions
from sievelab.data.table import RawTable
from sievelab.errors import InputError, import_extra, unknown_name


def read_workbook(path: Path, options: ReadOptions) -> RawTable:
    """Read the named sheet of an .xlsx file, or its only sheet of data."""
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            # These are about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, path.name, options.sheet)
            rows = _read_rows(sheet, path.name, options)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise InputError(
            f"{path.name} is not a readable .xlsx workbook ({error}). Save it again as .xlsx or "
            "CSV; if it is a zip archive, unpack it."
        ) from error
    table = table_from_rows(lambda: iter(rows), path.name, options, separator=None)
    if len(book.worksheets) > 1:
        table.notes.append(f"{path.name}: the sheet {sheet.title!r} was read.")
    return table


def _choose_sheet(sheets: list[Any], source: str, name: str | None) -> Any:
    for sheet in sheets:
        # Some programs write a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
    if name is not None:
        for sheet in sheets:
            if loose(sheet.title) == loose(name):
                return sheet
        raise unknown_name("sheet", name, [sheet.title for sheet in sheets])
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _holds_data(sheet)]
    if len(tables) > 1:
        raise InputError(
            f"{source} has data on the sheets {some([sheet.title for sheet in tables])}. "
            "Choose one with --sheet."
        )
    return (tables or sheets)[0]


def _holds_data(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 60)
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
