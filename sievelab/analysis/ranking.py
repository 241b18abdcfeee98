"""Methods ranked by sensitivity, with those that hold their false discovery rate first."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.coverage import describe_missing, missing_cells
from sievelab.analysis.entries import Entries, completeness_notes
from sievelab.analysis.render import Table
from sievelab.analysis.slicing import NothingToShow
from sievelab.arrays import Indices
from sievelab.metrics.uncertainty import Estimate

_USUAL_LEVEL = 0.05
_FEWEST_REPLICATES = 10
RULE = (
    "A method exceeds its level in a cell where its FDR is above it by over two standard errors. "
    f"Methods that never do, in {_FEWEST_REPLICATES} or more replicates a cell, are ranked by "
    "their mean sensitivity."
)


@dataclass(frozen=True)
class Outcome:
    """One method in one cell."""

    fdr: Estimate
    sensitivity: Estimate
    level: float

    @property
    def exceeds(self) -> bool:
        """Whether the FDR is above the level by over two standard errors."""
        return self.fdr.mean > self.level + 2 * self.fdr.mcse


@dataclass(frozen=True)
class Standing:
    """One method over all cells. `outcomes` is keyed by the cell's levels.

    `n_missing` counts the cells in which only other methods have results.
    """

    method: str
    outcomes: dict[tuple[Any, ...], Outcome]
    sensitivity: Estimate
    agreement: Estimate
    seconds: float
    n_missing: int = 0

    @property
    def n_exceeded(self) -> int:
        """The number of cells in which it exceeds its level."""
        return sum(outcome.exceeds for outcome in self.outcomes.values())

    @property
    def replicates(self) -> str:
        """The number of replicates in a cell, or its range."""
        counts = [outcome.fdr.n for outcome in self.outcomes.values()] + [0] * self.n_missing
        return "–".join(map(str, sorted({min(counts), max(counts)})))

    @property
    def is_ranked(self) -> bool:
        """Whether it holds its level everywhere, in enough replicates to show it."""
        fewest = min(outcome.fdr.n for outcome in self.outcomes.values())
        return fewest >= _FEWEST_REPLICATES and not self.n_exceeded and not self.n_missing


def standings(entries: Entries) -> list[Standing]:
    """Every method that has results: the ranked ones first, and each part by sensitivity.

    Those that lack cells come last, since their sensitivity does not compare.
    """
    if not (entries.kind("fdp") and entries.kind("sensitivity")):
        raise NothingToShow("a ranking needs the metrics fdp and sensitivity")
    finished = entries.planned[entries.done[entries.planned].any(axis=1)]
    if not finished.size:
        raise NothingToShow("none of its replicates is done")
    # Times compare only on the data sets that every method has fitted.
    common = entries.done[finished].all(axis=0)
    seconds = entries.read("seconds")[:, common]
    missing, found = missing_cells(entries), []
    for labels, rows in entries.groups(["method"], finished):
        rows, n_missing = entries.distinct(rows), len(missing.get(labels["method"], ()))
        standing = Standing(
            labels["method"],
            _outcomes(entries, rows),
            entries.estimate("sensitivity", rows),
            entries.estimate("agreement", rows) if entries.kind("agreement") else Estimate(),
            float(seconds[rows].mean()) if common.any() and not n_missing else math.nan,
            n_missing,
        )
        found.append(standing)
    return sorted(
        found, key=lambda s: (not s.is_ranked, s.n_missing > 0, -np.nan_to_num(s.sensitivity.mean))
    )


def ranking_notes(entries: Entries) -> list[str]:
    """The rule, and which methods it leaves unranked because they lack cells."""
    if not (missing := missing_cells(entries)):
        return [RULE]
    reasons = describe_missing(entries, missing)
    return [RULE, f"Not ranked, for lack of cells that other methods have: {reasons}."]


def ranking_table(
    entries: Entries, title: str, labels: Mapping[Any, Any]
) -> tuple[Table, pd.DataFrame]:
    """The standings laid out for reading, and as a frame of plain numbers."""
    found = standings(entries)
    records, rows = [], []
    for place, each in enumerate(found, start=1):
        rank = place if each.is_ranked else None
        fdrs = [outcome.fdr for outcome in each.outcomes.values()]
        worst = max(fdrs, key=lambda fdr: fdr.mean)
        time = each.seconds / found[0].seconds if found[0].seconds else math.nan
        estimates = {"sensitivity": each.sensitivity, "highest_fdr": worst}
        estimates["agreement"] = each.agreement
        record: dict[str, Any] = {"rank": rank, "method": each.method, "cells": len(fdrs)}
        record |= {"cells_over_level": each.n_exceeded, "relative_time": time}
        for name, estimate in estimates.items():
            record |= {name: estimate.mean, f"{name}_mcse": estimate.mcse, f"{name}_n": estimate.n}
        records.append(record | {"cells_missing": each.n_missing})
        rows.append(
            [
                str(rank or "–"),
                str(labels.get(each.method, each.method)),
                f"{each.n_exceeded} of {len(fdrs)}",
                *map(_percent, estimates.values()),
                "–" if math.isnan(time) else f"{float(f'{time:.2g}'):g}",
                each.replicates,
            ]
        )
    columns = ["rank", "method", "over level", "sensitivity (%)", "highest FDR (%)"]
    columns += ["agreement (%)", "time", "replicates"]
    notes = [
        *ranking_notes(entries),
        "Mean ± Monte Carlo standard error. Time is a multiple of the first method's.",
        *completeness_notes(entries.counts()),
    ]
    frame = pd.DataFrame(records).astype({"rank": "Int64"})
    return Table(columns, rows, title, notes), frame


def _outcomes(entries: Entries, rows: Indices) -> dict[tuple[Any, ...], Outcome]:
    return {
        tuple(labels.values()): Outcome(
            entries.estimate("fdp", cell),
            entries.estimate("sensitivity", cell),
            entries.setting("level", cell[0]) or _USUAL_LEVEL,
        )
        for labels, cell in entries.groups(entries.factors[:-1], rows)
    }


def _percent(estimate: Estimate) -> str:
    if math.isnan(estimate.mean):
        return "–"
    error = "?" if math.isnan(estimate.mcse) else f"{100 * estimate.mcse:.1f}"
    return f"{100 * estimate.mean:.1f} ± {error}"
