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
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from sievelab.core.checks import check_choice
from sievelab.core.text import NUMBER, csv_text, native, plain_text

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("table", "csv", "json", "markdown", "latex")
# These formats hold the rows alone, at full precision; a command sends their notes to stderr.
DATA_FORMATS = ("csv", "json")

_NO_NUMBER = ("", "n/a", "–")
_MARKDOWN = re.compile(r"[\\`*|\[\]~$]|(?<![^\W_])_|_(?![^\W_])")

# LaTeX. Every command here is the kernel's own, so that a table needs booktabs alone.
_LATEX_MATH = r"""
    α \alpha  β \beta  γ \gamma  δ \delta  ε \varepsilon  ζ \zeta  η \eta  θ \theta  ι \iota
    κ \kappa  λ \lambda  μ \mu  ν \nu  ξ \xi  ο o  π \pi  ρ \rho  ς \varsigma  σ \sigma  τ \tau
    υ \upsilon  φ \varphi  χ \chi  ψ \psi  ω \omega  ϵ \epsilon  ϑ \vartheta  ϕ \phi  ϖ \varpi
    ϱ \varrho  Γ \Gamma  Δ \Delta  Θ \Theta  Λ \Lambda  Ξ \Xi  Π \Pi  Σ \Sigma  Υ \Upsilon  Φ \Phi
    Ψ \Psi  Ω \Omega  ± \pm  ∓ \mp  − -  × \times  ÷ \div  · \cdot  ⋅ \cdot  ∙ \bullet  ∘ \circ
    ∗ \ast  ⋆ \star  ° ^\circ  ′ '  ≤ \le  ≥ \ge  ⩽ \le  ⩾ \ge  ≪ \ll  ≫ \gg  ≈ \approx  ≠ \ne
    ≡ \equiv  ∼ \sim  ≃ \simeq  ≅ \cong  ∝ \propto  ∞ \infty  √ \surd  ∑ \sum  ∏ \prod  ∫ \int
    ∂ \partial  ∇ \nabla  ∆ \Delta  ∈ \in  ∉ \notin  ∋ \ni  ⊂ \subset  ⊃ \supset  ⊆ \subseteq
    ⊇ \supseteq  ∩ \cap  ∪ \cup  ∖ \setminus  ∅ \emptyset  ∀ \forall  ∃ \exists  ¬ \neg  ∧ \wedge
    ∨ \vee  ⊥ \perp  ⊤ \top  ⊕ \oplus  ⊗ \otimes  ⊙ \odot  ∣ \mid  ∥ \parallel  ‖ \|  ⟨ \langle
    ⟩ \rangle  ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil  → \to  ← \gets  ↔ \leftrightarrow
    ↑ \uparrow  ↓ \downarrow  ⇒ \Rightarrow  ⇐ \Leftarrow  ⇔ \Leftrightarrow  ↦ \mapsto  ⋯ \cdots
    ℓ \ell  ħ \hbar  ⁄ /  ∕ /
"""
_LATEX_TEXT = r"""
    & \&  % \%  $ \$  # \#  _ \_  { \{  } \}  [ {[}  ] {]}  * {*}  \ \textbackslash{}
    ~ \textasciitilde{}  ^ \textasciicircum{}  < \textless{}  > \textgreater{}  | \textbar{}
    ` \textasciigrave{}  – --  — ---  ‐ -  ‑ -  ʼ ’  ‛ ‘  ‟ “
    Α A  Β B  Ε E  Ζ Z  Η H  Ι I  Κ K  Μ M  Ν N  Ο O  Ρ P  Τ T  Χ X
    æ \ae{}  Æ \AE{}  ø \o{}  Ø \O{}  ĸ \textsc{k}  Ħ \mbox{\rlap{\kern.1em\={}}H}
    ŧ \mbox{\rlap{-}t}  Ŧ \mbox{\rlap{\kern.2em-}T}
"""
# LaTeX's default font encoding lacks these.
_LATEX_T1 = r"""
    " \textquotedbl  « \guillemotleft  » \guillemotright  ‹ \guilsinglleft  › \guilsinglright
    „ \quotedblbase  ‚ \quotesinglbase  ð \dh  Ð \DH  þ \th  Þ \TH  đ \dj  Đ \DJ  ŋ \ng  Ŋ \NG
"""
# A combining mark above: its command for a bare letter, and that for anything else.
_LATEX_ABOVE = {
    "\u0300": (r"\`", r"\grave"),
    "\u0301": (r"\'", r"\acute"),
    "\u0302": (r"\^", r"\hat"),
    "\u0303": (r"\~", r"\tilde"),
    "\u0304": (r"\=", r"\bar"),
    "\u0305": (r"\=", r"\overline"),
    "\u0306": (r"\u", r"\breve"),
    "\u0307": (r"\.", r"\dot"),
    "\u0308": (r"\"", r"\ddot"),
    "\u0309": ("", r"\mathaccent39"),
    "\u030a": (r"\r", r"\mathring"),
    "\u030b": (r"\H", r"\mathaccent125"),
    "\u030c": (r"\v", r"\check"),
}
_LATEX_OTHER_MARKS = {
    "\u031b": r"\mbox{%s\kern-.1em'}",
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": r"{\fontencoding{T1}\selectfont\k{%s}}",
    "\u0331": r"\b{%s}",
    "\u0338": r"$\not\mathrel{\mbox{%s}}$",
}
# Characters that Unicode spells with plainer ones, by its tag for them.
_LATEX_VARIANTS = {
    "<super>": r"\textsuperscript{%s}",
    "<sub>": r"\textsubscript{%s}",
    "<fraction>": r"\,%s",  # The space keeps 1½ from reading as 11/2.
    "<compat>": "%s",
    "<font>": "%s",
    "<noBreak>": "%s",
}
_LIGATURE = re.compile("[-–—]{2}|''")
_WITH_MARKS = re.compile(".[\u0300-\u036f]*")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060-\u2064\ufeff]")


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


