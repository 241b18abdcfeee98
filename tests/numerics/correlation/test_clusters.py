from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sievelab.numerics.correlation import clusters
from sievelab.numerics.correlation.clusters import cluster_columns
from sievelab.numerics.lasso.groups import members_of
from sievelab.numerics.linalg.scaling import standardize


def partition(labels):
    return sorted(members.tolist() for members in members_of(labels))


def merged_one_pair_at_a_time(X, least):
    similarity, groups = np.abs(np.corrcoef(X.T)), [[j] for j in range(X.shape[1])]
    while len(groups) > 1:
        best, first, second = max(
            (similarity[np.ix_(a, b)].mean(), a, b) for a, b in combinations(groups, 2)
        )
        if best < least:
            break
        groups = [g for g in groups if g not in (first, second)] + [sorted(first + second)]
    return sorted(groups)


def blocks(count, size, n=200):
    rng = np.random.default_rng(0)
    X = 3 * rng.normal(size=(n, count)).repeat(size, axis=1) + rng.normal(size=(n, count * size))
    return standardize(X * rng.choice([-1, 1], count * size)).X


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0.1, 0.9))
def test_it_is_average_linkage(seed, least):
    rng = np.random.default_rng(seed)
    X = standardize(rng.normal(size=(15, 3)) @ rng.normal(size=(3, 9)) + rng.normal(size=(15, 9))).X
    assert partition(cluster_columns(X, least)) == merged_one_pair_at_a_time(X, least)


def test_only_the_clusters_around_some_columns_are_formed():
    labels = cluster_columns(blocks(3, 3), 0.5, around=np.array([4]))
    assert partition(labels) == [[0], [1], [2], [3, 4, 5], [6], [7], [8]]
    assert cluster_columns(blocks(1, 3), 0.5, around=np.arange(0)).tolist() == [0, 1, 2]


def test_a_constant_column_stays_alone_and_copies_join():
    X = blocks(3, 1)
    X = np.column_stack([X, np.zeros(len(X)), np.zeros(len(X)), -X[:, 1]])
    assert partition(cluster_columns(X, 0.999)) == [[0], [1, 5], [2], [3], [4]]


def test_many_columns_are_clustered_in_runs(monkeypatch):
    monkeypatch.setattr(clusters, "MOST_AT_ONCE", 5)
    found = partition(cluster_columns(blocks(3, 3), 0.5))
    assert found == [[0, 1, 2], [3, 4], [5], [6, 7, 8]]
