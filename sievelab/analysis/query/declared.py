"""What a cube's metrics declare in their entries. Asking runs none of their code."""

from typing import Any

from sievelab.core.levels import as_list
from sievelab.study.config import catalog


def is_declared_rate(attrs: dict[str, Any], metric: str) -> bool:
    """Whether a metric's mean is a rate, by the study's entry or else the built-in of its name."""
    entry = catalog.entry("metric", metric)
    for listed in as_list(attrs.get("config", {}).get("metrics", [])):
        if isinstance(listed, dict) and isinstance(listed.get(metric), dict):
            entry |= listed[metric]
    return entry.get(catalog.IS_RATE) is True
