"""The error rate that each method is to hold, and where it does not."""

from dataclasses import dataclass

from sievelab.analysis.query.entries import Entries, Labels
from sievelab.analysis.stats.ranking import exceeds_level
from sievelab.core.arrays import Indices
from sievelab.stats.uncertainty import Estimate

# The error rate that each correction promises to hold at its level. Any other holds the FDR.
_CONTROLLED = {"holm": "any_false", "bonferroni": "any_false", "none": "screened_fpr"}


@dataclass(frozen=True)
class Promise:
    """A method's error rate, and its level if it has one."""

    metric: str
    level: float | None

    def __str__(self) -> str:
        if self.level is None:
            return f"{self.metric}, no nominal rate"
        return f"{self.metric} ≤ {self.level:g}"


@dataclass(frozen=True)
class ErrorRate:
    """A promise beside what was observed, in one row of the entries."""

    row: int
    labels: Labels
    promise: Promise
    estimate: Estimate

    @property
    def exceeds(self) -> bool:
        level = self.promise.level
        return level is not None and exceeds_level(self.estimate, level)

    @property
    def is_above(self) -> bool:
        """Whether it is above its level at all, if only by chance."""
        return self.promise.level is not None and self.estimate.mean > self.promise.level


def error_rates(entries: Entries) -> list[ErrorRate]:
    """Each row's own error rate. There is none in a study without such a metric."""
    metrics = entries.metrics()
    by_metric: dict[str, list[tuple[int, Promise]]] = {}
    for row in entries.planned.tolist():
        if promise := promise_of(entries, row, metrics):
            by_metric.setdefault(promise.metric, []).append((row, promise))
    found = []
    for metric, promised in by_metric.items():
        groups: list[Indices] = [entries.planned[row : row + 1] for row, _ in promised]
        estimates = entries.estimates(metric, groups)
        for (row, promise), estimate in zip(promised, estimates, strict=True):
            found.append(ErrorRate(row, entries.labels(row), promise, estimate))
    return sorted(found, key=lambda rate: rate.row)


def promise_of(entries: Entries, row: int, metrics: list[str]) -> Promise | None:
    """Which of the metrics is the error rate of a row's method."""
    level = entries.setting("level", row)
    if entries.setting("cleaner", row) == "none" or type(level) not in (int, float):
        level = None
    metric = _CONTROLLED.get(str(entries.setting("correction", row)), "fdp")
    if metric == "any_false" and metric not in metrics:
        # The FDR is at most the family-wise rate, so an excess of it still shows a broken promise.
        metric = "fdp"
    if metric in metrics:
        return Promise(metric, level)
    others = [name for name in ("fdp", "any_false") if name in metrics]
    return Promise(others[0], None) if others else None


def by_reliability(entries: Entries, rates: list[ErrorRate]) -> list[str]:
    """The methods: first those with a level, by how seldom they exceed it, then the others."""
    excesses: dict[str, list[bool]] = {}
    for rate in rates:
        if rate.promise.level is not None and rate.estimate.n:
            excesses.setdefault(rate.labels["method"], []).append(rate.exceeds)

    def share_exceeded(method: str) -> float:
        cells = excesses.get(method)
        return sum(cells) / len(cells) if cells else float("inf")

    return sorted(entries.levels_in_use("method"), key=share_exceeded)
