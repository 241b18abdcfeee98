"""From draws of the posterior to disjoint sets that probably hold an effect."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.numerics.jit.compile import inlined, kernel, kernel_array

MOST_MEMBERS = 100
# However sure the other sets are, one that is less likely than this is not reported.
LEAST_PROBABILITY = 0.5
_LEAST_LEAD = 0.01
_PRICES = 2.0 ** np.arange(-4, 8, 0.5)
_ROUNDING = 1e-12
_NONE = -1


class Candidates(NamedTuple):
    """Sets as the first `lengths` entries of the rows `origins` of `paths`."""

    paths: Indices
    origins: Indices
    lengths: Indices
    sizes: Floats
    probabilities: Floats

    def members(self, candidate: int) -> Indices:
        """The columns of one candidate."""
        return _members(self, candidate)

    def likeliest_beside(self, chosen: Indices) -> int | None:
        """The likeliest candidate that shares no column with the chosen ones."""
        taken = [j for each in chosen for j in self.members(each)]
        overlaps = np.logical_or.accumulate(np.isin(self.paths, taken), axis=1)
        others = np.flatnonzero(~overlaps[self.origins, self.lengths - 1])
        return int(others[self.probabilities[others].argmax()]) if others.size else None


@inlined
def _members(candidates: Candidates, candidate: int) -> Indices:
    """`Candidates.members`, for kernels, which cannot call a method."""
    return candidates.paths[candidates.origins[candidate], : candidates.lengths[candidate]]


def find_sets(
    draws: sparse.csr_array,
    correlations: Floats,
    copies: Floats,
    level: float,
    purity: float,
    density: float,
) -> tuple[Candidates, Indices]:
    """Candidates, and those to report.

    `draws` has a row a draw, with 1 for each effect. `density` is as in `counted_errors`.
    """
    is_left = np.ones(len(copies), dtype=bool)
    paths, reached = _grow_all(draws, correlations, purity, is_left)
    candidates = _as_candidates(paths, reached, copies)
    # A set may have grown into the columns of a better one, so the rest get a second chance.
    for each in choose(candidates, level, density, len(copies)):
        is_left[candidates.members(each)] = False
    others, also = _grow_all(draws, correlations, purity, is_left)
    candidates = _as_candidates(np.vstack([paths, others]), np.vstack([reached, also]), copies)
    return candidates, choose(candidates, level, density, len(copies))


def effect_density(inclusion: Floats, p: int) -> float:
    """The share of the p columns that have an effect, kept below 1."""
    return float(inclusion.sum()) / (p + 1)


def counted_errors(probabilities: Floats, lengths: Indices | int, density: float) -> Floats:
    """The chance that a set holds no effect, over that of as many columns taken at random.

    The posterior strews small effects that are not there, the more so under a background. So a
    set gets no credit for what it would catch by its size alone. `lengths` counts identical
    columns once.
    """
    return (1 - probabilities) / np.maximum((1 - density) ** lengths, _ROUNDING)


def keeps_level(excess: Floats) -> Mask:
    """For rising errors less the level, whether the list up to each one keeps it on average."""
    return np.cumsum(excess) <= _ROUNDING


def choose(candidates: Candidates, level: float, density: float, m: int) -> Indices:
    """Disjoint sets with a large total worth, and a mean counted error of at most `level`.

    A set is worth its probability / size, less any error beyond the level: a vague set is no
    reason to spend what the sure ones spare. Each price on error gives a greedy choice, which
    exchanges then improve. The best wins.
    """
    excess = counted_errors(candidates.probabilities, candidates.lengths, density) - level
    worth = candidates.probabilities / candidates.sizes - np.maximum(excess, 0)
    is_likely = candidates.probabilities >= min(LEAST_PROBABILITY, 1 - level)
    usable = np.flatnonzero(is_likely & (worth > 0))
    best = np.empty(0, np.intp)
    for price in _PRICES:
        score = (worth - price * excess)[usable]
        order = usable[np.argsort(-score, kind="stable")][: (score > 0).sum()]
        chosen = _first_disjoint(candidates, order, m)
        chosen = chosen[np.argsort(excess[chosen], kind="stable")]
        chosen = chosen[keeps_level(excess[chosen])]
        chosen = np.unique(_exchange(candidates, chosen, usable, worth, excess, m))
        chosen = chosen[chosen != _NONE]
        if worth[chosen].sum() > worth[best].sum():
            best = chosen
    return best


def _grow_all(
    draws: sparse.csr_array, correlations: Floats, purity: float, is_allowed: Mask
) -> tuple[Indices, Floats]:
    by_column = draws.tocsc()
    counts = np.diff(by_column.indptr) * is_allowed
    leads = np.flatnonzero(counts >= _LEAST_LEAD * draws.shape[0])
    lists = (draws.indptr, draws.indices, by_column.indptr, by_column.indices)
    index = tuple(kernel_array(each, np.intp) for each in lists)
    paths = np.zeros((len(leads), MOST_MEMBERS), np.intp)
    probabilities = np.zeros(paths.shape)
    for lead, path, reached in zip(leads, paths, probabilities, strict=True):
        _grow(index, kernel_array(counts, np.intp), correlations, purity, int(lead), path, reached)
    return paths, probabilities


def _as_candidates(paths: Indices, probabilities: Floats, copies: Floats) -> Candidates:
    origins, ends = np.nonzero(probabilities)
    sizes = np.cumsum(copies[paths], axis=1)[origins, ends]
    return Candidates(paths, origins.copy(), ends + 1, sizes, probabilities[origins, ends])


@kernel
def _grow(
    index: tuple[Indices, ...],
    counts: Indices,
    correlations: Floats,
    purity: float,
    lead: int,
    path: Indices,
    probabilities: Floats,
) -> None:
    """From a lead, keep adding the correlated column that best covers the draws still missed."""
    draw_starts, columns_in, column_starts, draws_with = index
    n_draws, covered, j = len(draw_starts) - 1, 0, lead
    is_covered, gains = np.zeros(n_draws, np.bool_), counts.copy()
    for size in range(len(path)):
        for draw in draws_with[column_starts[j] : column_starts[j + 1]]:
            if not is_covered[draw]:
                is_covered[draw], covered = True, covered + 1
                for column in columns_in[draw_starts[draw] : draw_starts[draw + 1]]:
                    gains[column] -= 1
        path[size], probabilities[size] = j, covered / n_draws
        best = 0.0
        for column in range(len(gains)):
            if counts[column] > counts[lead] or abs(correlations[path[size], column]) < purity:
                gains[column] = 0
            if gains[column] > 1:
                # A rival for the same effect is never drawn together with the members.
                merit = gains[column] * (gains[column] / counts[column]) ** 2
                if merit > best:
                    best, j = merit, column
        if best == 0:
            return


@kernel
def _first_disjoint(candidates: Candidates, order: Indices, m: int) -> Indices:
    is_taken, chosen, count = np.zeros(m, np.bool_), np.empty(m, np.intp), 0
    for candidate in order:
        members = _members(candidates, candidate)
        is_free = True
        for j in members:
            is_free &= not is_taken[j]
        if is_free:
            for j in members:
                is_taken[j] = True
            chosen[count], count = candidate, count + 1
    return chosen[:count]


@kernel
def _exchange(
    candidates: Candidates, chosen: Indices, usable: Indices, worth: Floats, excess: Floats, m: int
) -> Indices:
    """Add a set, or put it in place of the one it overlaps, while that gains and keeps the level.

    No price finds a set whose worth and error lie below the line between two others'. Returns the
    candidate that holds each column.
    """
    holders, spare = np.full(m, _NONE, np.intp), _ROUNDING
    for each in chosen:
        spare -= excess[each]
        for j in _members(candidates, each):
            holders[j] = each
    while True:
        most, new, old, spent = _ROUNDING, _NONE, _NONE, 0.0
        for each in usable:
            rival, gain, cost = _NONE, worth[each], excess[each]
            for j in _members(candidates, each):
                if holders[j] != _NONE and holders[j] != rival:
                    gain = gain - worth[holders[j]] if rival == _NONE else 0.0
                    rival, cost = holders[j], cost - excess[holders[j]]
                if gain <= most:
                    break
            if gain > most and cost <= spare:
                most, new, old, spent = gain, each, rival, cost
        if new == _NONE:
            return holders
        spare -= spent
        for j in range(m):
            if holders[j] == old:
                holders[j] = _NONE
        for j in _members(candidates, new):
            holders[j] = new