def _body(table: Table) -> tuple[list[list[str]], list[bool]]:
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
    rows, numeric = _body(table)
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


def _markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return html.escape(_MARKDOWN.sub(r"\\\g<0>", plain_text(text)), quote=False)

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(map(escape, cells)) + " |"

    rows, numeric = _body(table)
    rule = ["---:" if right else "---" for right in numeric]
    blocks = [f"**{escape(table.title)}**"] if table.title else []
    blocks.append("\n".join(map(line, [table.flat_columns(), rule, *rows])))
    return "\n\n".join([*blocks, *map(escape, table.notes)]) + "\n"


def _latex(table: Table) -> str:
    def escape(text: str) -> str:
        return _latex_text(plain_text(text))

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    rows, numeric = _body(table)
    alignment = "".join("r" if right else "l" for right in numeric) or "l"
    lines = [f"% {escape(table.title)}"] if table.title else []
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    if table.groups:
        spans = [rf"\multicolumn{{{size}}}{{c}}{{{escape(name)}}}" for name, size in table.spans()]
        lines.append(" & ".join(spans) + r" \\")
    lines += [line(table.columns), r"\midrule", *map(line, rows), r"\bottomrule", r"\end{tabular}"]
    return "\n".join([*lines, *(f"% {escape(note)}" for note in table.notes)]) + "\n"


def _latex_text(text: str) -> str:
    """Text that pdflatex sets as it reads. Scripts that it cannot set are left to XeLaTeX."""
    characters = _WITH_MARKS.findall(_INVISIBLE.sub("", text))
    pieces = []
    for character, following in itertools.pairwise([*characters, ""]):
        pieces.append(_latex_character(character))
        if _LIGATURE.fullmatch(character + following):
            pieces.append("{}")  # TeX would join the two into one sign.
    return "".join(pieces)


@functools.cache
def _latex_symbols() -> dict[str, str]:
    forms = {_LATEX_TEXT: "%s", _LATEX_MATH: "$%s$", _LATEX_T1: r"\UseTextSymbol{T1}{%s}"}
    symbols = {}
    for listing, form in forms.items():
        words = listing.split()
        for character, command in zip(words[::2], words[1::2], strict=True):
            symbols[character] = form % command
    return symbols


@functools.lru_cache(maxsize=4096)
def _latex_character(character: str) -> str:
    """One character, with any combining marks that follow it."""
    symbols = _latex_symbols()
    if character in symbols:
        return symbols[character]
    if unicodedata.east_asian_width(character[0]) in ("W", "F", "H"):
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    kind, *parts = unicodedata.decomposition(base).split() or [""]
    if base in symbols or base.isascii():
        text = symbols.get(base, base)
    elif base in _LATEX_ABOVE or base in _LATEX_OTHER_MARKS:
        text, marks = "~", [base, *marks]
    elif kind in _LATEX_VARIANTS:
        text = _latex_text("".join(chr(int(code, 16)) for code in parts))
        text = _LATEX_VARIANTS[kind] % text
    else:
        return character
    for mark in marks:
        text = _latex_marked(text, mark)
    return text


def _latex_marked(text: str, mark: str) -> str:
    if mark in _LATEX_OTHER_MARKS:
        return _LATEX_OTHER_MARKS[mark] % text
    if mark not in _LATEX_ABOVE:
        return text + mark
    on_letter, on_anything = _LATEX_ABOVE[mark]
    dotless = "\\" + text if text in ("i", "j") else text
    if on_letter and text.isalpha():
        return f"{on_letter}{{{dotless}}}"
    return rf"${on_anything}{{\mbox{{{dotless}}}}}$"


def _html(table: Table) -> str:
    def escape(text: str) -> str:
        return html.escape(plain_text(text))

    def line(tag: str, cells: Sequence[str]) -> str:
        classes = (' class="number"' if right else "" for right in numeric)
        pairs = zip(classes, map(escape, cells), strict=True)
        return "<tr>" + "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in pairs) + "</tr>"

    rows, numeric = _body(table)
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
