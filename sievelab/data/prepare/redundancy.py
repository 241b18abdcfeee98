"""Constant and duplicate columns, and repeated rows."""

from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.data.cells import has_fractions
from sievelab.data.names import Caution, counted, quoted, some
from sievelab.numerics.linalg.lazy import over_pieces

CONSTANT = -1
_ROUNDING = 1e-9
_FEWEST_DISTINCT_ROWS, _COLUMNS_COMPARED = 10, 50


def spreads(X: Floats) -> Floats:
    """Each column's norm about its mean; 0 where it varies by rounding error alone."""

    def of_piece(block: Floats, _: slice) -> Floats:
        low, high = block.min(axis=0), block.max(axis=0)
        varies = high - low > 1e-14 * np.maximum(-low, high)
        return np.linalg.norm(block - block.mean(axis=0), axis=0) * varies

    return np.concatenate(over_pieces(X, of_piece))


def find_originals(X: Floats) -> Indices:
    """For each column, the first one that is the same up to shift, scale and sign, or `CONSTANT`.

    A column that is no copy is its own original. Columns are sorted by their projection on one
    fixed direction, and only those that tie are compared, so the cost is linear in the size of X.
    """
    n, p = X.shape
    spread = spreads(X)
    direction = np.random.default_rng(0).standard_normal((n,))
    varying = np.flatnonzero(spread)
    key = abs((direction - direction.mean()) @ X)[varying] / spread[varying]
    order = np.argsort(key)
    originals = np.where(spread > 0, np.arange(p), CONSTANT)
    edges = np.flatnonzero(np.diff(key[order], prepend=-np.inf, append=np.inf) > 1e-7)
    for k in np.flatnonzero(np.diff(edges) > 1):
        tied = np.sort(varying[order[edges[k] : edges[k + 1]]])
        units = X[:, tied]
        units = (units - units.mean(axis=0)) / spread[tied]
        while tied.size > 1:
            aligned = units * np.sign(units[:, 0] @ units)
            is_copy = np.linalg.norm(aligned - units[:, :1], axis=0) < _ROUNDING
            originals[tied[is_copy]] = tied[0]
            tied, units = tied[~is_copy], units[:, ~is_copy]
    return originals


def redundancy_notes(originals: Indices, names: Sequence[str]) -> list[str]:
    """Report the constant and duplicate columns that `find_originals` found."""
    notes = []
    if constant := [names[j] for j in np.flatnonzero(originals == CONSTANT).tolist()]:
        notes.append(f"Left out {counted(len(constant), 'constant column')}: {some(constant)}.")
    copies = np.flatnonzero((originals != CONSTANT) & (originals != np.arange(len(names))))
    if copies.size:
        shown = ", ".join(f"{quoted(names[j])} = {quoted(names[originals[j]])}" for j in copies[:3])
        notes.append(
            f"Left out {counted(copies.size, 'duplicate column')}, the same as an earlier one up "
            f"to sign and units: {shown}{', ...' if copies.size > 3 else '.'}"
        )
    return notes


def repeated_row_notes(X: Floats, y: Floats, source: str) -> list[str]:
    """A caution if rows are copies of others, to judge by the response and the first columns."""
    rows = np.column_stack([y, np.asarray(X[:, :_COLUMNS_COMPARED])])
    distinct = np.unique(rows, axis=0)
    if not _FEWEST_DISTINCT_ROWS <= len(distinct) < len(rows):
        return []
    # Only a measurement that tells all the other rows apart rules out chance.
    if not any(has_fractions(x) and np.unique(x).size > 0.9 * len(x) for x in distinct.T):
        return []
    return [
        Caution(
            f"{source} has {counted(len(rows) - len(distinct), 'row')} with the very values of "
            "another, as when a table is written or joined twice. Copies make p-values too small, "
            "so remove them."
        )
    ]
