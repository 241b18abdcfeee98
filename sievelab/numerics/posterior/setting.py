"""Drawing the background's share and the slab's width."""

import math

from sievelab.numerics.jit.compile import step
from sievelab.numerics.posterior.model import Model
from sievelab.numerics.posterior.regression import EMPTY
from sievelab.numerics.posterior.state import Chain, pick


@step
def draw_setting(model: Model, chain: Chain, dof: int, which: int, uniform: float) -> None:
    """Draw the background's share (0) or the ridge (1) from its grid, given all else."""
    scores = chain.scores[: len(model.ridges) if which else len(model.yy)]
    best, total = -math.inf, 0.0
    for value in range(len(scores)):
        chain.setting[which] = value
        scores[value] = log_evidence(model, chain, dof)
        best = max(best, scores[value])
    for value in range(len(scores)):
        scores[value] = math.exp(scores[value] - best)
        total += scores[value]
    chain.setting[which] = max(pick(scores, uniform * total, total), 0)


@step
def log_evidence(model: Model, chain: Chain, dof: int) -> float:
    """The log posterior of the chain's state, less the prior of its members.

    It comes from a Cholesky factor that grows row by row.
    """
    share, ridge = chain.setting[0], model.ridges[chain.setting[1]]
    gram, factor, solved = model.grams[share], chain.factor, chain.factor[-1]
    rss, occam, k = model.yy[share], 0.0, 0
    for j in chain.members:
        if j == EMPTY:
            continue
        row, spread, overlap, a = factor[k], gram[j, j] + ridge, model.xy[share, j], 0
        for other in chain.members:
            if other == j:
                break
            if other != EMPTY:
                entry = gram[j, other]
                for b in range(a):
                    entry -= row[b] * factor[a, b]
                row[a] = entry / factor[a, a]
                spread, overlap, a = spread - row[a] ** 2, overlap - row[a] * solved[a], a + 1
        row[k] = math.sqrt(max(spread, ridge))
        solved[k] = overlap / row[k]
        rss, occam, k = rss - solved[k] ** 2, occam + math.log(ridge / row[k] ** 2) / 2, k + 1
    fitted = -dof / 2 * math.log(max(rss, 1e-14 * model.yy[share]))
    return math.log(ridge) / 2 + occam + fitted + model.log_base[share] * dof / model.dof
