"""Groups of correlated columns, and the von Mises-Fisher law that each group suggests.

`columns` is (p, n), and each row of it is centred with unit norm, or zero.
No p × p matrix is formed.
"""

import random
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sievelab.arrays import Floats, Indices, Mask
from sievelab.errors import import_extra
from sievelab.numerics.von_mises import concentration

_BLOCK_ENTRIES = 2**21
# A correlation that equals c0, as among genotypes, must not fall either side by rounding.
_ROUNDING = 1e-12
_IGRAPH_GENERATOR = threading.Lock()


@dataclass(frozen=True)
class GroupLaws:
    """The laws of the m columns whose group has another member.

    Attributes
    ----------
    which : (m,) those columns
    means : (m, n) their laws' directions
    kappas : (m,) their laws' concentrations
    """

    which: Indices
    means: Floats
    kappas: Floats


def fit_group_laws(columns: Floats, c0: float, communities: Indices | None = None) -> GroupLaws:
    """Fit a law to each column's group, its members flipped to correlate positively with it.

    The group of j is its community if `communities` labels them, else every i with |r_ij| >= c0.
    """
    sums, sizes = np.empty_like(columns), np.empty(len(columns))
    for rows, correlations in _correlation_blocks(columns):
        if communities is None:
            members = _linked(correlations, c0)
        else:
            members = communities[rows, None] == communities
        sizes[rows] = np.count_nonzero(members, axis=1)
        sums[rows] = np.copysign(members, correlations, out=correlations) @ columns
    which = np.flatnonzero((sizes > 1) & columns.any(axis=1))
    norms = np.linalg.norm(sums[which], axis=1)
    kappas = concentration(norms / sizes[which], columns.shape[1] - 1)
    return GroupLaws(which, sums[which] / norms[:, None], kappas)


def has_neighbour(columns: Floats, among: Indices, c0: float) -> Mask:
    """For each column of `among`, whether another has |r| >= c0 with it."""
    found: Mask = np.count_nonzero(_linked(columns[among] @ columns.T, c0), axis=1) > 1
    return found


def find_communities(columns: Floats, c0: float, seed: int) -> Indices:
    """Label the Infomap communities of the graph with an edge of weight |r| wherever |r| >= c0."""
    igraph = import_extra("igraph", "igraph")
    edges, weights = [], []
    for rows, correlations in _correlation_blocks(columns):
        i, j = np.nonzero(np.triu(_linked(correlations, c0), k=rows.start + 1))
        edges.append(np.column_stack([i + rows.start, j]))
        weights.append(np.abs(correlations[i, j]))
    graph = igraph.Graph(n=len(columns), edges=np.concatenate(edges))
    if graph.ecount() == 0:
        return np.arange(len(columns))
    with _IGRAPH_GENERATOR:  # igraph has one generator for the whole process
        igraph.set_random_number_generator(random.Random(seed))
        try:
            found = graph.community_infomap(edge_weights=np.concatenate(weights).tolist())
        finally:
            igraph.set_random_number_generator(random)
    # Infomap may put unconnected columns in one community, when no split shortens its code.
    pieces = np.column_stack([found.membership, graph.connected_components().membership])
    return np.unique(pieces, axis=0, return_inverse=True)[1].ravel()


def _linked(correlations: Floats, c0: float) -> Mask:
    return np.abs(correlations) >= max(c0 - _ROUNDING, _ROUNDING)


def _correlation_blocks(columns: Floats) -> Iterator[tuple[slice, Floats]]:
    height = max(_BLOCK_ENTRIES // len(columns), 1)
    for start in range(0, len(columns), height):
        rows = slice(start, start + height)
        yield rows, columns[rows] @ columns.T
