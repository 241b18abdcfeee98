"""From the names on an R vector to the columns of X that they stand for."""

import re
from collections.abc import Sequence

from sievelab.study.r.wire import RValue, Type

INTERCEPT = "(Intercept)"


def stand_in_names(p: int) -> list[str]:
    """For columns that have none. Not V1 or X1, which R also makes up for a submatrix."""
    return [f"column_{j + 1}" for j in range(p)]


def labels_of(value: RValue) -> list[str] | None:
    """The names along a vector, or along a matrix of one row or one column."""
    names = value.attributes.get("names")
    lengths = value.attribute("dim")
    for length, along in zip(lengths, value.attribute("dimnames"), strict=False):
        if names is None and length == len(value) and along.type == Type.TEXT:
            names = along
    return None if names is None else [name or "" for name in names.content]


def as_columns(labels: Sequence[str], columns: Sequence[str]) -> list[str]:
    """The labels as the design spells them, if all are columns in one of R's spellings.

    `data.frame` makes names syntactic, a formula quotes them, and `lm(y ~ X)` puts X before them.
    """
    if set(labels) <= set(columns):
        return list(labels)
    unquoted = [label.strip("`") for label in labels]
    syntactic = {_syntactic(column): column for column in columns}
    spellings = {column: column for column in columns}
    if len(syntactic) == len(columns):
        spellings = syntactic | spellings
    # After a prefix, a number is a place in whatever matrix was fitted.
    longest_prefix = 0 if any(map(str.isdigit, columns)) else len(unquoted[0])
    for length in range(longest_prefix + 1):
        prefix = unquoted[0][:length]
        if all(label.startswith(prefix) and label[length:] in spellings for label in unquoted):
            return [spellings[label[length:]] for label in unquoted]
    return list(labels)


def _syntactic(name: str) -> str:
    """As R's `make.names`."""
    start = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return start + re.sub(r"[^\w.]", ".", name)
