"""Placing what a method says about the variables by their names."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.errors import SievelabWarning, unknown_name
from sievelab.core.fit import PER_VARIABLE

_NUMBERED = re.compile(r"(.*?)(\d+)")


def is_text(values: np.ndarray) -> bool:
    """Whether an array holds names, and not numbers."""
    return values.dtype.kind in "UOT" and any(isinstance(value, str) for value in values.flat)


def numbers_in(labels: Sequence[str]) -> list[int]:
    """The numbers of labels such as V1, V2, which differ in nothing else. Others have none."""
    parts = [found for label in labels if (found := _NUMBERED.fullmatch(str(label)))]
    if len(parts) < len(labels) or len({found[1] for found in parts}) > 1:
        return []
    return [int(found[2]) for found in parts]


def counts_up(numbers: list[int]) -> bool:
    """Whether these count in steps of one, from 0 or from 1."""
    return any(numbers == list(range(start, start + len(numbers))) for start in (0, 1))


def are_shuffled(labels: Sequence[str]) -> bool:
    """Whether these are made-up names, such as V1 to V9 or x0 to x8, in another order."""
    numbers = numbers_in(labels)
    return not counts_up(numbers) and counts_up(sorted(numbers))


def is_permutation(values: np.ndarray, start: int) -> bool:
    """Whether these are the whole numbers from `start` on, in any order."""
    in_order = np.arange(start, start + values.size)
    return values.dtype.kind in "iuf" and np.array_equal(np.sort(values), in_order)


def positions_of(labels: Sequence[str], names: Sequence[str] | None) -> Indices:
    """The index of each label among the columns' `names`."""
    if names is None and len(labels):
        raise ValueError(
            f"The method names the variable '{labels[0]}', but the columns have no names. Have "
            "the design return `names`, or the method indices."
        )
    counts = Counter(names or ())
    for label in labels:
        if not counts[label]:
            raise ValueError(str(unknown_name("variable in the method's result:", label, counts)))
        if counts[label] > 1:
            raise ValueError(
                f"The method names '{label}', as are {counts[label]} columns. Rename them."
            )
    position = {name: index for index, name in enumerate(names or ())}
    return np.array([position[label] for label in labels], dtype=np.intp)


def in_column_order(
    field: str, labels: Sequence[str], values: Any, p: int | None, names: Sequence[str] | None
) -> np.ndarray:
    """The labelled values of a field of `Fit`, with one entry a column.

    A column that is left out counts as untested. Labels that say nothing against the values' order,
    such as those that are no column's name, leave it as it is.
    """
    given = np.asarray(values)
    if len(labels) == p and are_shuffled(labels) and set(labels).isdisjoint(names or ()):
        message = (
            f"The names on the method's {field or 'result'} are out of order, and are not those "
            "of X, so it was read by position. Return it in the order of the columns."
        )
        warnings.warn(message, SievelabWarning, stacklevel=2)
    if names is None:
        return given
    known = set(names)
    if len(labels) == len(names):
        moved = [label for label, name in zip(labels, names, strict=True) if label != name]
        if known.isdisjoint(moved) or len(set(labels)) == 1:
            return given
        # The method's own numbering, such as x1 to x6 for the columns x0 to x5.
        numbers = numbers_in(labels)
        if numbers and counts_up(numbers) and not known.issuperset(labels):
            return given
    elif len(labels) and known.isdisjoint(labels):
        return given
    label, count = Counter(labels).most_common(1)[0] if len(labels) else ("", 0)
    if count > 1:
        raise ValueError(f"The method's {field} has {count} values for '{label}'. Give one.")
    form = PER_VARIABLE[field]
    placed = (
        np.zeros(len(names), given.dtype) if form.is_mask else np.full(len(names), form.untested)
    )
    placed[positions_of(labels, names)] = given
    return placed
