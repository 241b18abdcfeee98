"""Held-out deviances along a sequence of models, computed as far as they are worth it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.numerics.lasso.lockstep import MOST_AT_ONCE, SEGMENT, Lockstep

# A path may end once its deviance is this far above the least, so many steps after it.
_CLEAR_RISE, _PATIENCE = 1.02, 15


def follow(steps: Iterator[Floats], early_stop: bool) -> Floats:
    """Collect each step's deviances, as an array of shape (steps, variants)."""
    found, least, best = [], np.inf, 0
    for step, deviances in enumerate(steps):
        found.append(np.where(np.isnan(deviances), np.inf, deviances))
        lowest = found[-1].min()
        if lowest < least:
            least, best = lowest, step
        if early_stop and step - best >= _PATIENCE and lowest > _CLEAR_RISE * least:
            break
    return np.array(found)


def deviances_in_step(
    paths: Callable[[Sequence[Fold], Floats], Lockstep], folds: Sequence[Fold], weights: Floats
) -> Iterator[Floats]:
    """The mean deviance of all held-out rows at each alpha, with shape (1,), when it is asked for.

    `paths` sets up the paths of some folds, given their rows of the penalty `weights`.
    """
    shares = np.array([len(fold.test) for fold in folds], float)
    shares /= shares.sum()
    starts = range(0, len(folds), MOST_AT_ONCE)
    *earlier, last = (slice(start, start + MOST_AT_ONCE) for start in starts)
    finished = []
    for group in earlier:
        batch = paths(folds[group], weights[group])
        batch.finish()
        finished.append(shares[group] @ batch.errors(batch.n_alphas))
    batch = paths(folds[last], weights[last])
    of_earlier, done, best = sum(finished, np.zeros(batch.n_alphas)), 0, 0
    while done < batch.n_alphas:
        # Late alphas cost most, so a segment stops where `follow` is likely to.
        wanted = best + _PATIENCE + 1 - done
        goal = min(done + (SEGMENT if wanted <= 0 else min(wanted, SEGMENT)), batch.n_alphas)
        batch.limits[:] = goal
        batch.finish()
        deviances = of_earlier[:goal] + shares[last] @ batch.errors(goal)
        yield from deviances[done:, None]
        done, best = goal, int(deviances.argmin())
