"""Cross-validation by adelie for any family: python adelie_families.py FAMILY FILE.npz.

It prints the CPU seconds of the fits, and the least held-out deviance over the first. It needs no
sievelab, since adelie needs NumPy 1.
"""

import sys
import time
import warnings

import numpy as np


def model(family, y):
    from adelie import glm

    if family == "cox":
        times, events = np.ascontiguousarray(y.T)
        return glm.cox(np.zeros(len(y)), times, events, tie_method="breslow")
    return getattr(glm, family)(y)


def path(family, X, y, grid, l1_ratio):
    from adelie import grpnet

    settings = {"intercept": family != "cox", "early_exit": False, "progress_bar": False}
    X = np.asfortranarray(X)
    return grpnet(X, model(family, y), alpha=float(l1_ratio), lmda_path=grid, **settings)


def deviances(family, X, y, fit):
    judge, predictors = model(family, y), fit.betas @ X.T + fit.intercepts[:, None]
    losses = np.array([judge.loss(np.ascontiguousarray(row)) for row in predictors])
    return 2 * len(y) * (losses - judge.loss_full())


def cross_validate(family, X, y, grid, labels, l1_ratio):
    start = time.process_time()
    trains = [labels != label for label in np.unique(labels)]
    fits = [path(family, X[train], y[train], grid, l1_ratio) for train in trains]
    path(family, X, y, grid, l1_ratio)
    seconds, errors = time.process_time() - start, []
    for train, fit in zip(trains, fits, strict=True):
        errors.append(deviances(family, X, y, fit) - deviances(family, X[train], y[train], fit))
    shortest = min(map(len, errors))
    total = np.sum([error[:shortest] for error in errors], axis=0)
    return seconds, np.nanmin(total) / total[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    family, data = sys.argv[1], dict(np.load(sys.argv[2]))
    try:
        path(family, data["X"][:, :40], data["y"], data["grid"][:3], 1)  # Loads its code.
    except ImportError:
        sys.exit(3)
    print(*cross_validate(family, **data))
