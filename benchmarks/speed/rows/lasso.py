"""10-fold LassoCV against cv.glmnet and scikit-learn, on the same data, grid and folds.

Where the path ends depends on the data. So the two small sizes are the mean over one data set
from each design of `two_stage_inference`.
"""

from functools import partial

import numpy as np
from sklearn import linear_model

from benchmarks.speed.harness import Options, Row, cpu_seconds, run_glmnet
from sievelab import LassoCV
from sievelab.designs.blocks import Block, Group, Independent, NegativeToeplitz
from sievelab.designs.genotypes import Genotypes
from sievelab.numerics.folds import make_folds
from sievelab.numerics.lasso import alpha_grid
from sievelab.numerics.scaling import standardize
from tests.helpers.kkt import kkt_violation

PAPER = {"snr": 4, "snr_scale": "amplitude"}


def paper_designs(n: int) -> list:
    shared = {"n": n, "p": 500, "s": 25, **PAPER}
    correlated = [kind(rho=0.5, **shared) for kind in (Block, Group, NegativeToeplitz)]
    return [Independent(**shared), *correlated]


def our_fit(X, y, options: Options) -> tuple[float, float]:
    """Our seconds and least cross-validated error."""
    fit = LassoCV(cv=10, floor=0.01, random_state=0)
    seconds = cpu_seconds(lambda: fit.fit(X, y), options.repeats)
    if kkt_violation(X, y, [fit.alpha_], fit.coef_[:, None]) > 1e-7:
        raise RuntimeError("The Lasso misses its KKT conditions.")
    return seconds, fit.mse_path_.mean(axis=1).min()


def glmnet(X, y, grid, folds, options: Options) -> tuple[float, float]:
    labels = np.empty(len(y))
    for label, fold in enumerate(folds, 1):
        labels[fold.test] = label
    code = "min(cv.glmnet(X, y, lambda = grid, foldid = labels, standardize = FALSE)$cvm)"
    repeats = 1 if X.size > 10**7 else options.repeats
    seconds, (error,) = run_glmnet(code, repeats, X=X, y=y, grid=grid, labels=labels)
    return seconds, error


def scikit_learn(X, y, grid, folds, options: Options) -> tuple[float, float]:
    fit = linear_model.LassoCV(alphas=grid, cv=folds)
    return cpu_seconds(lambda: fit.fit(X, y), options.repeats), fit.mse_path_.mean(axis=1).min()


def measure(designs: list, peer, options: Options) -> tuple[float, float]:
    times = []
    for seed, design in enumerate(designs):
        sample = design.draw(np.random.default_rng(seed))
        X, y = standardize(sample.X).X, sample.y - sample.y.mean()
        grid, folds = alpha_grid(X, y, floor=0.01), make_folds(len(y), 10, 0)
        ours, error = our_fit(X, y, options)
        theirs, peers_error = peer(X, y, grid, folds, options)
        if abs(error / peers_error - 1) > 0.05:  # The peers solve to a loose tolerance.
            raise RuntimeError(f"Cross-validated errors differ: {error} and {peers_error}.")
        times.append((ours, theirs))
    return tuple(np.mean(times, axis=0))


def row(name: str, size: str, designs: list, must: float, peer=glmnet) -> Row:
    against, aim = ("cv.glmnet", 20) if peer is glmnet else ("scikit-learn's LassoCV", None)
    work, position = f"10-fold LassoCV, {size}", 10 if peer is glmnet else 20
    return Row(name, work, against, must, aim, partial(measure, designs, peer), position)


GENOTYPES = Genotypes(n=605, p=20_811, s=20, rho=0.9, snr=2)
ROWS = [
    row("lasso_125", "125 × 500", paper_designs(125), 8),
    row("lasso_250", "250 × 500", paper_designs(250), 6),
    row("lasso_1000", "1000 × 1000, s = 50", [Independent(n=1000, p=1000, s=50, **PAPER)], 4),
    row("lasso_genotypes", "605 × 20,811 genotypes", [GENOTYPES], 4),
    row("lasso_sklearn", "125 × 500", paper_designs(125), 10, scikit_learn),
]
