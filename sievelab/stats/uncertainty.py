"""Monte Carlo standard errors and 95% intervals for each kind of metric.

A summary's variance comes from each replicate's first-order influence on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sievelab.core.arrays import Floats, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.metric import SCALAR_KINDS, MetricForm
from sievelab.stats.influence import (
    Draws,
    ratio_in_each_cell,
    ratio_of_sums,
    root_mean_square,
    standard_deviation,
)
from sievelab.stats.intervals import bonett_price, student, wilson
from sievelab.stats.quantiles import Quantile

# These are ratios of sums, which many cells can compute at once.
_SUMMED_KINDS = ("mean", "proportion", "ratio")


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
        if not (self.low < 0 or self.high > 1):
            return self
        return Estimate(self.mean, self.mcse, self.n, max(self.low, 0.0), min(self.high, 1.0))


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
    form = _checked(form, draws)
    if len(draws.done) == 1 and form.kind in _SUMMED_KINDS:
        return cell_estimates(form, draws)[0]
    present = draws.parts()[2]
    (mean, influences, interval), n = _linearise(form, draws), int(present.sum())
    if not math.isfinite(mean):
        return Estimate(mean, n=n)
    variance, freedom = math.nan, math.nan
    if _has_spread(draws):
        variance, freedom = _variance(influences, draws.done, present, draws.seed_ids)
    if form.kind == "proportion":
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
    if len(draws.done) == 1 and form.kind in _SUMMED_KINDS:
        return cell_differences(form, draws, baseline)[0]
    return pooled_contrast([(1.0, form, draws), (-1.0, form, baseline)])


def cell_estimates(form: MetricForm | str, draws: Draws) -> list[Estimate]:
    """Estimate a metric in each cell by itself."""
    form = _checked(form, draws)
    if form.kind not in _SUMMED_KINDS:
        return [pooled_estimate(form, draws.cell(number)) for number in range(len(draws.done))]
    means, influences = ratio_in_each_cell(draws)
    counts = draws.parts()[2].sum(axis=1)
    is_known = np.isfinite(means) & _cells_with_spread(draws)
    with np.errstate(invalid="ignore", divide="ignore"):
        if form.kind == "proportion":
            errors = np.where(is_known, np.sqrt(means * (1 - means) / counts), np.nan)
            low, high = wilson(means, counts)
        else:
            errors = np.where(is_known, np.sqrt(_cell_variances(influences[None], counts)), np.nan)
            low, high = student(means, errors, counts - 1)
    return _as_estimates(means, errors, counts, low, high)


def cell_differences(form: MetricForm | str, draws: Draws, baseline: Draws) -> list[Estimate]:
    """As `pooled_difference`, in each cell by itself."""
    form = _checked(_checked(form, draws), baseline)
    if form.kind not in _SUMMED_KINDS:
        cells = range(len(draws.done))
        return [pooled_difference(form, draws.cell(k), baseline.cell(k)) for k in cells]
    done = draws.done & baseline.done
    draws, baseline = replace(draws, done=done), replace(baseline, done=done)
    means, influences = ratio_in_each_cell(draws)
    baseline_means, baseline_influences = ratio_in_each_cell(baseline)
    present, baseline_present = draws.parts()[2], baseline.parts()[2]
    counts = (present | baseline_present).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        differences = means - baseline_means
        variances = _cell_variances((influences - baseline_influences)[None], counts)
        has_spread = _cells_with_spread(draws) & _cells_with_spread(baseline)
        errors = np.where(np.isfinite(differences) & has_spread, np.sqrt(variances), np.nan)
        low, high = student(differences, errors, counts - 1)
    if form.kind == "proportion":
        gained = (present & (draws.values > baseline.values)).sum(axis=1)
        lost = (present & (draws.values < baseline.values)).sum(axis=1)
        is_paired = (present == baseline_present).all(axis=1) & ~np.isnan(errors)
        low, high = np.where(is_paired, bonett_price(gained, lost, counts), (low, high))
    return _as_estimates(differences, errors, counts, low, high)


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
    return _student(value, *_variance(influences, done, present, _linked(sides)), n)


def independent_difference(form: MetricForm | str, draws: Draws, baseline: Draws) -> Estimate:
    """Estimate a metric minus a baseline's that shares no random numbers with it.

    Each side has all its replicates, and `n` is the smaller count. The interval is recovered from
    the two sides' own (Zou and Donner 2008), which for proportions gives Newcombe's.
    """
    own, other = pooled_estimate(form, draws), pooled_estimate(form, baseline)
    difference = own.mean - other.mean
    return Estimate(
        difference,
        math.hypot(own.mcse, other.mcse),
        min(own.n, other.n),
        difference - math.hypot(own.mean - own.low, other.high - other.mean),
        difference + math.hypot(own.high - own.mean, other.mean - other.low),
    )


def correlations(form: MetricForm, points: Sequence[Draws]) -> Floats:
    """Between the estimates of a metric at several points, each pooled over its cells."""
    ids = np.unique(np.concatenate([point.seed_ids for point in points]))
    by_source = []
    for point in points:
        influences = np.nan_to_num(_linearise(form, point).influences).swapaxes(0, 1)
        sums = np.zeros((len(ids), *influences.shape[1:]))
        np.add.at(sums, np.searchsorted(ids, point.seed_ids), influences)
        by_source.append(sums.ravel())
    products = np.array(by_source) @ np.array(by_source).T
    lengths = np.sqrt(np.diag(products))
    lengths[lengths == 0] = np.inf
    found: Floats = products / np.outer(lengths, lengths)
    np.fill_diagonal(found, 1.0)
    return found


def _linked(sides: Sequence[Draws]) -> NDArray[np.integer]:
    """A number for each cell, equal where random numbers are shared through any of the sides."""
    ids = np.stack([side.seed_ids for side in sides])
    if (ids == ids[0]).all():
        return sides[0].seed_ids
    sources = np.unique(ids, return_inverse=True)[1].reshape(ids.shape)
    groups = np.arange(ids.shape[1])
    while True:
        lowest = np.full(sources.max() + 1, len(groups))
        np.minimum.at(lowest, sources, np.broadcast_to(groups, ids.shape))
        if np.array_equal(joined := lowest[sources].min(axis=0), groups):
            return groups
        groups = joined


def _checked(form: MetricForm | str, draws: Draws) -> MetricForm:
    form = MetricForm(form) if isinstance(form, str) else form  # type: ignore[arg-type]
    check_choice("kind of scalar metric", form.kind, SCALAR_KINDS)
    if (form.kind == "ratio") != (draws.denominators is not None):
        raise InputError("Give denominators for a ratio, and for no other kind of metric.")
    return form


def _has_spread(draws: Draws) -> bool:
    """Whether two data sets add to the denominator. A lone one equals the estimate exactly."""
    adds = draws.parts()[1] != 0
    sources = draws.seed_ids[adds.any(axis=1)]
    return bool(adds.any(axis=0).sum() > 1 or (sources != sources[:1]).any())


def _cells_with_spread(draws: Draws) -> Mask:
    """`_has_spread` of each cell."""
    return np.asarray(np.count_nonzero(draws.parts()[1], axis=1) > 1)


def _as_estimates(*columns: NDArray[Any]) -> list[Estimate]:
    return list(map(Estimate, *(column.tolist() for column in columns)))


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
    error = math.sqrt(_variance(shares, draws.done, present, draws.seed_ids)[0])
    if math.isnan(error):
        return _Linear(quantile.value, unknown)
    slope = quantile.slope(error)
    influences = -slope * shares if math.isfinite(slope) else unknown
    return _Linear(quantile.value, influences, quantile.interval(error))


def _variance(
    influences: Floats, done: Mask, present: Mask, seed_ids: NDArray[np.integer]
) -> tuple[float, float]:
    """The variance, clustered by seed, and Satterthwaite's degrees of freedom."""
    if len(done) == 1:
        counts = present.sum(axis=1)
        return _cell_variances(influences, counts).item(), counts.item() - 1
    if (done.sum(axis=1) == 1).any():
        return math.nan, math.nan
    sums, drawn = _by_seed(influences.swapaxes(0, 1), done, seed_ids)
    freedoms = np.maximum(drawn.sum(axis=1) - 1, 1)
    variances = np.square(sums).sum(axis=2).mean(axis=1) * (freedoms + 1) / freedoms
    variance = float(variances.sum())
    if variance == 0:
        return 0.0, float(freedoms.sum())
    return variance, 1 / float((np.square(variances / variance) / freedoms).sum())


