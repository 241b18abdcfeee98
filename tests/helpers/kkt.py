"""The optimality conditions of the Lasso and the elastic net, checked with plain NumPy."""

import numpy as np
from scipy.special import expit, softmax

from sievelab.numerics.lasso import lockstep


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


def score_residuals(family, y, predictor):
    """Minus the gradient of half the deviance in the predictor. Cox's is summed event by event."""
    if family == "cox":
        time, event = y.T
        at_risk = time >= time[event == 1, None]
        return event - softmax(np.where(at_risk, predictor, -np.inf), axis=1).sum(axis=0)
    link = {"gaussian": np.array, "binomial": expit, "poisson": np.exp}[family]
    return y - link(predictor)


def net_violation(family, X, y, model, alpha, l1_ratio=1.0, weights=None):
    """The worst violation by a model, whose intercept is last, in the units of alpha."""
    weights = np.ones(X.shape[1]) if weights is None else np.asarray(weights)
    kept, coef = np.isfinite(weights), model[:-1]
    assert not coef[~kept].any()
    residuals = score_residuals(family, y, X @ coef + model[-1])
    coef, penalties = coef[kept], alpha * weights[kept]
    pull = (residuals @ X)[kept] / len(y) - penalties * (1 - l1_ratio) * coef
    bound = penalties * l1_ratio
    excess = np.where(coef != 0, np.abs(pull - np.sign(coef) * bound), np.abs(pull) - bound)
    return excess.max(initial=abs(residuals.mean()))


def watch_few(monkeypatch):
    """Have paths watch so few variables that their segments often fail the check."""
    monkeypatch.setattr(lockstep, "_FIRST_WATCHED", 1)
    check = lockstep.Lookout.check

    def check_then_narrow(self, solutions, *arguments):
        before = solutions.n_exact.copy()
        check(self, solutions, *arguments)
        self.n_watched[solutions.n_exact > before] = 1

    monkeypatch.setattr(lockstep.Lookout, "check", check_then_narrow)
