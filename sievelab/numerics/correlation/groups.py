"""Groups of correlated columns, and the von Mises-Fisher law that each group suggests.

X is (n, p) and standardised, with constant columns at 0. No p × p matrix is formed. Two columns
are linked where |r| >= c0, or if `signed` where r >= c0.
"""

import random
import threading
from collections.abc import Iterator

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import import_extra
from sievelab.numerics.correlation.von_mises import ColumnLaws, concentration

_BLOCK_ENTRIES = 2**21
# A correlation that equals c0, as among genotypes, must not fall either side by rounding.
_ROUNDING = 1e-12
_IGRAPH_GENERATOR = threading.Lock()


def fit_group_laws(
    X: Floats, c0: float, communities: Indices | None = None, signed: bool = False
) -> ColumnLaws:
    """Fit a law to each column's group, its members flipped to correlate positively with it.

    The group of j is its community if `communities` labels them, else every column linked to it.
    A column that is alone in its group gets no law.
    """
    sums, sizes = np.empty(X.shape[::-1]), np.empty(X.shape[1])
    for rows, correlations in _correlation_blocks(X):
        if communities is None:
            members = _linked(correlations, c0, signed)
        else:
            members = communities[rows, None] == communities
        sizes[rows] = np.count_nonzero(members, axis=1)
        sums[rows] = np.copysign(members, correlations, out=correlations) @ X.T
    which = np.flatnonzero((sizes > 1) & X.any(axis=0))
    norms = np.linalg.norm(sums[which], axis=1)
    kappas = concentration(norms / np.sqrt(len(X)) / sizes[which], len(X) - 1)
    return ColumnLaws(which, np.ascontiguousarray(sums[which].T / norms), kappas)


def has_neighbour(X: Floats, among: Indices, c0: float, signed: bool = False) -> Mask:
    """For each column of `among`, whether another is linked to it."""
    links = _linked(X[:, among].T @ X / len(X), c0, signed)
    found: Mask = np.count_nonzero(links, axis=1) > 1
    return found


def find_communities(X: Floats, c0: float, seed: int, signed: bool = False) -> Indices:
    """Label the Infomap communities of the graph with an edge of weight |r| for each link."""
    igraph = import_extra("igraph", "igraph")
    edges, weights = [], []
    for rows, correlations in _correlation_blocks(X):
        i, j = np.nonzero(np.triu(_linked(correlations, c0, signed), k=rows.start + 1))
        edges.append(np.column_stack([i + rows.start, j]))
        weights.append(np.abs(correlations[i, j]))
    graph = igraph.Graph(n=X.shape[1], edges=np.concatenate(edges))
    if graph.ecount() == 0:
        return np.arange(X.shape[1])
    with _IGRAPH_GENERATOR:  # igraph has one generator for the whole process
        igraph.set_random_number_generator(random.Random(seed))
        try:
            found = graph.community_infomap(edge_weights=np.concatenate(weights).tolist())
        finally:
            igraph.set_random_number_generator(random)
    # Infomap may put unconnected columns in one community, when no split shortens its code.
    pieces = np.column_stack([found.membership, graph.connected_components().membership])
    return np.unique(pieces, axis=0, return_inverse=True)[1].ravel()


def _linked(correlations: Floats, c0: float, signed: bool) -> Mask:
    return (correlations if signed else np.abs(correlations)) >= max(c0 - _ROUNDING, _ROUNDING)


def _correlation_blocks(X: Floats) -> Iterator[tuple[slice, Floats]]:
    height = max(_BLOCK_ENTRIES // X.shape[1], 1)
    for start in range(0, X.shape[1], height):
        rows = slice(start, start + height)
        yield rows, (X[:, rows].T / len(X)) @ X
