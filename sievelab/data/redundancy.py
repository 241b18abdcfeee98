"""Constant and duplicate columns."""

from collections.abc import Sequence

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.data.encoding import COLUMNS_AT_ONCE
from sievelab.data.names import counted, quoted, some

CONSTANT = -1
_ROUNDING = 1e-9


def spreads(X: Floats) -> Floats:
    """Each column's norm about its mean; 0 where it varies by rounding error alone."""
    result = np.empty(X.shape[1])
    for start in range(0, X.shape[1], COLUMNS_AT_ONCE):
        block = X[:, start : start + COLUMNS_AT_ONCE]
        norms = np.linalg.norm(block - block.mean(axis=0), axis=0)
        varies = np.ptp(block, axis=0) > 1e-14 * abs(block).max(axis=0)
        result[start : start + COLUMNS_AT_ONCE] = norms * varies
    return result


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
        units = (X[:, tied] - X[:, tied].mean(axis=0)) / spread[tied]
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
