"""What a cube's metrics declare in their entries. Asking runs none of their code."""

from typing import Any, Literal

from sievelab.analysis.query.estimation.measures import measure_of
from sievelab.core.levels import metric_entries, name_of
from sievelab.core.metric import REPORTED
from sievelab.study.config import catalog

Best = Literal["highest", "lowest"]
BEST_WHEN: dict[str, Best] = {"higher": "highest", "lower": "lowest"}


def is_declared_rate(attrs: dict[str, Any], metric: str) -> bool:
    """Whether a metric's mean is a rate."""
    if measure := measure_of(metric):
        return measure.is_rate
    return _entry(attrs, metric).get(catalog.IS_RATE) is True


def declared_best(attrs: dict[str, Any], metric: str) -> Best | None:
    """Which end of a metric is good, if it says."""
    if metric == "seconds":
        return "lowest"
    if measure := measure_of(metric):
        return measure.best
    return BEST_WHEN.get(str(_entry(attrs, metric).get(catalog.BETTER_WHEN)))


def builtin_entry(attrs: dict[str, Any], metric: str) -> dict[str, Any]:
    """That of the built-in which a metric is based on or named for; empty if there is none."""
    output = attrs.get("layout", {}).get("outputs", {}).get(metric, {})
    if REPORTED in output.get("attrs", {}):
        return {}
    return catalog.entry("metric", name_of(_written(attrs, metric).get("base", metric)))


def _entry(attrs: dict[str, Any], metric: str) -> dict[str, Any]:
    """The study's entry, over that of its built-in."""
    return builtin_entry(attrs, metric) | _written(attrs, metric)


def _written(attrs: dict[str, Any], metric: str) -> dict[str, Any]:
    written = metric_entries(attrs.get("config", {}).get("metrics", [])).get(metric)
    return written if isinstance(written, dict) else {}
