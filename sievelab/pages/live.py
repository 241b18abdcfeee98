"""The results that the live page shows, as far as they are saved."""

from typing import Any

from sievelab.analysis.stats.summary import bare_results, mean_results
from sievelab.pages.explorer.choice import first_x
from sievelab.pages.reading import Reading
from sievelab.pages.sheets import sheet


def live_results(reading: Reading, metric: str, x: str) -> dict[str, Any]:
    """One metric in each cell, in the order of the entries' rows, and against the axis `x`.

    A name that the study lacks, as from an earlier run's address, gives way to the default.
    """
    entries = reading.entries
    metric = metric if metric in reading.outline["metrics"] else entries.metrics()[0]
    axes = entries.varying_axes()
    x = x if x in axes else first_x(entries)
    cells = mean_results(entries, metric)
    pool = [name for name in axes if name != x]
    curves = bare_results(entries, metric, pool) if pool else cells
    return {
        "outline": reading.outline,
        "metric": metric,
        "x": x,
        "cells": sheet(entries, cells),
        "curves": sheet(entries, curves),
        "remarks": list(dict.fromkeys(curves.remarks + cells.remarks)),
        "cautions": cells.gaps,
        "problems": reading.problems,
    }
