"""Monte Carlo standard errors and 95% intervals for each kind of metric.

Every estimate is a ratio of sums: a mean divides by the count of replicates that have a value.
Its variance comes from each replicate's first-order influence on that ratio.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtrit

from sievelab.arrays import Floats, Mask
from sievelab.errors import InputError, unknown_name

SCALAR_KINDS = ("mean", "proportion", "ratio")
_UPPER_TAIL = 0.975
_Z = float(ndtri(_UPPER_TAIL))


@dataclass(frozen=True)
class Estimate:
    """A mean, its standard error, the count behind it and its 95% interval; NaN where unknown."""

    mean: float = math.nan
    mcse: float = math.nan
    n: int = 0
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Draws:
    """One metric in several cells. Arrays have shape (cells, replicates).

    Attributes
    ----------
    values : NaN where there is no value; the numerators of a ratio
    done : which replicates have run, with or without a value
    data_ids : shape (cells,), equal where cells share their data sets replicate by replicate
    denominators : of a ratio
    """

    values: Floats
    done: Mask
    data_ids: NDArray[np.integer]
    denominators: Floats | None = None

    def parts(self) -> tuple[Floats, Floats, Mask]:
        """Numerators and denominators, 0 where there is no value, and where there is one."""
        denominators = 1.0 if self.denominators is None else self.denominators
        present = self.done & ~np.isnan(self.values) & ~np.isnan(denominators)
        return np.where(present, self.values, 0.0), np.where(present, denominators, 0.0), present


def estimate(kind: str, values: ArrayLike, denominators: ArrayLike | None = None) -> Estimate:
    """Estimate a metric from the independent replicates of one cell.

    `values` has one entry a replicate, NaN where there is none; for a ratio it holds the
    numerators. A proportion gets Wilson's interval and the others Student's.
    """
    return pooled_estimate(kind, _one_cell(values, denominators))


def paired_difference(
    kind: str,
    values: ArrayLike,
    baseline: ArrayLike,
    denominators: ArrayLike | None = None,
    baseline_denominators: ArrayLike | None = None,
) -> Estimate:
    """Estimate a metric minus the baseline's, from one cell's replicates on shared data."""
    return pooled_difference(
        kind, _one_cell(values, denominators), _one_cell(baseline, baseline_denominators)
    )


def pooled_estimate(kind: str, draws: Draws) -> Estimate:
    """Estimate a metric over cells, whose weights ignore how many replicates each has run.

    A cell's weight is its mean denominator: for a mean, its share of replicates with a value.
    The cells are fixed by the study, so differences among them add nothing to the error.
    """
    _check(kind, draws)
    mean, influence, present = _linearise(draws)
    n = int(present.sum())
    if not math.isfinite(mean):
        return Estimate(mean, n=n)
    variance, freedom = math.nan, math.nan
    if _has_spread(draws):
        variance, freedom = _variance(influence, draws.done, present, draws.data_ids)
    if kind != "proportion":
        return _student(mean, variance, freedom, n)
    if len(present) == 1 and n > 1:
        variance = mean * (1 - mean) / n
    return Estimate(mean, math.sqrt(variance), n, *_wilson(mean, variance, present, draws))


def pooled_difference(kind: str, draws: Draws, baseline: Draws) -> Estimate:
    """Estimate a metric minus the baseline's, on the replicates that both have run.

    Where a metric can lack a value, as precision does for an empty model, each side is the mean
    of its own values. `n` counts the replicates in which either has one.
    """
    _check(kind, draws)
    _check(kind, baseline)
    done = draws.done & baseline.done
    sides = [replace(side, done=done) for side in (draws, baseline)]
    (mean, influence, present), (other_mean, other_influence, other_present) = map(
        _linearise, sides
    )
    either = present | other_present
    difference, n = mean - other_mean, int(either.sum())
    if not math.isfinite(difference) or not all(map(_has_spread, sides)):
        return Estimate(difference, n=n)
    variance, freedom = _variance(influence - other_influence, done, either, draws.data_ids)
    if kind == "proportion" and len(done) == 1 and (present == other_present).all():
        changes = draws.values[present] - baseline.values[present]
        return Estimate(difference, math.sqrt(variance), n, *_bonett_price(changes))
    return _student(difference, variance, freedom, n)


def _one_cell(values: ArrayLike, denominators: ArrayLike | None) -> Draws:
    row = np.asarray(values, dtype=float).reshape(1, -1)
    below = None if denominators is None else np.asarray(denominators, dtype=float).reshape(1, -1)
    return Draws(row, np.ones(row.shape, dtype=bool), np.zeros(1, dtype=int), below)


def _check(kind: str, draws: Draws) -> None:
    if kind not in SCALAR_KINDS:
        raise unknown_name("kind of scalar metric", kind, SCALAR_KINDS)
    if (kind == "ratio") != (draws.denominators is not None):
        raise InputError("Give denominators for a ratio, and for no other kind of metric.")


def _has_spread(draws: Draws) -> bool:
    """Whether two data sets add to the denominator. A lone one equals the estimate exactly."""
    cells, replicates = np.nonzero(draws.parts()[1])
    sources = draws.data_ids[cells]
    return bool((replicates != replicates[:1]).any() or (sources != sources[:1]).any())


def _linearise(draws: Draws) -> tuple[float, Floats, Mask]:
    """The estimate, each replicate's influence on it (centred in its cell), and which count."""
    numerators, denominators, present = draws.parts()
    counts = draws.done.sum(axis=1, keepdims=True)
    # Scaled so that the weights are exactly 1 when every cell has run the same number.
    weights = counts.max(initial=1) / np.maximum(counts, 1)
    total = float((weights * denominators).sum())
    if total == 0:
        return math.nan, numerators, present
    with np.errstate(invalid="ignore"):  # Infinite values give an infinite or NaN mean.
        mean = float((weights * numerators).sum()) / total
        influence = weights * (numerators - mean * denominators) / total
        influence -= draws.done * influence.sum(axis=1, keepdims=True) / np.maximum(counts, 1)
    return mean, influence, present


