"""10-fold LassoCV against its peers, on the same data, grid and folds.

Where the path ends depends on the data, so a row is the data set with the median ratio of five.
"""

from functools import partial

import numpy as np
from sklearn import linear_model

from benchmarks.speed import path_peers
from benchmarks.speed.harness import Options, Row, cpu_seconds, median_pair, run_glmnet, run_script
from sievelab import LassoCV
from sievelab.designs.blocks import Independent
from sievelab.designs.genotypes import Genotypes
from sievelab.numerics.lasso.fold_data import prepare
from sievelab.numerics.lasso.solve import default_grid
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.kkt import kkt_violation

PAPER = {"snr": 4, "snr_scale": "amplitude"}
DATA_SETS = 5


def our_fit(X, y, options: Options) -> tuple[float, float]:
    """Our seconds and least cross-validated error."""
    fit = LassoCV(cv=10, floor=0.01, random_state=0)
    seconds = cpu_seconds(lambda: fit.fit(X, y), options.repeats)
    if kkt_violation(X, y, [fit.alpha_], fit.coef_[:, None]) > 1e-7:
        raise RuntimeError("The Lasso misses its KKT conditions.")
    return seconds, fit.mse_path_.mean(axis=1).min()


def fold_labels(folds) -> np.ndarray:
    labels = np.empty(sum(len(fold.test) for fold in folds))
    for label, fold in enumerate(folds, 1):
        labels[fold.test] = label
    return labels


def glmnet(X, y, grid, folds, options: Options) -> tuple[float, float]:
    labels = fold_labels(folds)
    code = "min(cv.glmnet(X, y, lambda = grid, foldid = labels, standardize = FALSE)$cvm)"
    repeats = 1 if X.size > 10**7 else options.repeats
    seconds, (error,) = run_glmnet(code, repeats, X=X, y=y, grid=grid, labels=labels)
    return seconds, error


def scikit_learn(X, y, grid, folds, options: Options) -> tuple[float, float]:
    fit = linear_model.LassoCV(alphas=grid, cv=folds)
    return cpu_seconds(lambda: fit.fit(X, y), options.repeats), fit.mse_path_.mean(axis=1).min()


def path_peer(name: str, X, y, grid, folds, options: Options) -> tuple[float, float]:
    return run_script(
        name, path_peers.__file__, name, X=X, y=y, grid=grid, labels=fold_labels(folds)
    )


def measure(design, peer, options: Options) -> tuple[float, float]:
    times = []
    for seed in range(DATA_SETS):
        sample = design.draw(np.random.default_rng(seed))
        X, y = standardize(sample.X).X, sample.y - sample.y.mean()
        grid, folds = default_grid(prepare(X, y, None, True), 100, 0.01), make_folds(len(y), 10, 0)
        ours, error = our_fit(X, y, options)
        theirs, peers_error = peer(X, y, grid, folds, options)
        if abs(error / peers_error - 1) > 0.05:  # The peers solve to a loose tolerance.
            raise RuntimeError(f"Cross-validated errors differ: {error} and {peers_error}.")
        times.append((ours, theirs))
    return median_pair(times)


SHAPES = {
    "125": (Independent(n=125, p=500, s=25, **PAPER), 9),
    "250": (Independent(n=250, p=500, s=50, **PAPER), 7),
    "1000": (Independent(n=999, p=1000, s=50, **PAPER), 6),
    "genotypes": (Genotypes(n=605, p=20_811, s=10, rho=0.9, **PAPER), 15),
}


def row(name: str, design, peer, against: str, must: float = 1, position: int = 20) -> Row:
    work = f"10-fold LassoCV, {design.n} × {design.p:,}, s = {design.s}"
    aim = 20 if peer is glmnet else None
    return Row(name, work, against, must, aim, partial(measure, design, peer), position)


ROWS = [row(f"lasso_{k}", x, glmnet, "cv.glmnet", must, 10) for k, (x, must) in SHAPES.items()]
ROWS += [
    row(f"{name}_{key}", design, partial(path_peer, name), name)
    for name in ("adelie", "skglm")
    for key, (design, _) in SHAPES.items()
]
ROWS += [row("lasso_sklearn", SHAPES["125"][0], scikit_learn, "scikit-learn's LassoCV", 10)]
