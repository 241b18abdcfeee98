"""All the numbers of a report."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import FEW_ESTIMANDS, HEADLINES
from sievelab.analysis.report.comparisons import comparisons
from sievelab.analysis.report.findings import Finding, findings
from sievelab.analysis.report.performance import Performance, performance_section
from sievelab.analysis.stats.promises import ErrorRate, error_rates
from sievelab.analysis.stats.summary import Results, bare_results, mean_results
from sievelab.analysis.tables.study import StudyTable, study_tables
from sievelab.analysis.verdicts.verify import Verdicts, judge

# What the poolings that keep two or more axes may cost: estimates, and values gone through.
_MOST_ESTIMATES, _MOST_VALUES = 5000, 100e6


@dataclass(frozen=True)
class Contents:
    """A page cannot compute, so each pooling that its filters can show is made beforehand.

    Attributes
    ----------
    cells : the means in each cell
    paired : the differences in each cell, for each baseline on offer; the default first
    pooled : means and differences, each pooled over some of the axes
    performance : for a study of estimators, its measures
    skipped : a note on each of the study's tables that the cube has nothing for
    """

    entries: Entries
    cells: Results
    paired: list[Results]
    pooled: list[Results]
    rates: list[ErrorRate]
    findings: list[Finding]
    tables: list[StudyTable]
    skipped: list[str]
    verdicts: Verdicts
    performance: Performance | None = None


def gather(entries: Entries, baseline: str | None) -> Contents:
    """Compute them."""
    if baseline in entries.levels["method"]:
        entries.set_baseline(baseline)
    metrics = entries.metrics_and_seconds(HEADLINES, FEW_ESTIMANDS)
    cells, rates = mean_results(entries, metrics), error_rates(entries)
    paired, axes = comparisons(entries, baseline, rates), entries.varying_axes()
    means, pooled = {tuple(axes): cells}, []
    for kept in _axes_to_keep(entries, len(metrics) * (1 + len(paired))):
        pool = [name for name in axes if name not in kept]
        means[kept] = bare_results(entries, metrics, pool)
        pooled += [means[kept], *(bare_results(entries, None, pool, x.baseline) for x in paired)]
    found = findings(entries, rates, means[()], {name: means[name,] for name in axes})
    tables, skipped = study_tables(entries.cube)
    last = (tables, skipped, judge(entries), performance_section(entries))
    return Contents(entries, cells, paired, pooled, rates, found, *last)


def _axes_to_keep(entries: Entries, estimates_a_group: int) -> list[tuple[str, ...]]:
    """No axis, each one alone, and then all pairs, all triples and so on while that is cheap."""
    axes, n_groups = entries.varying_axes(), 0
    chosen: list[tuple[str, ...]] = []
    for size in range(len(axes)):
        sets = list(combinations(axes, size))
        if size > 1:
            n_values = (len(chosen) + len(sets)) * entries.status.size * estimates_a_group
            if n_values > _MOST_VALUES or len(sets) > _MOST_ESTIMATES / estimates_a_group:
                break
            n_groups += sum(_count_groups(entries, kept) for kept in sets)
            if n_groups * estimates_a_group > _MOST_ESTIMATES:
                break
        chosen += sets
    return chosen


def _count_groups(entries: Entries, kept: tuple[str, ...]) -> int:
    places = [entries.factors.index(name) for name in (*kept, "method")]
    return len(np.unique(entries.codes[:, places], axis=0))
