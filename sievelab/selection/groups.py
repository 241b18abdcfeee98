"""The groups of variables that a user gives, for the methods that screen or test groups."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sievelab.core.arrays import Indices
from sievelab.core.errors import InputError
from sievelab.core.levels import level_key, name_of
from sievelab.data.names import Caution, clean, counted, loose, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.detect import Source, read_table

Groups: TypeAlias = Source | Mapping[str, Any] | pd.Series


def takes_groups(estimator: Any) -> bool:
    """Whether a method has `use_groups`, and can test groups as it is set up."""
    return bool(getattr(estimator, "can_test_groups", False))


def check_groups_are_used(estimators: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    """Refuse groups that no method would take, or that are given twice."""
    if not any(takes_groups(estimator) for estimator in estimators.values()):
        raise InputError(
            f"{', '.join(estimators)} cannot take groups. Use --method cluster_clean to test them, "
            "or group_lasso_clean to screen by them too."
        )
    if "test_groups" in settings:
        raise InputError("--groups and --set test_groups both give the groups. Keep one.")


def read_groups(given: Groups) -> dict[str, str]:
    """Each listed variable's group. A table has the columns `variable` and `group`."""
    if isinstance(given, Mapping | pd.Series):
        pairs = _pairs_in_mapping(given)
    elif isinstance(given, str | os.PathLike | pd.DataFrame):
        pairs = _pairs_in_table(given)
    else:
        raise InputError(
            "Give the groups as a file, a DataFrame or a dict from variable to group, not as a "
            f"{type(given).__name__}."
        )
    groups: dict[str, str] = {}
    for name, label in pairs:
        name, label = clean(name), clean(label)
        if name and groups.setdefault(name, label) != label:
            raise InputError(
                f"{quoted(name)} is in the groups {some([groups[name], label])}. Groups must not "
                "overlap: keep it in one, or join the two."
            )
    if not groups:
        raise InputError("The groups are blank. Give each variable's name beside its group's.")
    return groups


def _pairs_in_mapping(given: Mapping[str, Any] | pd.Series) -> list[tuple[str, str]]:
    pairs = []
    for name, group in given.items():
        if not pd.api.types.is_scalar(group):
            raise InputError(
                f"The groups give {quoted(name)} several values. Map each variable to its group, "
                "as in {'rs1': 'APOE', 'rs2': 'APOE'}."
            )
        if not pd.isna(group):
            pairs.append((str(name), name_of(group)))
    return pairs


def _pairs_in_table(source: Source) -> list[tuple[str, str]]:
    table = read_table(source, ReadOptions())
    variable, group = table.lookup("variable"), table.lookup("group")
    if variable is None or group is None:
        raise InputError(
            f"{table.source} has the columns {some(table.names)}. A table of groups needs a "
            "header with `variable` and `group`, and a row for each variable."
        )
    rows = zip(table.labels(variable), table.labels(group), strict=True)
    return [(name, label) for name, label in rows if not table.cells.is_missing_label(label)]


def label_variables(
    groups: Mapping[str, str], names: Sequence[str], originals: Indices
) -> tuple[Indices, list[str]]:
    """A label for each variable, and notes. One that is not listed is a group by itself."""
    # A category's name stands for all its indicators, such as `site=b`.
    keys = [name if name in groups else name.partition("=")[0] for name in names]
    listed = [j for j, key in enumerate(keys) if key in groups]
    if not listed:
        raise InputError(
            f"The groups name none of the variables, which are {some(names)}. List them as the "
            "output spells them."
        )
    numbers, spellings = pd.factorize(np.array([groups[keys[j]] for j in listed]))
    labels = np.arange(len(names))
    labels[listed] = len(names) + numbers
    notes = []
    if alone := [name for name, key in zip(names, keys, strict=True) if key not in groups]:
        notes.append(f"In no group, and so tested alone: {some(alone)}.")
    if unknown := sorted(groups.keys() - set(keys)):
        count = counted(len(unknown), "name")
        notes.append(Caution(f"The groups list {count} of no variable here: {some(unknown)}."))
    if alike := _alike(spellings.tolist()):
        notes.append(Caution(f"These are taken for different groups: {some(alike)}."))
    moved = [j for j in listed if originals[j] >= 0 and labels[originals[j]] != labels[j]]
    if moved:
        notes.append(
            Caution(
                "These duplicate an earlier variable outside their group, and count in that one's "
                f"group instead: {some([names[j] for j in moved])}."
            )
        )
    return labels, notes


def _alike(labels: list[str]) -> list[str]:
    """The labels that differ from another only in letter case, or as 1 does from 1.0."""
    keys = [level_key(loose(label)) for label in labels]
    counts = Counter(keys)
    return [label for label, key in zip(labels, keys, strict=True) if counts[key] > 1]
