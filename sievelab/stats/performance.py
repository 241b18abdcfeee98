"""The performance measures of Morris, White and Crowther (2019), Table 6.

Most are a usual summary of one value a replicate. Two are ratios of such summaries.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.metric import MetricForm
from sievelab.stats.influence import Draws
from sievelab.stats.intervals import student
from sievelab.stats.uncertainty import Estimate, pooled_estimate

CONFIDENCE = 0.95
SPREAD, ROOT_MEAN_SQUARE = MetricForm("sd", normal=True), MetricForm("rms")


@dataclass(frozen=True)
class Estimates:
    """What fits say of one estimand. Arrays have shape (cells, replicates), with NaN for none."""

    estimate: Floats
    se: Floats
    df: Floats
    lower: Floats
    upper: Floats
    pvalue: Floats
    truth: Floats

    def of_cells(self, cells: Indices, done: Mask) -> "Estimates":
        """Some cells, with values only for the replicates that are `done`."""
        arrays = (getattr(self, field.name)[cells] for field in fields(self))
        return Estimates(*(np.where(done, array, np.nan) for array in arrays))


@dataclass(frozen=True)
class Scores:
    """What each replicate adds to each measure: NaN if it is left out, or lacks what that needs."""

    given: Estimates
    confidence: float = CONFIDENCE

    @cached_property
    def lacks_se(self) -> Mask:
        """Which estimates come without a standard error."""
        return np.asarray(~np.isnan(self.given.estimate) & ~(self.given.se >= 0))

    @cached_property
    def is_used(self) -> Mask:
        """Those with both numbers. A method that has no standard errors is judged without."""
        has_estimate = ~np.isnan(self.given.estimate)
        has_both = has_estimate & ~self.lacks_se
        return np.where(has_both.any(axis=1, keepdims=True), has_both, has_estimate)

    @cached_property
    def estimate(self) -> Floats:
        return np.where(self.is_used, self.given.estimate, np.nan)

    @cached_property
    def se(self) -> Floats:
        return np.where(self.is_used & ~self.lacks_se, self.given.se, np.nan)

    @cached_property
    def error(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.estimate - self.given.truth

    @property
    def relative_error(self) -> Floats:
        return self.error / np.where(self.given.truth == 0, np.nan, self.given.truth)

    @property
    def squared_error(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.square(self.error)

    @cached_property
    def deviation(self) -> Floats:
        """The error, or the estimate itself in a cell whose truth is not known."""
        with np.errstate(invalid="ignore"):
            return self.estimate - self._origin

    @cached_property
    def has_own_interval(self) -> Mask:
        return self.is_used & ~(np.isnan(self.given.lower) & np.isnan(self.given.upper))

    @cached_property
    def interval(self) -> tuple[Floats, Floats]:
        """The method's own, or else the estimate give or take a multiple of its standard error."""
        given, df, tail = self.given, self.given.df, (1 + self.confidence) / 2
        multiple = np.full(df.shape, ndtri(tail))
        distinct, places = np.unique(df[self._has_df], return_inverse=True)
        multiple[self._has_df] = stdtrit(distinct, tail)[places]
        with np.errstate(invalid="ignore"):
            ends = self.estimate - multiple * self.se, self.estimate + multiple * self.se
        # An end that the method gives in no replicate is open; any other is missing.
        lower, upper = (
            np.where(np.isnan(own).all(axis=1, keepdims=True), open_end, own)
            for own, open_end in ((given.lower, -np.inf), (given.upper, np.inf))
        )
        is_own = self.has_own_interval.any(axis=1, keepdims=True)
        lower, upper = np.where(
            is_own, np.where(self.has_own_interval, (lower, upper), np.nan), ends
        )
        return lower, upper

    @cached_property
    def covers(self) -> Floats:
        return self._holds(self.given.truth)

    @property
    def covers_mean(self) -> Floats:
        """Whether the interval holds the truth plus the cell's bias."""
        is_known = ~np.isnan(self.deviation)
        with np.errstate(invalid="ignore", divide="ignore"):
            total = np.where(is_known, self.deviation, 0).sum(axis=1, keepdims=True)
            bias = total / is_known.sum(axis=1, keepdims=True)
        return self._holds(self._origin + np.where(np.isfinite(bias), bias, np.nan))

    @property
    def rejects(self) -> Floats:
        """Of the value zero: by the method's p-value if it has them, or else by the interval."""
        pvalue = np.where(self.is_used, self.given.pvalue, np.nan)
        # Rounded, since 1 - 0.9 is not quite 0.1.
        by_pvalue = np.where(np.isnan(pvalue), np.nan, pvalue <= round(1 - self.confidence, 12))
        has_pvalues = ~np.isnan(pvalue).all(axis=1, keepdims=True)
        return np.where(has_pvalues, by_pvalue, 1 - self._holds(np.zeros(pvalue.shape)))

    @cached_property
    def pvalue_of_truth(self) -> Floats:
        """How well the truth fits each interval. Without a standard error, its ends give one."""
        lower, upper = self.interval
        with np.errstate(invalid="ignore", divide="ignore"):
            reach = np.where(self.error > 0, self.estimate - lower, upper - self.estimate)
            z = np.abs(self.error) / reach * ndtri((1 + self.confidence) / 2)
            by_df = stdtr(self.given.df, -np.abs(self.error) / self.se)
        is_student = self._has_df & ~self.has_own_interval
        return np.asarray(2 * np.where(is_student, by_df, ndtr(-z)))

    @cached_property
    def _has_df(self) -> Mask:
        return np.asarray(~(np.isnan(self.given.df) | np.isposinf(self.given.df)))

    @cached_property
    def _origin(self) -> Floats:
        truth = self.given.truth
        return np.where(np.isnan(truth).all(axis=1, keepdims=True), 0.0, truth)

    def _holds(self, value: Floats) -> Floats:
        lower, upper = self.interval
        is_unknown = np.isnan(lower) | np.isnan(upper) | np.isnan(value)
        return np.where(is_unknown, np.nan, (lower <= value) & (value <= upper))


