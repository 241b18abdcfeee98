"""A table's columns as numbers or as labels."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.arrays import Floats, Indices
from sievelab.core.errors import InputError, within
from sievelab.core.levels import canonical, name_of, without_twins
from sievelab.data.cells import DOUBTFUL
from sievelab.data.names import quoted
from sievelab.data.table import RawTable

NO_LEVEL = "NA"
_TRUTH_VALUES = {"true": True, "false": False}
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_STATA_MISSING = re.compile(r"\.[a-z]")
# A reader takes these for gaps, but they are good names for a method or a scenario.
_NAMES_AFTER_ALL = ("null", "nat")


@dataclass(frozen=True)
class Labels:
    """A column's distinct `levels` in order, and each row's place among them."""

    name: str
    levels: list[Any]
    codes: Indices

    @classmethod
    def constant(cls, name: str, level: str, n_rows: int) -> "Labels":
        """In place of a column that the table lacks."""
        return cls(name, [level], np.zeros(n_rows, np.intp))

    @property
    def names(self) -> list[str]:
        """The levels as text."""
        return [name_of(level) for level in self.levels]

    def at(self, row: int) -> Any:
        """A row's level."""
        return self.levels[self.codes[row]]


class Columns:
    """Reads the columns of a table by name."""

    def __init__(self, table: RawTable) -> None:
        self.table = table
        self.used: set[int] = set()

    def find(self, name: str) -> int:
        """A column's number."""
        with within(self.table.source):
            column = self.table.find(name)
        self.table.check_single(column)
        self.used.add(column)
        return column

    def refusal(self, row: int, name: str, problem: str) -> InputError:
        """The error for one cell."""
        place = f"{self.table.source}, {self.table.place(row)}, column {quoted(name)}"
        return InputError(f"{place}: {problem}")

    def numbers(self, name: str) -> Floats:
        """A column's numbers, with NaN where they are missing. TRUE is 1 and FALSE is 0."""
        column = self.find(name)
        values = self.table.values[:, column].astype(float)
        worded = np.flatnonzero(np.isinf(values)).tolist()
        texts = self.table.text(worded, [column])[0]
        meanings = {text: _meaning(text) for text in set(texts)}
        unread = [row for row, text in zip(worded, texts, strict=True) if meanings[text] is None]
        if unread:
            text = quoted(texts[worded.index(unread[0])])
            more = f", nor are {len(unread) - 1:,} more cells" * (len(unread) > 1)
            fix = f"Correct it, or if it stands for a missing value, add --na {text}."
            if values[unread[0]] == DOUBTFUL:
                fix = "Give the decimal mark with --decimal . or --decimal ,"
            raise self.refusal(unread[0], name, f"{text} is not a number{more}. {fix}")
        values[worded] = [meanings[text] for text in texts]
        return values

    def is_logical(self, name: str, values: Floats) -> bool:
        """Whether a column with these `numbers` is written as TRUE and FALSE."""
        given = np.flatnonzero(~np.isnan(values))
        if not given.size or not np.isin(values[given], (0, 1)).all():
            return False
        return self.table.text([given[0]], [self.find(name)])[0][0].lower() in _TRUTH_VALUES

    def labels(self, names: Sequence[str]) -> dict[str, Labels]:
        """Columns of labels by the names given. They are read together, in one pass of the file."""
        columns = [self.find(name) for name in names]
        for name, column in zip(names, columns, strict=True):
            if columns.count(column) > 1:
                raise InputError(
                    f"The column {quoted(name)} is given twice among --factors, --method, "
                    "--replicate and --estimand. Give it once."
                )
        texts = self.table.text(range(self.table.n_rows), columns)
        return dict(zip(names, map(self._labels, columns, texts), strict=True))

    def _labels(self, column: int, texts: list[str]) -> Labels:
        codes, spellings = pd.factorize(np.array(texts, object))
        numbers = self.table.values[np.unique(codes, return_index=True)[1], column].tolist()
        meant = self._levels(spellings.tolist(), numbers)
        declared = {text: at for at, text in enumerate(self.table.categories.get(column, ()))}

        def rank(number: int) -> tuple[int, float]:
            level = meant[number]
            if not isinstance(level, str):
                return 0, level
            return (2 if level == NO_LEVEL else 1), declared.get(level, number)

        levels = list(dict.fromkeys(meant[i] for i in sorted(range(len(meant)), key=rank)))
        places = {level: place for place, level in enumerate(levels)}
        recoded = np.array([places[level] for level in meant], np.intp)[codes]
        # A cube's attributes are JSON, which has no infinity.
        levels = [name_of(x) if x in (math.inf, -math.inf) else x for x in levels]
        return Labels(self.table.names[column], levels, recoded)

    def _levels(self, spellings: list[str], numbers: list[float]) -> list[Any]:
        """What each spelling means: truth values if all are, numbers if all are, else itself."""
        given = {
            text: number
            for text, number in zip(spellings, numbers, strict=True)
            if not self.table.cells.is_missing_label(text) or text.lower() in _NAMES_AFTER_ALL
        }
        meant: dict[str, Any] = {text: text for text in given}
        if all(text.lower() in _TRUTH_VALUES for text in given):
            meant = {text: _TRUTH_VALUES[text.lower()] for text in given}
        elif all(math.isfinite(x) or _INFINITE.fullmatch(text) for text, x in given.items()):
            exact = [_exact(text, number) for text, number in given.items()]
            meant = dict(zip(given, without_twins(exact), strict=True))
        return [meant.get(text, NO_LEVEL) for text in spellings]


def _meaning(text: str) -> float | None:
    """The value of a word that may stand among numbers."""
    if _INFINITE.fullmatch(text):
        return float(text)
    if _STATA_MISSING.fullmatch(text):
        return math.nan
    return _TRUTH_VALUES.get(text.lower())


def _exact(text: str, number: float) -> Any:
    """A seed may have more digits than a float holds."""
    if text.isdecimal():
        return int(text)
    return float(text) if math.isinf(number) else canonical(number)
