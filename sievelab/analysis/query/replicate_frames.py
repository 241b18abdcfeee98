"""The done replicates of one cell and method, as a DataFrame."""

from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import metric_name
from sievelab.analysis.query.slicing import Names
from sievelab.core.arrays import Floats

MOST_ESTIMANDS = 20
_ALWAYS = ("estimate", "se", "truth")
# The fields of `Estimates` that have a column only where some fit gives them.
_IF_GIVEN = {"df": "df", "lower": "lower", "upper": "upper", "pvalue": "p_value"}


class ReplicateFrames:
    """Every row has the same columns. A metric keeps its name, and a factor yields as `grid.X`."""

    def __init__(self, entries: Entries, metrics: Names = None) -> None:
        self._entries = entries
        names = entries.metrics(metrics)
        if not metrics:
            names = [name for name in names if name in entries.cube]
        self._values: dict[str, Floats] = {}
        for name in names:
            parts = ("_numerator", "_denominator") if entries.kind(name) == "ratio" else ()
            self._values |= {name + x: entries.read(name + x) for x in ("", *parts)}
        for name, values in _estimates(entries).items():
            self._values.setdefault(name, values)

    def of_row(self, row: int) -> pd.DataFrame:
        """The factors, `method`, `replicate`, the metrics and the estimates."""
        done = self._entries.done[row]
        columns: dict[str, Any] = {
            f"grid.{name}" if name in self._values else name: level
            for name, level in self._entries.labels(row).items()
        }
        columns["replicate"] = np.array(self._entries.replicates)[done]
        columns |= {name: values[row, done].astype(float) for name, values in self._values.items()}
        return pd.DataFrame(columns)


def _estimates(entries: Entries) -> dict[str, Floats]:
    """As `estimate[slope]`, and with one estimand as `estimate` too. None of very many."""
    estimands = entries.estimation.estimands
    found: dict[str, Floats] = {}
    for estimand in estimands if len(estimands) <= MOST_ESTIMANDS else ():
        given = entries.estimation.scores(estimand).given
        own = {name: getattr(given, name) for name in _ALWAYS}
        for field, name in _IF_GIVEN.items():
            if not np.isnan(getattr(given, field)).all():
                own[name] = getattr(given, field)
        found |= own if len(estimands) == 1 else {}
        found |= {metric_name(name, estimand): values for name, values in own.items()}
    return found
