"""Small data sets of each family that are hard for a solver."""

import numpy as np
from scipy.special import expit

from sievelab.numerics.linalg.scaling import standardize


def _times(rng, signal):
    return rng.exponential(np.exp(-signal))


def _with_events(times, events):
    return np.column_stack([times, events]).astype(float)


# By family and name, y from a generator and a standardised signal.
RESPONSES = {
    ("gaussian", "noisy"): lambda rng, s: s + rng.normal(size=len(s)),
    ("gaussian", "noiseless"): lambda rng, s: 1e3 + s,
    ("binomial", "noisy"): lambda rng, s: 1.0 * (rng.random(len(s)) < expit(2 * s)),
    ("binomial", "separable"): lambda rng, s: 1.0 * (s > 0),
    ("binomial", "rare"): lambda rng, s: 1.0 * (s >= np.sort(s)[-2]),
    ("binomial", "one case"): lambda rng, s: 1.0 * (np.arange(len(s)) == 0),
    ("poisson", "noisy"): lambda rng, s: 1.0 * rng.poisson(np.exp(s)),
    ("poisson", "large counts"): lambda rng, s: 1.0 * rng.poisson(1e8 * np.exp(s / 10)),
    ("poisson", "wide range"): lambda rng, s: 1.0 * rng.poisson(np.exp(4 * s.clip(-4, 4))),
    ("poisson", "one count"): lambda rng, s: 1e4 * (np.arange(len(s)) == 0),
    ("cox", "noisy"): lambda rng, s: _with_events(_times(rng, s), rng.random(len(s)) < 0.7),
    ("cox", "tied"): lambda rng, s: _with_events(np.ceil(_times(rng, s)).clip(0, 3), s < 1),
    ("cox", "censored"): lambda rng, s: _with_events(_times(rng, s), rng.random(len(s)) < 0.1),
    ("cox", "ordered"): lambda rng, s: _with_events(np.exp(-s), np.ones(len(s))),
}
COLUMNS = ("normal", "genotypes", "duplicates", "near copies", "rare dummies")


def hard_columns(rng, kind, n, p):
    X = rng.normal(size=(n, p))
    if kind == "genotypes":
        X = rng.integers(3, size=(n, p))
    elif kind == "duplicates":
        X = X[:, rng.integers(1 + p // 2, size=p)] * rng.choice([-1, 1], p)
    elif kind == "near copies":
        X = X[:, rng.integers(1 + p // 4, size=p)] + 10.0 ** rng.uniform(-8, -1, p) * X
    elif kind == "rare dummies":
        X = X > 1.5
    return standardize(X.astype(float)).X


def hard_problem(seed, response, columns, n, p, is_weighted):
    """Standardised X, y, and penalty weights of which some are 0 or infinite."""
    rng = np.random.default_rng(seed)
    X = hard_columns(rng, columns, n, p)
    signal = standardize(X[:, : rng.integers(1, 4)].sum(axis=1, keepdims=True)).X[:, 0]
    weights = rng.choice([0.1, 1, 1, 5, np.inf], size=p) if is_weighted else np.ones(p)
    weights[rng.integers(p, size=2 * is_weighted)] = 0
    return X, RESPONSES[response](rng, signal), weights
