"""Clusters of correlated columns, by average linkage on the absolute correlation."""

import math

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.linalg.lazy import over_pieces

# The most columns that are clustered together. Their correlations take 128 MB.
MOST_AT_ONCE = 4000
# A correlation that equals the threshold, as among genotypes, must not fall short by rounding.
_ROUNDING = 1e-12


def cluster_columns(X: Floats, min_correlation: float, around: Indices | None = None) -> Indices:
    """Number the clusters of the standardised columns from 0.

    Two clusters merge while the mean |r| between them reaches `min_correlation`. With `around`,
    only those columns and the ones that reach it with one of them take part. More columns than
    `MOST_AT_ONCE` are cut into consecutive runs, and no cluster spans two.
    """
    n, p = X.shape
    least = min_correlation - _ROUNDING
    candidates = np.arange(p) if around is None else np.flatnonzero(_is_near(X, around, least))
    labels = np.arange(p)
    for run in np.array_split(candidates, math.ceil(len(candidates) / MOST_AT_ONCE) or 1):
        if len(run) > 1:
            columns = X[:, run]
            similarities = np.abs(squareform(columns.T @ columns, checks=False)) / n
            tree = hierarchy.average(np.maximum(1 - similarities, 0))
            clusters = hierarchy.fcluster(tree, 1 - least, "distance")
            _, first, inverse = np.unique(clusters, return_index=True, return_inverse=True)
            labels[run] = run[first][inverse]
    return np.unique(labels, return_inverse=True)[1]


def _is_near(X: Floats, around: Indices, least: float) -> Mask:
    centres = X[:, around].T / len(X)
    near = over_pieces(X, lambda block, _: np.any(np.abs(centres @ block) >= least, axis=0))
    return np.concatenate(near)
