"""Slow, plain versions of stepwise regression and the criterion Lasso, as oracles."""

import numpy as np
from sklearn.linear_model import lars_path


def unit_columns(X):
    centred = X - X.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def with_intercept(X, model):
    return np.column_stack([np.ones(len(X)), X[:, list(model)]])


def ols_residual(X, y, model):
    design = with_intercept(X, model)
    return y - design @ np.linalg.lstsq(design, y)[0]


def ols_rss(X, y, model):
    return np.sum(ols_residual(X, y, model) ** 2)


def stepwise_order(X, y, steps, by_gain):
    order = []
    for _ in range(steps):
        if by_gain:
            scores = [-ols_rss(X, y, [*order, j]) for j in range(X.shape[1])]
        else:
            scores = np.abs(ols_residual(X, y, order) @ unit_columns(X))
        order.append(int(np.argmax(scores)))
    return order


def bic_variance(X, y):
    n, p = X.shape
    return ols_rss(X, y, range(p)) / (n - p - 1) if n > p + 1 else np.var(y, ddof=1)


def stepwise_by_bic(X, y):
    n, p = X.shape
    order = stepwise_order(X, y, min(n - 3, p), by_gain=True)
    variance = bic_variance(X, y)
    bic = [ols_rss(X, y, order[:k]) / variance + k * np.log(n) for k in range(len(order) + 1)]
    size = next((k for k in range(len(order)) if bic[k + 1] >= bic[k]), len(order))
    return np.isin(np.arange(p), order[:size])


def lars_knots(X, y, most):
    """Penalties and unit-column coefficients, up to where the model would pass `most` variables."""
    alphas, _, coefs = lars_path(unit_columns(X), y - y.mean(), method="lasso")
    coefs = np.where(np.abs(coefs) > 1e-12, coefs, 0).T
    between = np.count_nonzero(coefs[:-1] + coefs[1:], axis=1)
    count = 1 + next((k for k, size in enumerate(between) if size > most), len(between))
    return alphas[:count], coefs[:count]


def criterion_lasso(X, y, criterion):
    """The chosen coefficients, for columns of unit norm."""
    n = len(y)
    _, coefs = lars_knots(X, y, n)
    coefs = coefs[np.count_nonzero(coefs, axis=1) <= n - 3]
    df = np.count_nonzero(coefs, axis=1)
    rss = np.sum((y - y.mean() - coefs @ unit_columns(X).T) ** 2, axis=1)
    two = list(df).index(2) if 2 in df else -1
    scores = {
        "aicc": n * np.log(rss / n) + 2 * n * df / (n - df - 1),
        "gcv": rss / (n * (1 - df / n) ** 2),
        "bic": rss / bic_variance(X, y) + df * np.log(n),
        "bic2": rss / (rss[two] / (n - df[two] - 1)) + df * np.log(n),
    }
    return coefs[np.argmin(scores[criterion])]
