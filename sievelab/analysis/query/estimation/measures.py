"""Each measure of an estimand as a metric, such as `bias[slope]`, which no cube needs to store."""

import re
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

from sievelab.core.arrays import Floats
from sievelab.core.metric import MetricForm
from sievelab.stats.performance import ROOT_MEAN_SQUARE, SPREAD, Scores

_MEAN, _SHARE = MetricForm(), MetricForm("proportion")
_NAME = re.compile(r"(\w+)\[(.+)\]", re.DOTALL)


@dataclass(frozen=True)
class Measure:
    """A summary of one of the `Scores`, or without a `score` a ratio of two summaries."""

    label: str
    meaning: str
    score: str | None
    form: MetricForm = _MEAN
    is_rate: bool = False
    best: Literal["lowest"] | None = None

    def values(self, scores: Scores) -> Floats:
        """What each replicate adds to it."""
        found: Floats = attrgetter(str(self.score))(scores)
        return found


MEASURES = {
    "bias": Measure("bias", "The mean of the estimate less the truth", "error"),
    "relative_bias": Measure(
        "relative bias", "The bias as a share of the truth", "relative_error", is_rate=True
    ),
    "empirical_se": Measure(
        "empirical SE",
        "The standard deviation of the estimates",
        "deviation",
        SPREAD,
        best="lowest",
    ),
    "mse": Measure(
        "mean squared error", "The mean of the squared errors", "squared_error", best="lowest"
    ),
    "model_se": Measure(
        "model SE", "The root mean square of the method's standard errors", "se", ROOT_MEAN_SQUARE
    ),
    "model_se_error": Measure(
        "relative error of model SE", "model_se over empirical_se, less 1", None, is_rate=True
    ),
    "relative_precision": Measure(
        "gain in precision", "The baseline's variance over the method's, less 1", None, is_rate=True
    ),
    "coverage": Measure(
        "coverage", "The share of intervals that hold the truth", "covers", _SHARE, True
    ),
    "bias_eliminated_coverage": Measure(
        "bias-eliminated coverage",
        "The share of intervals that hold the mean estimate",
        "covers_mean",
        _SHARE,
        True,
    ),
    "rejection_rate": Measure(
        "rejection rate", "The share of fits that reject the value 0", "rejects", _SHARE, True
    ),
}
AS_STORED = {
    "estimate": Measure("estimate", "The estimate", "given.estimate"),
    "se": Measure("standard error", "The method's standard error", "given.se"),
    "truth": Measure("truth", "The true value", "given.truth"),
}
# Those that stand for a study of estimators where there is room for few.
HEADLINES = ("bias", "empirical_se", "coverage")
FEW_ESTIMANDS = 4


def metric_name(measure: str, estimand: str) -> str:
    """The name of one measure of one estimand."""
    return f"{measure}[{estimand}]"


def read_name(metric: str) -> tuple[str, str] | None:
    """The measure and the estimand, if the name has that form."""
    found = _NAME.fullmatch(metric) if isinstance(metric, str) else None
    return (found[1], found[2]) if found and found[1] in MEASURES | AS_STORED else None


def measure_of(metric: str) -> Measure | None:
    """The measure in such a name."""
    parts = read_name(metric)
    return (MEASURES | AS_STORED)[parts[0]] if parts else None
