"""The groups of variables that a user gives, for the methods that screen or test groups."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.data.names import Caution, clean, counted, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.detect import Source, read_table

Groups: TypeAlias = Source | Mapping[str, Any] | pd.Series


def takes_groups(estimator: Any) -> bool:
    """Whether a method has `use_groups`, and can test groups as it is set up."""
    return bool(getattr(estimator, "can_test_groups", False))


def check_groups_are_used(estimators: Mapping[str, Any]) -> None:
    """Refuse groups that no method would take."""
    if not any(takes_groups(estimator) for estimator in estimators.values()):
        raise InputError(
            f"{', '.join(estimators)} cannot take groups. Use --method cluster_clean to test them, "
            "or group_lasso_clean to screen by them too."
        )


def read_groups(given: Groups) -> dict[str, str]:
    """Each listed variable's group. A table has the columns `variable` and `group`."""
    if isinstance(given, Mapping | pd.Series):
        listed = [(name, group) for name, group in given.items() if not pd.isna(group)]
        pairs = [(str(name), str(group)) for name, group in listed]
    elif not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise InputError(
            "Give the groups as a file, a DataFrame or a dict from variable to group, not as a "
            f"{type(given).__name__}."
        )
    else:
        table = read_table(given, ReadOptions())
        variable, group = table.lookup("variable"), table.lookup("group")
        if variable is None or group is None:
            raise InputError(
                f"{table.source} has the columns {some(table.names)}. A table of groups needs a "
                "header with `variable` and `group`, and a row for each variable."
            )
        rows = zip(table.labels(variable), table.labels(group), strict=True)
        pairs = [(name, label) for name, label in rows if not table.cells.is_missing_label(label)]
    groups: dict[str, str] = {}
    for name, label in pairs:
        name, label = clean(name), clean(label)
        if groups.setdefault(name, label) != label:
            raise InputError(
                f"{quoted(name)} is in the groups {some([groups[name], label])}. Groups must not "
                "overlap: keep it in one, or join the two."
            )
    return groups


def label_variables(groups: Mapping[str, str], names: Sequence[str]) -> tuple[Indices, list[str]]:
    """A label for each variable, and notes. One that is not listed is a group by itself."""
    listed = [j for j, name in enumerate(names) if name in groups]
    if not listed:
        raise InputError(
            f"The groups name none of the variables, which are {some(names)}. List them as the "
            "output spells them."
        )
    labels = np.arange(len(names))
    labels[listed] = len(names) + pd.factorize(np.array([groups[names[j]] for j in listed]))[0]
    notes = []
    if len(listed) < len(names):
        alone = [name for name in names if name not in groups]
        notes.append(f"In no group, and so tested alone: {some(alone)}.")
    if unknown := sorted(groups.keys() - set(names)):
        count = counted(len(unknown), "name")
        notes.append(Caution(f"The groups list {count} of no variable here: {some(unknown)}."))
    return labels, notes
