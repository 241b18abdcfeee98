"""10-fold LassoCV against cv.glmnet and scikit-learn, on the same data, grid and folds."""

from functools import partial

import numpy as np
from sklearn import linear_model

from benchmarks.speed.harness import Options, Row, cpu_seconds, run_glmnet
from sievelab import LassoCV
from sievelab.designs.blocks import Block, Independent
from sievelab.designs.genotypes import Genotypes
from sievelab.numerics.folds import make_folds
from sievelab.numerics.lasso import alpha_grid
from sievelab.numerics.scaling import standardize
from tests.helpers.kkt import kkt_violation

PAPER = {"snr": 4, "snr_scale": "amplitude"}
# Name: the work, the design, and the required ratio.
PROBLEMS = {
    "lasso_125": ("125 × 500", Block(n=125, p=500, s=25, rho=0.5, **PAPER), 8),
    "lasso_250": ("250 × 500", Block(n=250, p=500, s=25, rho=0.5, **PAPER), 6),
    "lasso_1000": ("1000 × 1000", Independent(n=1000, p=1000, s=50, **PAPER), 4),
    "lasso_genotypes": (
        "605 × 20,811 genotypes",
        Genotypes(n=605, p=20_811, s=20, rho=0.9, snr=2),
        4,
    ),
}


def time_ours(name: str, options: Options):
    """Our seconds, the fit, and the data, grid and folds for the peer."""
    sample = PROBLEMS[name][1].draw(np.random.default_rng(0))
    X, y = standardize(sample.X).X, sample.y - sample.y.mean()
    fit = LassoCV(cv=10, floor=0.01, random_state=0)
    seconds = cpu_seconds(lambda: fit.fit(X, y), options.repeats)
    if kkt_violation(X, y, [fit.alpha_], fit.coef_[:, None]) > 1e-7:
        raise RuntimeError("The Lasso misses its KKT conditions.")
    return seconds, fit, X, y, alpha_grid(X, y, floor=0.01), make_folds(len(y), 10, 0)


def check_same_error(fit: LassoCV, peers_least_error: float) -> None:
    # The peers solve to a loose tolerance.
    ours = fit.mse_path_.mean(axis=1).min()
    if abs(ours / peers_least_error - 1) > 0.05:
        raise RuntimeError(f"Cross-validated errors differ: {ours} and {peers_least_error}.")


def against_glmnet(name: str, options: Options) -> tuple[float, float]:
    seconds, fit, X, y, grid, folds = time_ours(name, options)
    labels = np.empty(len(y))
    for label, fold in enumerate(folds, 1):
        labels[fold.test] = label
    code = "min(cv.glmnet(X, y, lambda = grid, foldid = labels, standardize = FALSE)$cvm)"
    repeats = 1 if X.size > 10**7 else options.repeats
    peer, (error,) = run_glmnet(code, repeats, X=X, y=y, grid=grid, labels=labels)
    check_same_error(fit, error)
    return seconds, peer


def against_scikit_learn(options: Options) -> tuple[float, float]:
    seconds, fit, X, y, grid, folds = time_ours("lasso_125", options)
    peer = linear_model.LassoCV(alphas=grid, cv=folds)
    peer_seconds = cpu_seconds(lambda: peer.fit(X, y), options.repeats)
    check_same_error(fit, peer.mse_path_.mean(axis=1).min())
    return seconds, peer_seconds


ROWS = [
    *(
        Row(
            name,
            f"10-fold LassoCV, {work}",
            "cv.glmnet",
            must,
            20,
            partial(against_glmnet, name),
            10,
        )
        for name, (work, _, must) in PROBLEMS.items()
    ),
    Row(
        "lasso_sklearn",
        "10-fold LassoCV, 125 × 500",
        "scikit-learn's LassoCV",
        10,
        None,
        against_scikit_learn,
        20,
    ),
]
