"""From a data set to the arrays that the methods see."""

from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.data.dataset import FEWEST_ROWS, Dataset
from sievelab.data.encoding import COLUMNS_AT_ONCE
from sievelab.data.names import counted, quoted, some
from sievelab.data.redundancy import CONSTANT, find_originals, redundancy_notes, spreads
from sievelab.errors import InputError
from sievelab.selection.covariates import Adjustment

# The share of a column's spread below which nothing but rounding error is left of it.
_NOTHING_LEFT = 1e-8


@dataclass(frozen=True)
class Problem:
    """X and y with the covariates removed, and only the columns that can be told apart.

    Attributes
    ----------
    columns : the variable behind each column of X
    originals : for each variable, itself, the earlier one that it duplicates, or `CONSTANT`
    remarks : for each variable, why it is not in X, if it is not
    """

    X: Floats
    y: Floats
    columns: Indices
    originals: Indices
    remarks: list[str]
    notes: list[str]


def prepare(data: Dataset) -> Problem:
    """Leave out constant and duplicate columns, and remove the covariates."""
    adjustment = Adjustment(data.covariates)
    y = _adjusted_response(data, adjustment)
    originals = find_originals(data.X)
    distinct = np.flatnonzero(originals == np.arange(len(originals)))
    X, columns = _adjusted_columns(data.X, distinct, adjustment)
    notes = redundancy_notes(originals, data.names)
    remarks = [
        "constant" if k == CONSTANT else "" if k == j else f"duplicate of {data.names[k]}"
        for j, k in enumerate(originals)
    ]
    if explained := np.setdiff1d(distinct, columns).tolist():
        names = some([data.names[j] for j in explained])
        notes.append(f"Left out, since the covariates explain them fully: {names}.")
        for j in explained:
            remarks[j] = "explained by the covariates"
    if not columns.size:
        raise InputError(" ".join([f"{data.source} has no column left to select from.", *notes]))
    if adjustment.rank < data.covariates.shape[1]:
        notes.append(
            f"The {counted(data.covariates.shape[1], 'covariate column')} have rank "
            f"{adjustment.rank}: some are constant or follow from the others."
        )
    notes += _copies_of_response(X, y, [data.names[j] for j in columns])
    X.flags.writeable = y.flags.writeable = False
    return Problem(X, y, columns, originals, remarks, notes)


def _copies_of_response(X: Floats, y: Floats, names: list[str]) -> list[str]:
    centred = y - y.mean()
    correlations = abs(centred @ X) / (spreads(X) * np.linalg.norm(centred))
    if copies := [names[j] for j in np.flatnonzero(correlations > 1 - 1e-9)]:
        return [f"The response is a copy of {some(copies)}. Leave that out with --ignore."]
    return []


def _adjusted_response(data: Dataset, adjustment: Adjustment) -> Floats:
    if adjustment.n_rows < FEWEST_ROWS:
        raise InputError(
            f"The covariates take {adjustment.rank} degrees of freedom, and {len(data.y)} rows "
            "leave too few beside them. Use fewer covariates, or ones with fewer levels."
        )
    y = adjustment.apply(data.y[:, None])[:, 0].copy()
    if y.std() < _NOTHING_LEFT * data.y.std():
        raise InputError(
            f"The covariates explain the response {quoted(data.response)} fully, so nothing is "
            "left to select for. Leave out the covariate that is derived from it."
        )
    return y


def _adjusted_columns(
    X: Floats, candidates: Indices, adjustment: Adjustment
) -> tuple[Floats, Indices]:
    """The adjusted candidates of which something is left, and their numbers."""
    if not adjustment.rank:
        return (X if candidates.size == X.shape[1] else X[:, candidates]), candidates
    adjusted = np.empty((adjustment.n_rows, candidates.size), order="F")
    kept: list[int] = []
    for start in range(0, candidates.size, COLUMNS_AT_ONCE):
        columns = candidates[start : start + COLUMNS_AT_ONCE]
        before = X[:, columns]
        after = adjustment.apply(before)
        is_left = np.linalg.norm(after, axis=0) > _NOTHING_LEFT * spreads(before)
        adjusted[:, len(kept) : len(kept) + is_left.sum()] = after[:, is_left]
        kept += columns[is_left].tolist()
    return adjusted[:, : len(kept)], np.array(kept, dtype=np.intp)
