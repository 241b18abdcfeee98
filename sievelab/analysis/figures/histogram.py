"""The distribution of a metric over the replicates."""

from typing import TYPE_CHECKING

import numpy as np

from sievelab.analysis.plotting.view import View
from sievelab.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(view: View, *, metrics: list[str], bins: int = 20) -> "Figure":
    """The share of replicates in each bin. All panels of a metric use the same bins."""
    if not 1 <= bins <= 1000:
        raise InputError(f"'bins' must be from 1 to 1000, not {bins}.")
    entries, metrics = view.entries, view.metrics(metrics)
    canvas = view.canvas(metrics)
    for metric in metrics:
        every = entries.values(metric, entries.planned)
        edges = np.histogram_bin_edges(every[np.isfinite(every)], bins)
        for trace in (trace for trace in canvas.traces if trace.metric == metric):
            values = entries.values(metric, trace.rows)
            if values.size:
                shares = np.histogram(values, edges)[0] / values.size
                line = trace.style.line()
                trace.axes.stairs(shares, edges, fill=True, color=line["color"], alpha=0.15)
                trace.axes.stairs(
                    shares, edges, label=trace.name, color=line["color"], ls=line["linestyle"]
                )
    return canvas.finish(None, "share of replicates")
