"""From a data set to the arrays that the methods see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError
from sievelab.data.names import counted, quoted, some
from sievelab.data.prepare.assemble import Dataset
from sievelab.data.prepare.redundancy import CONSTANT, find_originals, redundancy_notes, spreads
from sievelab.data.prepare.samples import FEWEST_ROWS
from sievelab.numerics.linalg.lazy import LazyMatrix, over_pieces
from sievelab.selection.covariates import Adjustment
from sievelab.stats.survival import martingale_residuals

# The share of a column's spread below which nothing but rounding error is left of it.
_NOTHING_LEFT = 1e-8


@dataclass(frozen=True)
class Problem:
    """X and y with the covariates removed, and only the columns that can be told apart.

    Attributes
    ----------
    columns : the variable behind each column of X. Any further columns are covariates
    originals : for each variable, itself, the earlier one that it duplicates, or `CONSTANT`
    remarks : for each variable, why it is not in X, if it is not
    """

    X: Floats
    y: Floats
    columns: Indices
    originals: Indices
    remarks: list[str]
    notes: list[str]


def prepare(data: Dataset, may_be_lazy: bool = False) -> Problem:
    """Leave out constant and duplicate columns, and remove the covariates.

    Survival times give way to their martingale residuals. With `may_be_lazy`, a `LazyMatrix`
    stays one.
    """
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
    if not (may_be_lazy and isinstance(data.X, LazyMatrix)):
        X = np.asarray(X)
        X.flags.writeable = False
    y.flags.writeable = False
    notes += _copies_of_response(X, y, [data.names[j] for j in columns])
    return Problem(X, y, columns, originals, remarks, notes)


def _copies_of_response(X: Floats, y: Floats, names: list[str]) -> list[str]:
    centred = y - y.mean()
    scaled = over_pieces(X, lambda block, _: abs(centred @ block) / spreads(block))
    correlations = np.concatenate(scaled) / np.linalg.norm(centred)
    if copies := [names[j] for j in np.flatnonzero(correlations > 1 - 1e-9)]:
        return [f"The response is a copy of {some(copies)}. Leave that out with --ignore."]
    return []


def _adjusted_response(data: Dataset, adjustment: Adjustment) -> Floats:
    if adjustment.n_rows < FEWEST_ROWS:
        raise InputError(
            f"The covariates take {adjustment.rank} degrees of freedom, and {len(data.y)} rows "
            "leave too few beside them. Use fewer covariates, or ones with fewer levels."
        )
    response = martingale_residuals(data.y) if data.event else data.y
    y = adjustment.apply(response[:, None])[:, 0].copy()
    if y.std() < _NOTHING_LEFT * response.std():
        raise InputError(
            f"The covariates explain the response {quoted(data.response)} fully, so nothing is "
            "left to select for. Leave out the covariate that is derived from it."
        )
    return y


def _adjusted_columns(
    X: Floats, candidates: Indices, adjustment: Adjustment
) -> tuple[Floats, Indices]:
    """The adjusted candidates of which something is left, and their numbers."""
    if adjustment.rank:

        def is_left(block: Floats, _: slice) -> Mask:
            return np.linalg.norm(adjustment.apply(block), axis=0) > _NOTHING_LEFT * spreads(block)

        candidates = candidates[np.concatenate(over_pieces(X, is_left))[candidates]]
    elif candidates.size == X.shape[1]:
        return X, candidates
    n, p = adjustment.n_rows, candidates.size
    adjusted: Any = LazyMatrix(n, p, lambda columns: adjustment.apply(X[:, candidates[columns]]))
    return adjusted, candidates
