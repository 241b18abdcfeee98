"""Tables as terminal text, CSV, JSON, Markdown, LaTeX or HTML. Labels always stay text."""

from __future__ import annotations

import csv
import functools
import html
import io
import itertools
import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from sievelab.analysis.tables.latex import latex_text
from sievelab.core.checks import check_choice
from sievelab.core.text import NUMBER, csv_text, native, plain_text

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("table", "csv", "json", "markdown", "latex")
# These formats hold the rows alone, at full precision; a command sends their notes to stderr.
DATA_FORMATS = ("csv", "json")

_NO_NUMBER = ("", "n/a", "–")
_MARKDOWN = re.compile(r"[\\`*|\[\]~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and booleans; None or NaN is an empty cell.

    `groups`, if given, has one entry a column: a heading above it, shared by equal neighbours.
    `row_levels` and `column_levels` tell a page's filters what each row and column shows.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    notes: Sequence[str] = ()
    groups: Sequence[str] = ()
    row_levels: Sequence[dict[str, str]] = ()
    column_levels: Sequence[dict[str, str]] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, title: str = "", notes: Sequence[str] = ()) -> Table:
        """A DataFrame's columns and rows, without its index."""
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return cls([str(column) for column in frame.columns], rows, title, notes)

    def flat_columns(self) -> list[str]:
        """The column names, each with its group's in front."""
        pairs = itertools.zip_longest(self.groups, self.columns, fillvalue="")
        return [f"{group} {column}" if group else column for group, column in pairs]

    def spans(self) -> list[tuple[str, int]]:
        """Each group's heading, and how many columns it covers."""
        return [(group, len(list(run))) for group, run in itertools.groupby(self.groups)]


def render(table: Table, format: str = "table") -> str:
    """The table in one of `FORMATS` or as an `html` fragment, ending with a line break."""
    check_choice("format", format, _RENDERERS)
    return _RENDERERS[format](table)


def cells_of(table: Table) -> tuple[list[list[str]], list[bool]]:
    """The cells as text, and which columns hold numbers and so align to the right."""
    text = _remembered(plain_text)
    rows = [list(map(text, row)) for row in table.rows]
    numeric = []
    for place in range(len(table.columns)):
        cells = {row[place] for row in rows}
        numeric.append(all(NUMBER.match(x) or x.partition(" [")[0] in _NO_NUMBER for x in cells))
    return rows, numeric


def _remembered(as_text: Callable[[Any], str]) -> Callable[[Any], str]:
    """A long table repeats its levels and counts in every few rows."""
    cached = functools.lru_cache(maxsize=None, typed=True)(as_text)
    return lambda value: cached(value) if type(value) in (str, int) else as_text(value)


def _terminal(table: Table) -> str:
    rows, numeric = cells_of(table)
    header = [[plain_text(column) for column in table.columns]]
    if table.groups:
        header.insert(0, [plain_text(group) for group in table.groups])
    length = functools.cache(cell_len)
    widths = [max(map(length, column)) for column in zip(*header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = []
        for cell, width, right in zip(cells, widths, numeric, strict=True):
            gap = " " * (width - length(cell))
            padded.append(gap + cell if right else cell + gap)
        return "  ".join(padded).rstrip()

    lines = [plain_text(table.title)] if table.title else []
    lines += map(line, [*header, ["-" * width for width in widths], *rows])
    return "\n".join([*lines, *map(plain_text, table.notes)]) + "\n"


def _csv(table: Table) -> str:
    text = io.StringIO()
    rows = itertools.chain([table.flat_columns()], table.rows)
    field = _remembered(csv_text)
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in rows)
    return text.getvalue()


def _json(table: Table) -> str:
    def finite(value: Any) -> Any:
        value = native(value)
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    columns = table.flat_columns()
    records = [dict(zip(columns, map(finite, row), strict=True)) for row in table.rows]
    return "[" + ",".join(f"\n  {json.dumps(record)}" for record in records) + "\n]\n"


def markdown_text(text: str) -> str:
    """One line that Markdown shows as it reads."""
    return html.escape(_MARKDOWN.sub(r"\\\g<0>", plain_text(text)), quote=False)


def _markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(markdown_text, cells)) + " |"

    rows, numeric = cells_of(table)
    rule = ["---:" if right else "---" for right in numeric]
    blocks = [f"**{markdown_text(table.title)}**"] if table.title else []
    blocks.append("\n".join(map(line, [table.flat_columns(), rule, *rows])))
    return "\n\n".join([*blocks, *map(markdown_text, table.notes)]) + "\n"


def _latex(table: Table) -> str:
    def escape(text: str) -> str:
        return latex_text(plain_text(text))

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    rows, numeric = cells_of(table)
    alignment = "".join("r" if right else "l" for right in numeric) or "l"
    lines = [f"% {escape(table.title)}"] if table.title else []
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    if table.groups:
        spans = [rf"\multicolumn{{{size}}}{{c}}{{{escape(name)}}}" for name, size in table.spans()]
        lines.append(" & ".join(spans) + r" \\")
    lines += [line(table.columns), r"\midrule", *map(line, rows), r"\bottomrule", r"\end{tabular}"]
    return "\n".join([*lines, *(f"% {escape(note)}" for note in table.notes)]) + "\n"


def _html(table: Table) -> str:
    def escape(text: str) -> str:
        return html.escape(plain_text(text))

    def line(tag: str, cells: Sequence[str]) -> str:
        classes = (' class="number"' if right else "" for right in numeric)
        pairs = zip(classes, map(escape, cells), strict=True)
        return "<tr>" + "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in pairs) + "</tr>"

    rows, numeric = cells_of(table)
    levels = html.escape(json.dumps([table.row_levels, table.column_levels]))
    opening = f'<table data-levels="{levels}">' if table.row_levels else "<table>"
    lines = [opening, f"<caption>{escape(table.title)}</caption>" * bool(table.title), "<thead>"]
    if table.groups:
        spans = (f'<th colspan="{size}">{escape(name)}</th>' for name, size in table.spans())
        lines.append(f"<tr>{''.join(spans)}</tr>")
    lines += [line("th", table.columns), "</thead><tbody>", *(line("td", row) for row in rows)]
    lines += ["</tbody></table>", *(f'<p class="note">{escape(note)}</p>' for note in table.notes)]
    return "\n".join(lines) + "\n"


_RENDERERS: dict[str, Callable[[Table], str]] = {
    "table": _terminal,
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
    "html": _html,
}
