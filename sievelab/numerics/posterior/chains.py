"""Several chains on one model, and what their draws say."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from sievelab.core.arrays import Floats, Indices
from sievelab.numerics.posterior.gibbs import FURTHER_UNIFORMS, SWEEPS_A_ROUND, run
from sievelab.numerics.posterior.model import IMPOSSIBLE, SHARES, Model
from sievelab.numerics.posterior.regression import EMPTY
from sievelab.numerics.posterior.setting import log_evidence
from sievelab.numerics.posterior.state import Chain, new_chain

# Applies a function to each item, perhaps in threads.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# The shares of the likelihood's weight with which a chain starts, so that chains part ways.
_WARMING = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
# A gap in the log posterior that is beyond the swings of one chain.
_FAR_BEHIND = 20


class Chains:
    """Each chain has a random stream of its own, so the threads do not matter.

    `draws` has shape (chains, sweeps, slots + 2), as `gibbs.run` fills it.
    """

    def __init__(self, model: Model, rngs: list[np.random.Generator], apply: Mapper) -> None:
        self.model, self._rngs, self._apply = model, rngs, apply
        slots = len(model.odds)
        self.states = [
            new_chain(model, np.full(slots, EMPTY, np.intp), np.zeros(2, np.intp)) for _ in rngs
        ]
        self.draws: Indices = np.empty((len(rngs), 0, slots + 2), np.intp)
        warming = [(max(round(each * model.dof), 1), SWEEPS_A_ROUND) for each in _WARMING]
        # A background and many effects can explain the same data, so half start from each.
        sparse_only = model._replace(log_base=np.where(SHARES > 0, IMPOSSIBLE, 0.0))
        self._advance([(sparse_only, model)[k % 2] for k in range(len(rngs))], warming)

    def extend(self, sweeps: int, discard: int) -> None:
        """Go on for more sweeps, then forget the earliest `discard` of all that are kept."""
        new = self._advance([self.model] * len(self.states), [(self.model.dof, sweeps)])
        self.draws = np.concatenate([self.draws, new], axis=1)[:, discard:]

    def free_the_stuck(self) -> None:
        """Move a chain that is far behind to the best one's state; if any was, forget all draws.

        A background can trap a chain where many effects fit far better. States with more effects
        are also more numerous, so only one with at least as many is surely the better region.
        """
        heights, counts = zip(*map(self._standing, self.states), strict=True)
        best = int(np.argmax(heights))
        members, setting = self.states[best].members, self.states[best].setting
        for k in range(len(self.states)):
            if heights[k] < heights[best] - _FAR_BEHIND and counts[k] <= counts[best]:
                self.states[k] = new_chain(self.model, members.copy(), setting.copy())
                self.draws = self.draws[:, :0]

    def effects(self) -> sparse.csr_array:
        """A row for each draw, chain by chain, with 1 in the columns that have an effect."""
        members = self.draws[..., :-2].reshape(-1, len(self.model.odds))
        rows, slots = np.nonzero(members != EMPTY)
        shape = len(members), len(self.model.weights)
        return sparse.csr_array((np.ones(len(rows)), (rows, members[rows, slots])), shape)

    def shares_by_chain(self, sets: list[Indices]) -> Floats:
        """How often each chain has an effect in each set; shape (chains, sets)."""
        holds = np.zeros((len(self.model.weights), len(sets)))
        for k, members in enumerate(sets):
            holds[members, k] = 1
        return (self.effects() @ holds > 0).reshape(*self.draws.shape[:2], len(sets)).mean(axis=1)

    def mean_coefficients(self) -> Floats:
        """The posterior mean of β, from about a hundred of the draws."""
        model, draws = self.model, self.draws.reshape(-1, self.draws.shape[-1])
        total, used = np.zeros(len(model.weights)), draws[:: max(len(draws) // 100, 1)]
        for *slots, share, ridge in used.tolist():
            members = [j for j in slots if j != EMPTY]
            gram = model.grams[share][np.ix_(members, members)]
            gram += model.ridges[ridge] * np.eye(len(members))
            total[members] += np.linalg.solve(gram, model.xy[share, members])
        return total / len(used)

    def _standing(self, chain: Chain) -> tuple[float, int]:
        """The log posterior of a chain's state, and its number of effects."""
        model, members = self.model, chain.members[chain.members != EMPTY]
        prior = np.log(model.odds[: len(members)] * model.weights[members]).sum()
        return log_evidence(model, chain, model.dof) + prior, len(members)

    def _advance(self, models: list[Model], stages: list[tuple[int, int]]) -> Indices:
        def advance(k: int) -> Indices:
            chain, rng = self.states[k], self._rngs[k]
            for dof, sweeps in stages:
                draws = np.empty((sweeps, len(chain.members) + 2), np.intp)
                run(
                    models[k],
                    chain,
                    dof,
                    rng.random((sweeps, len(chain.members) + FURTHER_UNIFORMS)),
                    draws,
                )
            return draws

        return np.array(list(self._apply(advance, range(len(models)))))
