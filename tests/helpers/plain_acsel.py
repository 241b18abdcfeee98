"""AcSel as its definition reads, on SciPy's sampler in Helmert coordinates."""

import numpy as np
from scipy import linalg, stats

from tests.helpers.plain_selectors import unit_columns


def acsel_frequency(X, y, select, c0, n_draws, rng):
    helmert, X = linalg.helmert(len(X)), unit_columns(X)
    points, correlations = (helmert @ X).T, X.T @ X
    copies = np.repeat(X[None], n_draws, axis=0)
    for j, r in enumerate(correlations):
        members = (np.sign(r)[:, None] * points)[np.abs(r) >= c0]
        if len(members) > 1:
            mean, kappa = stats.vonmises_fisher.fit(members)
            copies[:, :, j] = stats.vonmises_fisher(mean, kappa).rvs(n_draws, rng) @ helmert
    return np.mean([select(copy, y) for copy in copies], axis=0)