def _variance(
    influence: Floats, done: Mask, present: Mask, data_ids: NDArray[np.integer]
) -> tuple[float, float]:
    """The variance, clustered by data set, and Satterthwaite's degrees of freedom."""
    if len(influence) == 1:
        count = int(present.sum())
        return float(np.square(influence).sum()) * count / (count - 1), count - 1
    if (done.sum(axis=1) == 1).any():
        return math.nan, math.nan
    _, source = np.unique(data_ids, return_inverse=True)
    sums = np.zeros((source.max() + 1, influence.shape[1]))
    drawn = np.zeros(sums.shape, dtype=bool)
    np.add.at(sums, source, influence)
    np.logical_or.at(drawn, source, done)
    freedoms = np.maximum(drawn.sum(axis=1) - 1, 1)
    variances = np.square(sums).sum(axis=1) * (freedoms + 1) / freedoms
    variance = float(variances.sum())
    if variance == 0:
        return 0.0, float(freedoms.sum())
    return variance, 1 / float((np.square(variances / variance) / freedoms).sum())


def _student(mean: float, variance: float, freedom: float, n: int) -> Estimate:
    mcse = math.sqrt(variance)
    margin = float(stdtrit(freedom, _UPPER_TAIL)) * mcse
    return Estimate(mean, mcse, n, mean - margin, mean + margin)


def _wilson(share: float, variance: float, present: Mask, draws: Draws) -> tuple[float, float]:
    """Wilson's interval at the effective count, which is at most the number of values."""
    size: float = int(present.sum())
    if variance > 0:
        size = min(size, share * (1 - share) / variance)
    else:
        size = sum(
            int(present[draws.data_ids == each].any(axis=0).sum())
            for each in np.unique(draws.data_ids)
        )
    shrink = _Z**2 / size
    centre = (share + shrink / 2) / (1 + shrink)
    margin = math.sqrt(shrink * share * (1 - share) + shrink**2 / 4) / (1 + shrink)
    return max(min(centre - margin, share), 0.0), min(max(centre + margin, share), 1.0)


def _bonett_price(changes: Floats) -> tuple[float, float]:
    """The interval for paired proportions that adds one discordant pair of each sign."""
    size = changes.size + 2
    gained, lost = ((changes > 0).sum() + 1) / size, ((changes < 0).sum() + 1) / size
    margin = _Z * math.sqrt((gained + lost - (gained - lost) ** 2) / size)
    return max(float(gained - lost) - margin, -1.0), min(float(gained - lost) + margin, 1.0)
