"""What a cube's metrics declare in their entries. Asking runs none of their code."""

from typing import Any, Literal

from sievelab.core.levels import as_list
from sievelab.study.config import catalog

Best = Literal["highest", "lowest"]
BEST_WHEN: dict[str, Best] = {"higher": "highest", "lower": "lowest"}


def is_declared_rate(attrs: dict[str, Any], metric: str) -> bool:
    """Whether a metric's mean is a rate."""
    return _entry(attrs, metric).get(catalog.IS_RATE) is True


def declared_best(attrs: dict[str, Any], metric: str) -> Best | None:
    """Which end of a metric is good, if it says."""
    if metric == "seconds":
        return "lowest"
    return BEST_WHEN.get(str(_entry(attrs, metric).get(catalog.BETTER_WHEN)))


def _entry(attrs: dict[str, Any], metric: str) -> dict[str, Any]:
    """The study's entry, over that of the built-in of its name."""
    entry = catalog.entry("metric", metric)
    for listed in as_list(attrs.get("config", {}).get("metrics", [])):
        if isinstance(listed, dict) and isinstance(listed.get(metric), dict):
            entry |= listed[metric]
    return entry
