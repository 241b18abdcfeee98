"""The options that say how a table's file is to be read."""

from collections.abc import Callable
from typing import Any

from sievelab.data.options import HIDDEN_POLICIES

TITLE = "the file's form, where it is not evident"


def add_form(add: Callable[..., Any]) -> None:
    """Add those of `data.options.FILE_FORM`, given a parser's `add_argument`."""
    add("--encoding", help="such as cp1250")
    add("--separator", metavar="CHARACTER", help="one character, tab or space")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--header-line", type=int, metavar="N", help="the line of the column names")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--hidden", choices=HIDDEN_POLICIES, help="a sheet's hidden cells (default: use, and warn)")
    add("--max-memory", type=float, metavar="GB", help="the size limit (default: all memory)")
