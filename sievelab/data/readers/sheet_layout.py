"""What a sheet says beside its values: what is hidden, merged, or not yet calculated.

openpyxl gives this only with the whole workbook in memory, and never a formula together with its
result. So it is taken from the sheet's XML, in one light pass.
"""

import re
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.parsers import expat

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_COLUMN, _ROW, _CELL, _FORMULA, _VALUE, _INLINE_TEXT, _MERGE, _CALCULATION = (
    f"{_MAIN} {tag}" for tag in ("col", "row", "c", "f", "v", "is", "mergeCell", "calcPr")
)
_TRUE = ("1", "true")
_MOST_COLUMNS = 16_384
# A row of fewer points, or a column of fewer characters, shows nothing.
_LEAST_VISIBLE = 0.5
# A sheet without any of these has nothing to tell. The last stands for XML in UTF-16.
_SIGNS = [
    re.compile(sign)
    for sign in (
        rb"hidden=.[1t]",
        rb"ht=(?<=\sht=).[0.]",
        rb"width=.[0.]",
        rb"mergeCell",
        rb"<f\b",
        rb":f\b",
        rb"\0",
    )
]
_BLOCK_BYTES, _LONGEST_SIGN = 1 << 22, 16


class Cell(NamedTuple):
    """A row as the sheet numbers it, from 1, and a column counted from 0."""

    line: int
    column: int


class Merge(NamedTuple):
    """Cells that show one value: their range, such as `A2:A6`, and its corners."""

    name: str
    first: Cell
    last: Cell


@dataclass
class Layout:
    """Hidden rows and columns, merged cells, and the formulas that have no saved result."""

    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    unsaved: list[Cell] = field(default_factory=list)


def awaits_calculation(workbook_xml: bytes) -> bool:
    """Whether the workbook asks to be calculated when it is opened, as programs' files do."""
    elements: dict[str, dict[str, str]] = {}
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = elements.__setitem__
    parser.Parse(workbook_xml, True)
    return elements.get(_CALCULATION, {}).get("fullCalcOnLoad") in _TRUE


def read_layout(sheet_xml: IO[bytes], is_uncalculated: bool) -> Layout:
    """The layout of one sheet, of a workbook that perhaps `awaits_calculation`."""
    if not _has_signs(sheet_xml):
        return Layout()
    sheet_xml.seek(0)
    scan = _Scan()
    scan.parser.ParseFile(sheet_xml)
    # XlsxWriter stores 0 in place of every result.
    if is_uncalculated and not scan.has_other_results:
        scan.layout.unsaved = sorted(scan.layout.unsaved + scan.zeros)
    return scan.layout


def _has_signs(sheet_xml: IO[bytes]) -> bool:
    """Searching the bytes is many times quicker than parsing them."""
    text = b""
    while block := sheet_xml.read(_BLOCK_BYTES):
        text = text[-_LONGEST_SIGN:] + block
        if any(sign.search(text) for sign in _SIGNS):
            return True
    return False


def _cell_at(reference: str) -> Cell:
    from openpyxl.utils.cell import coordinate_to_tuple

    line, column = coordinate_to_tuple(reference)
    return Cell(line, column - 1)


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE or float(attributes.get(size) or 1) < _LEAST_VISIBLE


class _Scan:
    """Handlers for expat. Those for text and for ends of elements are set only within a formula."""

    def __init__(self) -> None:
        self.layout = Layout()
        self.zeros: list[Cell] = []
        self.has_other_results = False
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self._line = self._cells_in_line = 0
        self._cell: dict[str, str] = {}
        self._result: list[str] | None = None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == _CELL:
            self._cell = attributes
            self._cells_in_line += 1
        elif tag in (_VALUE, _INLINE_TEXT):
            if self.parser.EndElementHandler:
                self._result = []
                self.parser.CharacterDataHandler = self._result.append
        elif tag == _FORMULA:
            self._result = None
            self.parser.EndElementHandler = self._end_in_formula
        elif tag == _ROW:
            self._line, self._cells_in_line = int(float(attributes.get("r", self._line + 1))), 0
            if _is_hidden(attributes, "ht"):
                self.layout.hidden_lines.add(self._line)
        elif tag == _COLUMN and _is_hidden(attributes, "width"):
            last = min(int(attributes["max"]), _MOST_COLUMNS)
            self.layout.hidden_columns.update(range(int(attributes["min"]) - 1, last))
        elif tag == _MERGE and ":" in attributes["ref"]:
            first, _, end = attributes["ref"].partition(":")
            self.layout.merges.append(Merge(attributes["ref"], _cell_at(first), _cell_at(end)))

    def _end_in_formula(self, tag: str) -> None:
        if tag != _CELL:
            return
        self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        result = "".join(self._result or []).strip()
        is_empty_text = self._result is not None and self._cell.get("t") in ("str", "inlineStr")
        if result == "0" and self._cell.get("t", "n") == "n":
            self.zeros.append(self._place())
        elif result or is_empty_text:
            self.has_other_results = True
        else:
            self.layout.unsaved.append(self._place())

    def _place(self) -> Cell:
        if "r" in self._cell:
            return _cell_at(self._cell["r"])
        return Cell(self._line, self._cells_in_line - 1)
