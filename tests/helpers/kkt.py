"""The Lasso's optimality conditions, checked with plain NumPy."""

import numpy as np


def kkt_violation(X, y, alphas, coefs, weights=None, alpha_max=None):
    """The worst violation over a path with no intercept, as a share of the unweighted alpha_max."""
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    weights = np.ones(X.shape[1]) if weights is None else np.asarray(weights)
    kept = np.isfinite(weights)
    assert not coefs[~kept].any()
    gradient = (X.T @ (y[:, None] - X @ coefs) / len(y))[kept]
    bound, signs = np.outer(weights[kept], alphas), np.sign(coefs[kept])
    excess = np.where(signs != 0, np.abs(gradient - signs * bound), np.abs(gradient) - bound)
    return excess.max(initial=0.0) / (alpha_max or np.abs(X.T @ y).max() / len(y) or 1.0)
