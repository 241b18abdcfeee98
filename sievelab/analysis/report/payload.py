"""The estimates that the page's script draws, one record for each cell and method."""

import math
from typing import Any

import numpy as np

from sievelab.analysis.plotting.style import method_styles
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.summary import Results
from sievelab.core.levels import level_text
from sievelab.stats.uncertainty import Estimate

# The error rate that each correction promises to hold at its level. Any other holds the FDR.
_CONTROLLED = {"holm": "any_false", "bonferroni": "any_false", "none": "screened_fpr"}


def page_data(entries: Entries, results: Results, paired: list[Results]) -> dict[str, Any]:
    """Factors, metrics and styles, and for each row its levels, ids, counts and estimates."""
    metrics = list(dict.fromkeys(item.labels["metric"] for item in results.items))
    # Ranks, since JavaScript's numbers cannot hold every 64-bit id.
    cell_ids = np.unique(entries.cell_ids, return_inverse=True)[1]
    data_ids = np.unique(entries.data_ids, return_inverse=True)[1]
    records: dict[int, dict[str, Any]] = {}
    for item in results.items:
        row = int(item.rows[0])
        if row not in records:
            records[row] = {
                "at": entries.codes[row].tolist(),
                "cell": int(cell_ids[row]),
                "data": int(data_ids[row]),
                "counts": [item.counts[name] for name in ("failed", "pending", "not_applicable")],
                "done": item.counts["done"],
                "promise": _promise(entries, row, metrics),
                "values": [],
                "differences": [[] for _ in paired],
            }
        records[row]["values"].append(_numbers(item.estimate))
    for number, each in enumerate(paired):
        for item in each.items:
            records[int(item.rows[0])]["differences"][number].append(_numbers(item.estimate))
    methods = entries.levels["method"]
    styles = method_styles(entries.cube)
    return {
        "factors": [
            {
                "name": name,
                "levels": [level_text(level) for level in levels],
                "numeric": all(type(level) in (int, float) for level in levels),
            }
            for name, levels in entries.levels.items()
        ],
        "metrics": metrics,
        "rates": [entries.is_rate(metric) for metric in metrics],
        "baselines": [each.baseline for each in paired],
        "styles": [vars(styles[method]) for method in methods],
        "rows": list(records.values()),
    }


def _promise(entries: Entries, row: int, metrics: list[str]) -> dict[str, Any] | None:
    """Which of the metrics is the error rate of the row's method, and its level if it has one."""
    level = entries.setting("level", row)
    if entries.setting("cleaner", row) == "none" or type(level) not in (int, float):
        level = None
    metric = _CONTROLLED.get(str(entries.setting("correction", row)), "fdp")
    if metric == "any_false" and metric not in metrics:
        # The FDR is at most the family-wise rate, so an excess of it still shows a broken promise.
        metric = "fdp"
    if metric in metrics:
        return {"metric": metrics.index(metric), "level": level}
    others = [name for name in ("fdp", "any_false") if name in metrics]
    return {"metric": metrics.index(others[0]), "level": None} if others else None


def _numbers(estimate: Estimate) -> list[float | None]:
    """Rounded to keep the page small, yet finely enough for an interval far from 0."""
    size = abs(estimate.mean / estimate.mcse) if estimate.mcse else 0
    digits = 6 + (max(int(math.log10(size)) - 2, 0) if 1 < size < math.inf else 0)
    values = (estimate.mean, estimate.mcse, estimate.low, estimate.high)
    return [*(float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in values), estimate.n]
