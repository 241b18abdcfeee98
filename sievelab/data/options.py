"""The choices that a user can make about reading a file."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, unknown_name

MISSING_POLICIES = ("refuse", "mean", "drop-rows", "drop-columns")
HIDDEN_POLICIES = ("use", "drop", "drop-rows", "drop-columns")
TRANSFORMS = ("log-cpm",)
# The options that list columns.
COLUMN_LISTS = ("ignore", "keep", "categorical", "numeric")
# The options that say how a file is written, whatever it is read for.
FILE_FORM = ("encoding", "separator", "decimal", "header_line", "sheet", "hidden", "max_memory")
SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is None is worked out from the file.

    Attributes
    ----------
    id : the column of sample ids
    ignore : columns to leave out. Here and in the next three, "a,b" and "a*" name several
    keep : columns to use although they look like ids
    categorical : columns to encode as categories although they hold numbers
    numeric : columns whose numbers are not labels, as the file declares, or PLINK's case/control
    positive : the one of the response's two labels that is 1
    transform : what to do to raw counts, one of `TRANSFORMS`
    transpose : the file has a row for each variable and a column for each sample
    missing : what to do about missing predictors, one of `MISSING_POLICIES`
    na : further spellings of a missing value, such as -999
    encoding, separator, decimal, header_line, sheet : the file's form
    phenotype_sheet : the sheet of the workbooks of phenotypes, or one for each in their order
    hidden : what to do with a sheet's hidden rows and columns, one of `HIDDEN_POLICIES`. By
        default they are used, with a warning
    max_memory : the size limit in GB; by default the memory of this machine or container
    """

    id: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    positive: str | None = None
    transform: str | None = None
    transpose: bool = False
    missing: str = "refuse"
    na: Sequence[str] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    phenotype_sheet: str | Sequence[str] | None = None
    hidden: str | None = None
    max_memory: float | None = None

    def __post_init__(self) -> None:
        for name in (*COLUMN_LISTS, "na"):
            object.__setattr__(self, name, as_names(getattr(self, name)))
        check_choice("policy for missing values", self.missing, MISSING_POLICIES)
        if self.transform is not None:
            check_choice("transform", self.transform, TRANSFORMS)
        if self.hidden is not None:
            check_choice("policy for hidden cells", self.hidden, HIDDEN_POLICIES)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.header_line is not None and self.header_line < 1:
            raise InputError(f"Lines count from 1, so the header is not on {self.header_line}.")
        if self.max_memory is not None and not float(self.max_memory) > 0:
            raise InputError(f"The memory limit must be above 0 GB, not {self.max_memory!r}.")
        self._check_separator()
        self._check_encoding()

    def _check_separator(self) -> None:
        if self.separator is None:
            return
        separator = SEPARATORS.get(self.separator, self.separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError(
                f"The separator must be one character, 'tab' or 'space', not {self.separator!r}."
            )
        object.__setattr__(self, "separator", separator)

    def _check_encoding(self) -> None:
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(
                f"Unknown encoding '{self.encoding}'. Use a name such as utf-8 or cp1250."
            ) from None


def read_options(given: dict[str, Any]) -> ReadOptions:
    """`ReadOptions` from keyword arguments, of which a misspelt one is bad input."""
    known = [field.name for field in fields(ReadOptions)]
    for name in given.keys() - known:
        raise unknown_name("option", name, known)
    return ReadOptions(**{name: value for name, value in given.items() if value is not None})


def as_names(names: Sequence[object] | str | Real | None) -> tuple[str, ...]:
    """None, one name or several, as a tuple without repeats."""
    if names is None:
        return ()
    if isinstance(names, str | Real):
        return (str(names),)
    return tuple(dict.fromkeys(str(name) for name in names))
