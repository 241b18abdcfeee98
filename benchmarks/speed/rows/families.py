"""10-fold PenalizedGLM against cv.glmnet and adelie, on the same data, grid and folds.

A row is the data set with the median ratio of five. The peers follow the whole path.
"""

from functools import cache, partial

import numpy as np

from benchmarks.speed import adelie_families
from benchmarks.speed.harness import Options, Row, cpu_seconds, median_pair, run_glmnet, run_script
from benchmarks.speed.rows.lasso import DATA_SETS, fold_labels
from sievelab import PenalizedGLM
from sievelab.designs.blocks import Independent
from sievelab.designs.genotypes import Genotypes
from sievelab.methods.glm.paths import largest_alpha
from sievelab.numerics.lasso.solve import alpha_grid
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.folds import make_folds
from tests.helpers.kkt import net_violation

WIDE = {"n": 250, "p": 500, "s": 10}
# By name: the design, the l1_ratio, and the ratios to cv.glmnet that are required and aimed at.
MODELS = {
    "elastic_net": (Independent(**WIDE, snr=4), 0.5, 3, 8),
    "logistic": (Independent(**WIDE, snr=4, family="binomial"), 1, 3, 8),
    "logistic_tall": (Independent(n=1000, p=200, s=10, snr=4, family="binomial"), 1, 3, 8),
    "poisson": (Independent(**WIDE, snr=1, family="poisson"), 1, 3, 8),
    "cox": (Independent(**WIDE, snr=1, family="cox"), 1, 20, 50),
    "logistic_genotypes": (
        Genotypes(n=605, p=20_811, s=10, rho=0.9, snr=4, family="binomial"),
        *(1, 5, 15),
    ),
}


def problem(name: str, seed: int) -> tuple[str, dict[str, np.ndarray]]:
    design, l1_ratio, *_ = MODELS[name]
    sample = design.draw(np.random.default_rng(seed))
    X, y = standardize(sample.X).X, sample.y
    if sample.family == "gaussian":  # glmnet scales y, which changes an elastic net.
        y = (y - y.mean()) / y.std()
    grid = alpha_grid(largest_alpha(sample.family, X, y, l1_ratio), 100, None, X.shape)
    labels = fold_labels(make_folds(len(y), 10, 0))
    arrays = {"X": X, "y": y, "grid": grid, "labels": labels, "l1_ratio": np.array(l1_ratio)}
    return sample.family, arrays


@cache
def ours(name: str, seed: int, early_stop: bool, options: Options) -> tuple[float, float]:
    """The seconds, and the least cross-validated deviance over the first; so too for the peers."""
    family, data = problem(name, seed)
    X, y, l1_ratio = data["X"], data["y"], float(data["l1_ratio"])
    fit = PenalizedGLM(family, l1_ratio=l1_ratio, early_stop=early_stop, random_state=0)
    seconds = cpu_seconds(lambda: fit.fit(X, y), options.repeats)
    model = np.append(fit.coef_, fit.intercept_)
    if net_violation(family, X, y, model, fit.alpha_, l1_ratio) > 1e-7 * fit.alphas_[0]:
        raise RuntimeError("The fit misses its KKT conditions.")
    return seconds, fit.deviance_path_.min() / fit.deviance_path_[0, 0]


@cache
def glmnet(name: str, seed: int, options: Options) -> tuple[float, float]:
    family, data = problem(name, seed)
    code = 'colnames(y) <- c("time", "status")\n' * (family == "cox")
    code += f"""error <- cv.glmnet(
        X, y, family = "{family}", alpha = l1_ratio, lambda = grid, foldid = labels,
        standardize = FALSE
    )$cvm
    min(error) / error[1]"""
    is_slow = family == "cox" or data["X"].size > 10**7
    seconds, (error,) = run_glmnet(code, 1 if is_slow else options.repeats, **data)
    return seconds, error


@cache
def adelie(name: str, seed: int, options: Options) -> tuple[float, float]:
    family, data = problem(name, seed)
    return run_script("adelie", adelie_families.__file__, family, **data)


def measure(name: str, peer, early_stop: bool, options: Options) -> tuple[float, float]:
    times = []
    for seed in range(DATA_SETS):
        theirs, peers_error = peer(name, seed, options)
        seconds, error = ours(name, seed, early_stop, options)
        if abs(error / peers_error - 1) > 0.02:  # The peers solve to a loose tolerance.
            raise RuntimeError(f"Cross-validated deviances differ: {error} and {peers_error}.")
        times.append((seconds, theirs))
    return median_pair(times)


def row(name: str, peer, early_stop: bool) -> Row:
    design, _, must, aim = MODELS[name]
    work = f"10-fold {name.replace('_', ' ')}, {design.n} × {design.p:,}"
    is_target = peer is glmnet and early_stop
    return Row(
        name=name + "_full" * (not early_stop) + "_adelie" * (peer is adelie),
        work=work if early_stop else f"{work}, whole path",
        against="cv.glmnet" if peer is glmnet else "adelie",
        must=must if is_target else 1,
        aim=aim if is_target else None,
        measure=partial(measure, name, peer, early_stop),
        position=30,
    )


ROWS = [
    row(name, peer, early_stop)
    for name in MODELS
    for peer in (glmnet, adelie)
    for early_stop in (True, False)
]
