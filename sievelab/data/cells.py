"""What one cell of text means: a number, a missing value or a label."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats

# Stands for a cell that is neither a finite number nor missing.
TEXT = math.inf
# Stands for "1,234" where the decimal mark is a point: thousands, or a slip of the finger.
DOUBTFUL = -math.inf

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "#n/a", "#na", "<na>", ".", "?"}
    | {"\\n", "#null!", "nat"}
)
# Among labels these are levels ("treatment: none", "strand: -"), and only among numbers gaps.
_MISSING_NUMBER = _MISSING | {"none", "missing", "-", "--", "---", "–", "—"}

# What a spreadsheet shows, and exports, where a formula fails.
_FORMULA_ERROR = re.compile(
    r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|FIELD!|BLOCKED!|UNKNOWN!|ERROR!)|Err:\d{3}"
)

_EXPONENT = r"([eE][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+−]?(\d[\d.,]*|[.,]\d+){_EXPONENT}")
_THOUSANDS = r"[-+−]?[1-9]\d{{0,2}}({0}\d{{3}})+"
_GROUPED = re.compile(_THOUSANDS.format("[,'’ \u00a0\u202f]") + r"(\.\d+)?")
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = {
    mark: re.compile(rf"([-+−]?\d*|{_THOUSANDS.format(other)})[{mark}]\d+{_EXPONENT}")
    for mark, other in ((".", ","), (",", r"\."))
}
_DRESSED_NUMBER = re.compile(
    r"[(<>≤≥~$€£¥'+−\-\s]*(\d[\d.,'’\s]*|[.,]\d+|inf|infinity|∞)(e[-+]?\d+)?"
    r"([)%‰$€£¥°*\-\s]*|\s\S{1,8}|[kmµu]?[glm]|cm|°[cf])",
    re.IGNORECASE,
)
_DOTTED_DATE = re.compile(r"(\d\d?|\d{4})\.\d\d?\.\d")
_SWAP_MARKS = str.maketrans(",.", ".,")
_CELLS_AT_ONCE = 128


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def resembles_number(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a unit, a currency or brackets."""
    return bool(_DRESSED_NUMBER.fullmatch(cell.strip())) and not _DOTTED_DATE.match(cell)


def is_gap(cell: str) -> bool:
    """Whether the cell is one of the usual spellings of a missing number."""
    return cell.strip().lower() in _MISSING_NUMBER


def is_formula_error(cell: str) -> bool:
    """Whether the cell is a spreadsheet's error, such as #DIV/0!."""
    return _FORMULA_ERROR.fullmatch(cell) is not None


def has_fractions(column: Floats) -> bool:
    """Whether any of the column's numbers is not whole."""
    return bool((column[np.isfinite(column)] % 1).any())


def decimal_evidence(rows: Iterable[Sequence[str]]) -> tuple[str | None, set[str]]:
    """The decimal mark that the cells prove, if any, and examples that could be read either way."""
    proofs = dict.fromkeys(_DECIMAL, 0)
    doubtful: dict[str, str] = {}
    for row in rows:
        joined = "".join(row)
        if "." not in joined and "," not in joined:
            continue
        for cell in map(str.strip, row):
            if _EITHER_WAY.fullmatch(cell):
                doubtful.setdefault(cell[-4], cell)
                continue
            for mark, pattern in _DECIMAL.items():
                proofs[mark] += mark in cell and pattern.fullmatch(cell) is not None
        if sum(proofs.values()) > 2000:
            break
    proved = max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None
    return proved, set(doubtful.values())


@dataclass(frozen=True)
class CellReader:
    """Reads cells that have the given decimal mark, with `na` as further missing values.

    Unless the mark `is_certain`, a cell that the other mark would also explain is `DOUBTFUL`.
    """

    decimal: str = "."
    na: Sequence[str] = ()
    is_certain: bool = False

    def is_missing_label(self, cell: str) -> bool:
        """Whether a cell of a column of labels is missing."""
        return cell.lower() in _MISSING or cell in self.na

    def numbers(self, cells: Sequence[str]) -> Floats:
        """The cells' values: NaN where missing, `TEXT` where not a finite number."""
        # Python would read "1_2" as 12.
        plain = self._plain("\0".join(cells)).replace("_", "!").split("\0")
        if len(plain) != len(cells):
            plain = ["!"] * len(cells)
        values = np.empty(len(cells))
        for start in range(0, len(cells), _CELLS_AT_ONCE):
            part = slice(start, start + _CELLS_AT_ONCE)
            try:
                values[part] = np.array(plain[part], dtype=float)
                values[part][np.isinf(values[part])] = TEXT
            except ValueError:
                values[part] = list(map(self._number, plain[part], cells[part]))
        return self.without_codes(values)

    def without_codes(self, values: Floats) -> Floats:
        """Set to NaN, in place, the numbers that `na` names."""
        for code in self.na:
            if _NUMBER.fullmatch(code):
                values[values == self._number(code.replace(",", "."), "")] = np.nan
        return values

    def _plain(self, text: str) -> str:
        return (text.translate(_SWAP_MARKS) if self.decimal == "," else text).replace("−", "-")

    def _number(self, plain: str, cell: str) -> float:
        try:
            return TEXT if math.isinf(value := float(plain)) else value
        except ValueError:
            if is_gap(cell) or cell.strip() in self.na:
                return math.nan
            if not self.is_certain and _EITHER_WAY.fullmatch(plain.strip()):
                return DOUBTFUL
            if _GROUPED.fullmatch(plain.strip()):
                return float(re.sub(r"[^-\d.]", "", plain))
            return TEXT
