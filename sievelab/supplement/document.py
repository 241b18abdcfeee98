"""Headings, paragraphs and tables, as Markdown or as a LaTeX document."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sievelab.analysis.tables.latex import latex_text
from sievelab.analysis.tables.render import Table, cells_of, markdown_text, render
from sievelab.core.checks import check_choice
from sievelab.core.text import plain_text

FORMATS = ("markdown", "latex")
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\sloppy"""
# pdflatex stops at a character that it does not know, and R's messages hold some.
_STAND_IN = (
    r"\ifdefined\DeclareUnicodeCharacter\ifcsname u8:\detokenize{%s}\endcsname\else"
    r"\DeclareUnicodeCharacter{%04X}{[U+%04X]}\fi\fi"
)
_LINE_CHARACTERS, _GAP_CHARACTERS, _LONGEST_WORD = 92, 4, 18
# A path or a dotted name may break after a separator, and any other long word anywhere.
_PIECE = re.compile(rf"[^/._]{{1,{_LONGEST_WORD}}}[\u0300-\u036f]*[/._]*|[/._]+")


@dataclass(frozen=True)
class Commands:
    """Lines to type in a shell."""

    lines: Sequence[str]


Block = str | Table | Commands


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. An empty paragraph or table is left out."""

    heading: str
    blocks: Sequence[Block]

    def shown(self) -> list[Block]:
        return [block for block in self.blocks if getattr(block, "rows", block)]


def render_document(title: str, sections: Sequence[Section], format: str) -> str:
    """The document in one of `FORMATS`."""
    check_choice("format", format, FORMATS)
    return _markdown(title, sections) if format == "markdown" else _latex(title, sections)


def _markdown(title: str, sections: Sequence[Section]) -> str:
    parts = [f"# {markdown_text(title)}"]
    for section in sections:
        if section.heading:
            parts.append(f"## {markdown_text(section.heading)}")
        for block in section.shown():
            if isinstance(block, Table):
                parts.append(render(block, "markdown").rstrip())
            elif isinstance(block, Commands):
                parts.append("\n".join(["```sh", *block.lines, "```"]))
            else:
                parts.append(markdown_text(block))
    return "\n\n".join(parts) + "\n"


def _latex(title: str, sections: Sequence[Section]) -> str:
    parts = [rf"\section*{{{_escaped(title)}}}"]
    for section in sections:
        if section.heading:
            parts.append(rf"\subsection*{{{_escaped(section.heading)}}}")
        for block in section.shown():
            if isinstance(block, Table):
                parts.append(_long_table(block))
            elif isinstance(block, Commands):
                parts += [rf"\texttt{{{_escaped(line)}}}" for line in block.lines]
            else:
                parts.append(_escaped(block))
    body = "\n\n".join(parts)
    foreign = sorted({character for character in body if not character.isascii()})
    stand_ins = [_STAND_IN % (character, ord(character), ord(character)) for character in foreign]
    return "\n".join([_PREAMBLE, *stand_ins, r"\begin{document}", body, r"\end{document}", ""])


def _escaped(text: str) -> str:
    words = []
    for word in plain_text(text).split(" "):
        pieces = _PIECE.findall(word) if len(word) > _LONGEST_WORD else [word]
        words.append(r"\allowbreak{}".join(map(latex_text, pieces)))
    return " ".join(words)


def _long_table(table: Table) -> str:
    """Its cells wrap, and it runs over as many pages as it needs."""
    rows, numeric = cells_of(table)
    columns = ""
    for share, is_numeric in zip(_shares(table.columns, rows), numeric, strict=True):
        side = "left" if is_numeric else "right"
        width = rf"\dimexpr{share:.3f}\linewidth-2\tabcolsep"
        columns += rf">{{\ragged{side}\arraybackslash}}p{{{width}}}"
    header, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in [table.columns, *rows])
    title = (
        rf"\multicolumn{{{len(numeric)}}}{{l}}{{\rlap{{\textbf{{{_escaped(table.title)}}}}}}} \\"
    )
    head = [r"\toprule", header, r"\midrule"]
    lines = [rf"\begin{{longtable}}[l]{{{columns}}}", *[title] * bool(table.title)]
    lines += [*head, r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{longtable}", *map(_escaped, table.notes)])


def _shares(header: Sequence[str], rows: list[list[str]]) -> list[float]:
    """Each column's share of the line: its longest word, and of the rest as much as it wants."""
    least, wanted = [], []
    for cells in zip(header, *rows, strict=True):
        longest_word = max(map(len, " ".join(cells).split()), default=0)
        least.append(min(longest_word, _LONGEST_WORD) + _GAP_CHARACTERS)
        wanted.append(min(max(map(len, cells)), _LINE_CHARACTERS) + _GAP_CHARACTERS)
    spare = max(_LINE_CHARACTERS - sum(least), 0)
    granted = min(spare / max(sum(wanted) - sum(least), 1), 1)
    widths = [low + (high - low) * granted for low, high in zip(least, wanted, strict=True)]
    return [0.995 * width / max(sum(widths), _LINE_CHARACTERS) for width in widths]