def _by_seed(influences: Floats, done: Mask, seed_ids: NDArray[np.integer]) -> tuple[Floats, Mask]:
    """Cells with one seed as one: their influences' sum, and which replicates any ran."""
    _, firsts, source = np.unique(seed_ids, return_index=True, return_inverse=True)
    sums, drawn = influences[firsts], done[firsts]
    if len(firsts) < len(seed_ids):
        others = np.setdiff1d(np.arange(len(seed_ids)), firsts, assume_unique=True)
        np.add.at(sums, source[others], influences[others])
        np.logical_or.at(drawn, source[others], done[others])
    return sums, drawn


def _cell_variances(influences: Floats, counts: NDArray[np.integer]) -> Floats:
    """The variance of each cell's own summary, given how many replicates have a value."""
    return np.asarray(np.square(influences).sum(axis=2).mean(axis=0) * counts / (counts - 1))


def _student(mean: float, variance: float, freedom: float, n: int) -> Estimate:
    mcse = math.sqrt(variance)
    low, high = student(mean, mcse, freedom)
    return Estimate(mean, mcse, n, float(low), float(high))


def _wilson(share: float, variance: float, present: Mask, draws: Draws) -> tuple[float, float]:
    """Wilson's interval at the effective count, which is at most the number of values."""
    size: float = int(present.sum())
    if variance > 0:
        size = min(size, share * (1 - share) / variance)
    else:
        size = sum(
            int(present[draws.seed_ids == each].any(axis=0).sum())
            for each in np.unique(draws.seed_ids)
        )
    low, high = wilson(share, size)
    return float(low), float(high)
