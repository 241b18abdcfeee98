"""The whole computation: pilot runs, chains that run until they agree, and the sets."""

from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.numerics.jit.compile import warm_up
from sievelab.numerics.posterior.chains import Chains, Mapper
from sievelab.numerics.posterior.model import SHARES
from sievelab.numerics.posterior.sets import effect_density, find_sets
from sievelab.numerics.posterior.working_set import Pilot

_CHAINS = 4
# Large data sets start with more sweeps, which cost little beside their other work.
_FIRST_SWEEPS, _CELLS_A_SWEEP = (96, 1000), 12_000
# The most that the chains may leave in doubt, as a standard error of a probability.
_SET_TOLERANCE, _COLUMN_TOLERANCE = 0.05, 0.1


@dataclass(frozen=True)
class Posterior:
    """What the chains say. Sets hold column numbers, and come with their probabilities.

    Attributes
    ----------
    closest : the likeliest set among the columns in no reported set, if there is any
    inclusion, coef : shape (p,), each column's chance of an effect, and its mean standardised one
    background : the mean share of the background in what the effects leave
    is_complete : whether all columns that may matter were sampled among
    """

    sets: list[tuple[Indices, float]]
    closest: tuple[Indices, float] | None
    inclusion: Floats
    coef: Floats
    background: float = 0.0
    sweeps: int = 0
    has_converged: bool = True
    is_complete: bool = True


def sample_posterior(
    X: Floats,
    y: Floats,
    level: float,
    purity: float,
    background_prior: float,
    max_sweeps: int,
    rng: np.random.Generator,
    apply: Mapper,
) -> Posterior:
    """Find disjoint sets with a mean counted error of at most `level`. y is standardised."""
    working = Pilot(X, y, background_prior).choose(rng, apply)
    correlations = working.model.grams[0] / len(y)
    chains = Chains(working.model, rng.spawn(_CHAINS), apply)
    swept, more = 0, min(int(np.clip(X.size // _CELLS_A_SWEEP, *_FIRST_SWEEPS)), max_sweeps)
    while more:
        chains.extend(more, discard=more // 6)
        swept += more
        effects = chains.effects()
        inclusion = effects.mean(axis=0)
        density = effect_density(inclusion, X.shape[1])
        candidates, chosen = find_sets(
            effects, correlations, working.copies, level, purity, density
        )
        sets = [candidates.members(each) for each in chosen]
        likely = list(np.flatnonzero(inclusion > _COLUMN_TOLERANCE)[:, None])
        has_converged = (
            _doubt(chains, sets) <= _SET_TOLERANCE and _doubt(chains, likely) <= _COLUMN_TOLERANCE
        )
        more = 0 if has_converged else min(swept, max_sweeps - swept)
        if more == swept:
            chains.free_the_stuck()

    def as_set(candidate: int) -> tuple[Indices, float]:
        is_member = np.isin(working.places, candidates.members(candidate))
        return working.columns[is_member], float(candidates.probabilities[candidate])

    def by_column(values: Floats) -> Floats:
        """Copies share equally."""
        result = np.zeros(X.shape[1])
        result[working.columns] = (values / working.copies)[working.places]
        return result

    closest = candidates.likeliest_beside(chosen)
    return Posterior(
        sorted(map(as_set, chosen), key=lambda each: (-each[1], len(each[0]), each[0][0])),
        None if closest is None else as_set(closest),
        by_column(np.minimum(inclusion, 1)),
        by_column(chains.mean_coefficients()),
        float(SHARES[chains.draws[..., -2]].mean()),
        swept,
        has_converged,
        working.is_complete,
    )


def _doubt(chains: Chains, sets: list[Indices]) -> float:
    """The largest standard error of a set's probability, from how the chains differ."""
    return float(chains.shares_by_chain(sets).std(axis=0, ddof=1).max(initial=0) / _CHAINS**0.5)


@warm_up
def _compile() -> None:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((12, 3))
    sample_posterior(X, X[:, 0] - X[:, 0].mean(), 0.05, 0.5, 0.5, 8, rng, map)
