"""Whether a function that was given X without column names must be called again with some."""

import re
from collections.abc import Mapping
from dataclasses import replace

from sievelab.core.outcome import read_fit
from sievelab.study.r.results import SELECTIONS, Reader
from sievelab.study.r.session import Reply
from sievelab.study.r.wire import RValue, Type

# The ways to read names that the server cannot watch, as it does `colnames`.
_READS_NAMES = re.compile(r"(?<!col)names\b(?!\([\w.]*\)\s*(?:<-|=[^=]))|::colnames")


def may_need_names(reader: Reader, reply: Reply, texts: Mapping[str, str]) -> bool:
    """Whether the result goes by names, or came to nothing after the code looked for some."""
    if reply.value is None:
        return reply.missed_names
    if reader.fields_needing_names(reply.value):
        return True
    if reply.missed_names and _gives_selection(reader, reply.value):
        return not _count_selected(reader, reply.value)
    # Without names, `names(b)[b != 0]` is NULL, which would read as an empty selection.
    return _is_void(reader, reply.value) and any(map(_READS_NAMES.search, texts.values()))


def names_helped(named: Reader, first: Reply, second: Reply) -> bool:
    """Whether the call with names says more. If not, the first stands, with its extras."""
    if first.value is None or second.value is None:
        return second.value is not None
    unnamed = replace(named, names=None)
    if needing := unnamed.fields_needing_names(first.value):
        return named.knows_names_in(second.value, needing)
    return _count_selected(named, second.value) != _count_selected(unnamed, first.value)


def _gives_selection(reader: Reader, result: RValue) -> bool:
    """Whether it was meant to: a list of p-values alone selects nothing with names either."""
    fields = reader.fields(result)
    return not fields or not fields.keys().isdisjoint((*SELECTIONS, "coef", "sets"))


def _is_void(reader: Reader, result: RValue) -> bool:
    """Whether the selection is what R makes of NULL: NULL, `logical(0)` or `list()`."""
    fields = reader.fields(result)
    selections = [fields[name] for name in SELECTIONS if name in fields]
    void_types = (Type.NULL, Type.LOGICAL, Type.LIST)
    return not fields or any(value.type in void_types and not len(value) for value in selections)


def _count_selected(reader: Reader, result: RValue) -> int | None:
    """None if the result gives no selection, or cannot be read."""
    try:
        selected = read_fit(reader.read(result), reader.p, single_numbers=True).selected
    except ValueError:
        return None
    return None if selected is None else int(selected.sum())
