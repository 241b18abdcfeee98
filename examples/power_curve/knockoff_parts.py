"""A design with X fixed, and two methods, after Barber and Candès (2015)."""

from functools import lru_cache

import numpy as np
from scipy import linalg, stats
from sklearn.linear_model import lasso_path


def fixed_x(rng, fixed_rng, n, p, s, amplitude, rho=0.0):
    """X and its knockoffs belong to the cell. The signals and the noise are drawn each time."""
    X, knockoffs = columns(int(fixed_rng.integers(2**63)), n, p, rho)
    beta = np.zeros(p)
    beta[rng.choice(p, s, replace=False)] = amplitude * rng.choice([-1, 1], s)
    return {"X": X, "y": X @ beta + rng.normal(size=n), "beta": beta, "knockoffs": knockoffs}


@lru_cache(maxsize=8)
def columns(seed, n, p, rho):
    """X with correlations rho^|i - j|, and equicorrelated knockoffs. Built once on each worker."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) @ linalg.cholesky(linalg.toeplitz(rho ** np.arange(p)))
    X /= np.linalg.norm(X, axis=0)
    gram = X.T @ X
    gap = 0.999 * min(2 * linalg.eigvalsh(gram)[0], 1)
    shrunk = gap * linalg.inv(gram)
    outside = linalg.qr(X)[0][:, p : 2 * p]  # needs n >= 2p
    return X, X - X @ shrunk + outside @ linalg.cholesky(gap * (2 * np.eye(p) - shrunk))


def knockoff_filter(X, y, knockoffs, level=0.2, offset=1):
    """A variable scores by how early it enters the Lasso's path, against its knockoff."""
    both = np.hstack([X, knockoffs])
    penalties = np.abs(y @ both).max() / len(y) * np.geomspace(1, 0.05, 150)
    _, path, _ = lasso_path(both, y, alphas=penalties)
    entry, knockoff_entry = np.split(((path != 0) * penalties).max(axis=1), 2)
    scores = np.maximum(entry, knockoff_entry) * np.sign(entry - knockoff_entry)
    for threshold in np.unique(np.abs(scores[scores != 0])):
        if offset + np.sum(scores <= -threshold) <= level * np.sum(scores >= threshold):
            return scores >= threshold
    return np.zeros(len(scores), bool)


def least_squares_bh(X, y, level=0.2):
    coef, residual_sum, *_ = linalg.lstsq(X, y)
    freedom = len(y) - len(coef)
    errors = np.sqrt(residual_sum / freedom * np.diag(linalg.inv(X.T @ X)))
    pvalues = 2 * stats.t.sf(np.abs(coef / errors), freedom)
    return stats.false_discovery_control(pvalues) <= level
