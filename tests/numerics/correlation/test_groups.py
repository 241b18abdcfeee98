import random

import numpy as np
import pytest
from scipy import linalg, stats

from sievelab.numerics.correlation import groups
from sievelab.numerics.linalg.scaling import standardize


def clustered(n=12, clusters=3, size=4, noise=0.3):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.standard_normal((n, clusters)), size, axis=1)
    X = X * rng.choice([-1, 1], X.shape[1]) + noise * rng.standard_normal(X.shape)
    return standardize(np.column_stack([X, rng.standard_normal(n)])).X


@pytest.mark.parametrize("block_entries", [30, 2**21])
@pytest.mark.parametrize("c0", [0.5, 0.9])
def test_laws_are_scipys_fits_to_the_flipped_groups(c0, block_entries, monkeypatch):
    monkeypatch.setattr(groups, "_BLOCK_ENTRIES", block_entries)
    columns, helmert = clustered(), linalg.helmert(12)
    r = np.corrcoef(columns.T)
    grouped = (np.abs(r) >= c0).sum(axis=1) > 1
    laws = groups.fit_group_laws(columns, c0)
    assert list(laws.which) == list(np.flatnonzero(grouped))
    assert list(groups.has_neighbour(columns, np.arange(13), c0)) == list(grouped)
    for j, mean, kappa in zip(laws.which, laws.means.T, laws.kappas, strict=True):
        members = (np.sign(r[j]) * columns / np.sqrt(12)).T[np.abs(r[j]) >= c0]
        their_mean, their_kappa = stats.vonmises_fisher.fit(members @ helmert.T)
        np.testing.assert_allclose(helmert @ mean, their_mean, atol=1e-12)
        assert kappa == pytest.approx(their_kappa)


def test_a_correlation_equal_to_c0_links():
    columns = standardize(np.array([[0, 1, 2, 0, 1, 2], [1, 0, 2, 1, 0, 2]]).T).X
    assert groups.fit_group_laws(columns, 0.5).which.size == 2
    assert groups.fit_group_laws(columns, 0.5 + 1e-9).which.size == 0


def test_a_constant_column_joins_no_group():
    columns = np.column_stack([clustered(), np.zeros(12)])
    assert list(groups.fit_group_laws(columns, 0.0).which) == list(range(13))
    assert groups.find_communities(columns, 0.0, seed=0).tolist().count(0) == 13


@pytest.mark.parametrize("block_entries", [30, 2**21])
def test_communities_are_the_planted_clusters(block_entries, monkeypatch):
    monkeypatch.setattr(groups, "_BLOCK_ENTRIES", block_entries)
    columns, state = clustered(n=60), random.getstate()
    labels = groups.find_communities(columns, 0.6, seed=0)
    planted = np.arange(13) // 4
    assert np.array_equal(labels[:, None] == labels, planted[:, None] == planted)
    assert random.getstate() == state
    by_community = groups.fit_group_laws(columns, 0.6, labels)
    np.testing.assert_allclose(by_community.means, groups.fit_group_laws(columns, 0.6).means)


def test_signed_groups_hold_only_the_positively_correlated():
    columns = clustered()
    r = np.corrcoef(columns.T)
    grouped = (r >= 0.5).sum(axis=1) > 1
    laws = groups.fit_group_laws(columns, 0.5, signed=True)
    assert list(laws.which) == list(np.flatnonzero(grouped))
    assert list(groups.has_neighbour(columns, np.arange(13), 0.5, signed=True)) == list(grouped)
    sums = columns @ (r >= 0.5)[:, grouped]
    np.testing.assert_allclose(laws.means, sums / np.linalg.norm(sums, axis=0), atol=1e-12)
    assert (r <= -0.5).any()
