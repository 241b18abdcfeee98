"""A plain Lasso from scikit-learn's LARS, as the first stage of other plain implementations."""

import numpy as np
from sklearn.linear_model import lars_path
from sklearn.model_selection import KFold


def plain_path(X, y, alphas, weights=None):
    """Coefficients of shape (n_alphas, p) and intercepts; weights act by rescaling the columns."""
    weights = np.ones(X.shape[1]) if weights is None else weights
    kept, coefs = np.isfinite(weights), np.zeros((len(alphas), X.shape[1]))
    if kept.any():
        columns = (X - X.mean(axis=0))[:, kept] / weights[kept]
        # LARS has an absolute tolerance on alpha, which large units make negligible.
        knots, _, path = lars_path(
            columns, 1e6 * (y - y.mean()), method="lasso", alpha_min=5e5 * alphas[-1]
        )
        path[np.abs(path) < 1e-7] = 0
        values = [np.interp(1e6 * alphas, knots[::-1], row[::-1]) for row in path]
        coefs[:, kept] = np.transpose(values) / weights[kept] / 1e6
    return coefs, y.mean() - coefs @ X.mean(axis=0)


def plain_grid(X, y, count, floor, weights=1.0):
    largest = np.max(np.abs((y - y.mean()) @ X) / weights) / len(y)
    return np.geomspace(largest, largest * floor, count)


def plain_folds(n, count, seed):
    return list(KFold(count, shuffle=True, random_state=seed).split(np.zeros(n)))


def plain_fold_errors(X, y, alphas, folds, fold_weights=None):
    """Held-out mean squared errors, shape (n_folds, n_alphas)."""
    errors = []
    for k, (train, test) in enumerate(folds):
        weights = None if fold_weights is None else fold_weights[k]
        coefs, intercepts = plain_path(X[train], y[train], alphas, weights)
        errors.append(np.mean((y[test, None] - X[test] @ coefs.T - intercepts) ** 2, axis=0))
    return np.array(errors)
