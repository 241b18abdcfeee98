"""Monte Carlo standard errors and 95% intervals for each kind of metric.

A summary's variance comes from each replicate's first-order influence on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtrit

from sievelab.core.arrays import Floats, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.metric import SCALAR_KINDS, MetricForm
from sievelab.stats.influence import Draws, ratio_of_sums, root_mean_square, standard_deviation
from sievelab.stats.quantiles import Quantile

_UPPER_TAIL = 0.975
_Z = float(ndtri(_UPPER_TAIL))


@dataclass(frozen=True)
class Estimate:
    """A summary, its standard error, its count and its 95% interval; NaN where unknown."""

    mean: float = math.nan
    mcse: float = math.nan
    n: int = 0
    low: float = math.nan
    high: float = math.nan

    def as_rate(self) -> "Estimate":
        """With the interval cut to [0, 1]."""
        return replace(self, low=max(self.low, 0.0), high=min(self.high, 1.0))


class _Linear(NamedTuple):
    """A summary, its influences of shape (variants, cells, replicates), and any own interval.

    The variants' variances are averaged. Only a quantile has several.
    """

    value: float
    influences: Floats
    interval: tuple[float, float] | None = None


def estimate(
    form: MetricForm | str, values: ArrayLike, denominators: ArrayLike | None = None
) -> Estimate:
    """Estimate a metric, given its form or kind, from the independent replicates of one cell.

    `values` has one entry a replicate, NaN where there is none; for a ratio it holds the
    numerators.
    """
    row = np.asarray(values, dtype=float).reshape(1, -1)
    below = None if denominators is None else np.asarray(denominators, dtype=float).reshape(1, -1)
    return pooled_estimate(form, Draws(row, np.ones(row.shape, bool), np.zeros(1, int), below))


def pooled_estimate(form: MetricForm | str, draws: Draws) -> Estimate:
    """Estimate a metric over cells, whose weights ignore how many replicates each has run.

    A cell's weight is its mean denominator: for a mean, its share of replicates with a value.
    The cells are fixed by the study, so differences among them add nothing to the error.
    """
    form, present = _checked(form, draws), draws.parts()[2]
    (mean, influences, interval), n = _linearise(form, draws), int(present.sum())
    if not math.isfinite(mean):
        return Estimate(mean, n=n)
    variance, freedom = math.nan, math.nan
    if _has_spread(draws):
        variance, freedom = _variance(influences, draws.done, present, draws.data_ids)
    if form.kind == "proportion":
        if len(present) == 1 and n > 1:
            variance = mean * (1 - mean) / n
        interval = _wilson(mean, variance, present, draws)
    elif form.kind in ("rms", "sd") and variance > 0:
        if not form.normal:
            # Satterthwaite's: a few large squares carry the variance, and make it less sure.
            shares = np.square(influences) / np.square(influences).sum()
            freedom = min(freedom, 2 / float(np.square(shares).sum()))
        # On the log scale the interval stays positive, and leans the way that the estimate does.
        factor = math.exp(_student(0, variance, freedom, n).high / mean)
        interval = mean / factor, mean * factor
    found = _student(mean, variance, freedom, n)
    return found if interval is None else replace(found, low=interval[0], high=interval[1])


def pooled_difference(form: MetricForm | str, draws: Draws, baseline: Draws) -> Estimate:
    """Estimate a metric minus the baseline's, on the replicates that both have run.

    Where a metric can lack a value, as precision does for an empty model, each side summarises
    its own values. `n` counts the replicates in which either has one.
    """
    form = _checked(form, draws)
    found = pooled_contrast([(1.0, form, draws), (-1.0, form, baseline)])
    if form.kind == "proportion" and len(draws.done) == 1 and not math.isnan(found.mcse):
        present, other = ((draws.done & baseline.done) & x.parts()[2] for x in (draws, baseline))
        if (present == other).all():
            low, high = _bonett_price(draws.values[present] - baseline.values[present])
            return replace(found, low=low, high=high)
    return found


def pooled_contrast(terms: Sequence[tuple[float, MetricForm, Draws]]) -> Estimate:
    """Estimate a weighted sum of summaries, paired cell by cell, on their common replicates."""
    done = np.logical_and.reduce([draws.done for _, _, draws in terms])
    sides = [replace(draws, done=done) for _, _, draws in terms]
    value, influences = 0.0, np.zeros((1, *done.shape))
    for (weight, form, _), side in zip(terms, sides, strict=True):
        part = _linearise(_checked(form, side), side)
        with np.errstate(invalid="ignore"):
            value, influences = value + weight * part.value, influences + weight * part.influences
    present = np.logical_or.reduce([side.parts()[2] for side in sides])
    n = int(present.sum())
    if not math.isfinite(value) or not all(map(_has_spread, sides)):
        return Estimate(value, n=n)
    return _student(value, *_variance(influences, done, present, sides[0].data_ids), n)


def _checked(form: MetricForm | str, draws: Draws) -> MetricForm:
    form = MetricForm(form) if isinstance(form, str) else form  # type: ignore[arg-type]
    check_choice("kind of scalar metric", form.kind, SCALAR_KINDS)
    if (form.kind == "ratio") != (draws.denominators is not None):
        raise InputError("Give denominators for a ratio, and for no other kind of metric.")
    return form


def _has_spread(draws: Draws) -> bool:
    """Whether two data sets add to the denominator. A lone one equals the estimate exactly."""
    cells, replicates = np.nonzero(draws.parts()[1])
    sources = draws.data_ids[cells]
    return bool((replicates != replicates[:1]).any() or (sources != sources[:1]).any())


def _linearise(form: MetricForm, draws: Draws) -> _Linear:
    if form.kind in ("median", "quantile"):
        return _linearise_quantile(draws, form.q or 0.5)
    if form.kind == "sd":
        value, influence = standard_deviation(draws, form.normal)
    else:
        value, influence = (root_mean_square if form.kind == "rms" else ratio_of_sums)(draws)
    return _Linear(value, influence[None])


def _linearise_quantile(draws: Draws, q: float) -> _Linear:
    present, unknown = draws.parts()[2], np.full((1, *draws.done.shape), np.nan)
    if not present.any():
        return _Linear(math.nan, unknown)
    quantile = Quantile(draws, q)
    if not (quantile.has_tails and _has_spread(draws)):
        return _Linear(quantile.value, unknown)
    shares = quantile.share_influences()
    error = math.sqrt(_variance(shares, draws.done, present, draws.data_ids)[0])
    if math.isnan(error):
        return _Linear(quantile.value, unknown)
    slope = quantile.slope(error)
    influences = -slope * shares if math.isfinite(slope) else unknown
    return _Linear(quantile.value, influences, quantile.interval(error))


def _variance(
    influences: Floats, done: Mask, present: Mask, data_ids: NDArray[np.integer]
) -> tuple[float, float]:
    """The variance, clustered by data set, and Satterthwaite's degrees of freedom."""
    if len(done) == 1:
        count = int(present.sum())
        return float(np.square(influences).sum()) / len(influences) * count / (count - 1), count - 1
    if (done.sum(axis=1) == 1).any():
        return math.nan, math.nan
    _, source = np.unique(data_ids, return_inverse=True)
    sums = np.zeros((source.max() + 1, len(influences), done.shape[1]))
    drawn = np.zeros((len(sums), done.shape[1]), dtype=bool)
    np.add.at(sums, source, influences.swapaxes(0, 1))
    np.logical_or.at(drawn, source, done)
    freedoms = np.maximum(drawn.sum(axis=1) - 1, 1)
    variances = np.square(sums).sum(axis=2).mean(axis=1) * (freedoms + 1) / freedoms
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