def model_se_error(ses: Draws, deviations: Draws) -> Estimate:
    """The model's standard error over the empirical one, less 1. The two count as independent."""
    model, empirical = pooled_estimate(ROOT_MEAN_SQUARE, ses), pooled_estimate(SPREAD, deviations)
    if not (model.n and empirical.mean > 0):
        return Estimate(n=model.n)
    ratio = model.mean / empirical.mean
    mcse = math.hypot(model.mcse, ratio * empirical.mcse) / empirical.mean
    return _with_interval(ratio - 1, mcse, model.n)


def relative_precision(deviations: Draws, baseline: Draws) -> Estimate:
    """The baseline's variance over this one, less 1. Cells are paired one by one."""
    own, other = pooled_estimate(SPREAD, deviations), pooled_estimate(SPREAD, baseline)
    if not (own.mean > 0 and other.mean >= 0):
        return Estimate(n=own.n if other.n else 0)
    if np.array_equal(deviations.parts()[0], baseline.parts()[0]):
        return _with_interval(0.0, 0.0, own.n)
    ratio = (other.mean / own.mean) ** 2
    unshared = max(1 - _squared_correlation(deviations, baseline), 0)
    mcse = 2 * ratio * math.sqrt(2 * unshared) * own.mcse / own.mean
    return _with_interval(ratio - 1, mcse, own.n)


def _squared_correlation(first: Draws, second: Draws) -> float:
    """Within cells. For normal estimates it is the correlation of their two variances."""
    both, sums = first.parts()[2] & second.parts()[2], np.zeros((2, 2))
    for cell in np.flatnonzero(both.sum(axis=1) > 1):
        sums += np.cov(first.values[cell, both[cell]], second.values[cell, both[cell]]) ** 2
    scale = math.sqrt(sums[0, 0]) * math.sqrt(sums[1, 1])
    return float(sums[0, 1] / scale) if scale > 0 else 0.0


def _with_interval(value: float, mcse: float, n: int) -> Estimate:
    low, high = student(value, mcse, n - 1)
    return Estimate(value, mcse, n, float(low), float(high))
