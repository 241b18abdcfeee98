"""How the Lasso's lead over cv.glmnet varies with the data: `python -m benchmarks.lasso_range`."""

import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed.harness import Options, cpu_seconds
from benchmarks.speed.rows.lasso import SHAPES, glmnet
from sievelab import LassoCV, SievelabWarning
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.folds import make_folds

DATA_SETS, OPTIONS = 20, Options(repeats=7, replicates=0)


def measure(seed: int) -> tuple[int, float, float]:
    """The alphas tried, and the ratio with and without the early end."""
    sample = SHAPES["250"][0].draw(np.random.default_rng(seed))
    X, y = standardize(sample.X).X, sample.y - sample.y.mean()
    fits = [LassoCV(floor=0.01, early_stop=ends, random_state=0) for ends in (True, False)]
    early, whole = (cpu_seconds(partial(fit.fit, X, y), OPTIONS.repeats) for fit in fits)
    theirs, _ = glmnet(X, y, fits[1].alphas_, make_folds(len(y), 10, 0), OPTIONS)
    return len(fits[0].alphas_), theirs / early, theirs / whole


def main() -> None:
    warnings.simplefilter("ignore", SievelabWarning)
    with threadpool_limits(1):
        found = np.transpose([measure(seed) for seed in range(DATA_SETS)])
    print("| | least | median | most |\n|---|--:|--:|--:|")
    for name, values in zip(["alphas tried", "ratio", "ratio, whole path"], found, strict=True):
        print(f"| {name} |", *(f"{x:.3g} |" for x in np.percentile(values, [0, 50, 100])))
    print(f"The ratio's correlation with the alphas tried is {np.corrcoef(found)[0, 1]:.2f}.")


if __name__ == "__main__":
    main()
