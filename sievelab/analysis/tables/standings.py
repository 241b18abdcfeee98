"""A ranking of methods as a table."""

import math
from typing import Any

import pandas as pd

from sievelab.analysis.query.entries import Entries, completeness_notes
from sievelab.analysis.spec import TableSpec
from sievelab.analysis.stats.ranking import OUT_OF_REACH, ranking_notes, standings
from sievelab.analysis.stats.summary import rates
from sievelab.analysis.tables.render import Table
from sievelab.stats.rounding import with_error

_OUT_OF_REACH_NOTE = (
    "Out of reach: cells with fewer true variables than the method must select at once. They count "
    "in its mean."
)


def ranking_table(entries: Entries, spec: TableSpec) -> tuple[Table, pd.DataFrame]:
    """The standings laid out for reading, and as a frame of plain numbers."""
    found, records = standings(entries, spec), []
    for each in found:
        worst = max((cell.error for cell in each.outcomes.values()), key=lambda rate: rate.mean)
        time = each.seconds / found[0].seconds if found[0].seconds else math.nan
        estimates = {spec.rank_by: each.score, _highest(spec): worst, "agreement": each.agreement}
        record: dict[str, Any] = {"rank": each.rank, "method": each.method}
        record |= {"cells": len(each.outcomes), "cells_over_level": each.n_exceeded}
        record |= {"relative_time": time}
        for name, estimate in estimates.items():
            record |= {name: estimate.mean, f"{name}_mcse": estimate.mcse, f"{name}_n": estimate.n}
        record["cells_missing"] = each.n_missing
        if entries.kind(OUT_OF_REACH):
            record["cells_out_of_reach"] = each.n_out_of_reach
        records.append(record)
    frame = pd.DataFrame(records).astype({"rank": "Int64"})
    shown = ranking_columns(frame, spec, spec.rank_by in rates(entries))
    shown["replicates"] = [each.replicates for each in found]
    notes = [
        *ranking_notes(entries, spec),
        *[_OUT_OF_REACH_NOTE] * ("out of reach" in shown),
        "Mean ± Monte Carlo standard error. Time is a multiple of the first method's.",
        *completeness_notes(entries.counts()),
    ]
    rows = [list(row) for row in zip(*shown.values(), strict=True)]
    return Table(list(shown), rows, spec.title, notes), frame


def ranking_columns(frame: pd.DataFrame, spec: TableSpec, is_rate: bool) -> dict[str, list[str]]:
    """The text of a frame of standings, by heading."""

    def cells(name: str) -> list[str]:
        return [f"{count} of {n}" for count, n in zip(frame[name], frame["cells"], strict=True)]

    def estimates(name: str, is_rate: bool = True) -> list[str]:
        pairs = zip(frame[name], frame[f"{name}_mcse"], strict=True)
        return [_with_error(mean, mcse, is_rate) for mean, mcse in pairs]

    shown = {
        "rank": ["–" if pd.isna(rank) else str(int(rank)) for rank in frame["rank"]],
        "method": [str(spec.labels.get(method, method)) for method in frame["method"]],
    }
    if spec.has_error_rate:
        shown["over nominal"] = cells("cells_over_level")
    if "cells_out_of_reach" in frame and frame["cells_out_of_reach"].any():
        shown["out of reach"] = cells("cells_out_of_reach")
    shown[spec.rank_by + " (%)" * is_rate] = estimates(spec.rank_by, is_rate)
    if spec.has_error_rate:
        shown[f"highest {spec.error_name} (%)"] = estimates(_highest(spec))
        shown["agreement (%)"] = estimates("agreement")
    times = frame["relative_time"]
    return shown | {"time": ["–" if math.isnan(x) else f"{float(f'{x:.2g}'):g}" for x in times]}


def _highest(spec: TableSpec) -> str:
    return f"highest_{spec.error_name.lower().replace(' ', '_')}"


def _with_error(mean: float, mcse: float, is_rate: bool) -> str:
    if not is_rate or math.isnan(mean):
        return with_error(mean, mcse, exact_digits=3)
    error = "?" if math.isnan(mcse) else f"{100 * mcse:.1f}"
    return f"{100 * mean:.1f} ± {error}"
