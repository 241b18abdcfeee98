"""A net's cross-validated deviance, computed only as far along the grid as its least could lie."""

from collections.abc import Sequence

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.glm.nets import Net
from sievelab.numerics.lasso.lockstep import MOST_AT_ONCE, SCOUTED_SHARE, SEGMENT, Lockstep

# A curve has turned once it is, so many alphas after its least, above that by a share and by some
# standard errors.
_PATIENCE, _CLEAR_RISE, _STANDARD_ERRORS = 10, 0.02, 2
# Useless variables raise the curve like 1 / n, so beyond this many rows the share falls too.
_MANY_ROWS = 1000


def cross_validate_net(
    net: Net, alphas: Floats, folds: Sequence[Fold], weights: Floats, early_stop: bool
) -> Floats:
    """The mean deviance of all held-out rows at each alpha tried. `weights` has shape (K, p)."""
    shares = np.array([len(fold.test) for fold in folds]) / sum(len(fold.test) for fold in folds)
    if early_stop and 1 < len(folds) <= MOST_AT_ONCE:
        return shares @ _until_turned(net, net.paths(folds, weights, alphas), alphas, shares)
    errors = []
    for first in range(0, len(folds), MOST_AT_ONCE):
        group = slice(first, first + MOST_AT_ONCE)
        batch = net.paths(folds[group], weights[group], alphas)
        batch.finish()
        errors.append(batch.errors(len(alphas)))
    return shares @ np.vstack(errors)


def _until_turned(net: Net, batch: Lockstep, alphas: Floats, shares: Floats) -> Floats:
    done, best, promising = 0, 0, None
    while done < len(alphas):
        # Late alphas cost most, so a segment stops where the curve could first have turned.
        wanted = min(max(best + _PATIENCE + 1 - done, 3), SEGMENT)
        done = batch.limits[:] = min(done + wanted, len(alphas))
        batch.finish()
        best = int((shares @ batch.errors(done)).argmin())
        if has_turned(batch.errors(done), shares, net.n_rows):
            promising = scout(net, alphas) if promising is None else promising
            if promising < done - 1:
                break
    return batch.errors(done)


def has_turned(errors: Floats, shares: Floats, n: int) -> bool:
    """Whether the folds' errors, of shape (K, alphas), end clearly above their least mean.

    One row with a large count can make the mean wander, and then the folds disagree on the rise.
    """
    curve = shares @ errors
    best = int(curve.argmin())
    if len(curve) - best <= _PATIENCE or not np.isfinite(curve[-1]):
        return False
    error = np.std(errors[:, -1] - errors[:, best], ddof=1) / np.sqrt(len(errors))
    rise = _CLEAR_RISE * min(1, _MANY_ROWS / n) * curve[best]
    return bool(curve[-1] - curve[best] > max(rise, _STANDARD_ERRORS * error))


def scout(net: Net, alphas: Floats) -> int:
    """Follow the path of all rows alone, and return where its GCV or AICc is least.

    Variables that only help together enter late, after the folds' deviance has risen.
    """
    n, criteria = net.n_rows, [np.inf]
    path = net.paths([Fold(np.arange(n), np.arange(n))], net.weights[None], alphas)
    for step in range(1, len(alphas) + 1):
        while path.solutions.n_exact[0] < step:
            path.advance(SEGMENT)
        size, deviance = path.solutions.sizes[0, step], n * path.solutions.errors[0, step]
        spare = max(n - 1 - size, 1)
        penalty = 0 if net.family == "gaussian" else 2 * size * n / spare
        if size > SCOUTED_SHARE * n or penalty > min(criteria):
            break
        criteria.append(deviance / spare**2 if net.family == "gaussian" else deviance + penalty)
    return int(np.argmin(criteria)) - 1
