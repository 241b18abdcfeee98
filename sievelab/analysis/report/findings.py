"""What a study found: the ranking, the levels that were held, and the factors that matter."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sievelab.analysis.query.coverage import cells_with_results
from sievelab.analysis.query.declared import declared_best
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import Ranking, TableSpec, entries_of, read_table
from sievelab.analysis.stats.promises import ErrorRate
from sievelab.analysis.stats.summary import Result, Results
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import Table
from sievelab.analysis.tables.standings import ranking_table
from sievelab.core.levels import describe, level_text
from sievelab.stats.rounding import with_error

_FACTORS_A_METRIC = 3
_LEVEL_RULE = (
    "A method's nominal rate is the error rate that it is to hold. It exceeds that where its error "
    "rate is above it by over two standard errors. One that is exactly at its nominal rate does so "
    "by chance in about one cell in forty. The ranking holds a method with none of its own to that "
    "of the others. The worst cell is the one furthest above it."
)


@dataclass(frozen=True)
class Finding:
    """A sentence, and the table that bears it out."""

    name: str
    sentence: str
    table: Table


def findings(
    entries: Entries, rates: list[ErrorRate], overall: Results, by_axis: Mapping[str, Results]
) -> list[Finding]:
    """`overall` is pooled over all axes, and each of `by_axis` over all but one."""
    if not entries.done.any():
        return []
    found = [
        _ranking(entries, rates),
        _levels(entries, rates),
        _means(entries, overall),
        _factors(entries, by_axis),
    ]
    return [finding for finding in found if finding]


def _ranking(entries: Entries, rates: list[ErrorRate]) -> Finding | None:
    rule = _ranking_rule(entries, rates)
    if rule is None or len(entries.levels_in_use("method")) < 2:
        return None
    try:
        table, frame = ranking_table(entries, TableSpec(title="Ranking", **vars(rule)))
    except NothingToShow:
        return None
    firsts, scores = list(frame["method"][frame["rank"].isin([1])]), frame[rule.rank_by]
    among = ", among the methods that hold their nominal rate" * rule.has_error_rate
    if rates and not rule.has_error_rate:
        among = "; the ranking takes no account of false selections"
    if len(scores) > 1 and scores.nunique(dropna=False) == 1:
        sentence = f"All methods have the same {rule.rank_by}."
    elif not firsts:
        sentence = "No method is ranked: see the rule below the ranking."
    elif len(firsts) == 1:
        sentence = f"{firsts[0]} has the {rule.best} {rule.rank_by}{among}."
    else:
        sentence = f"{_listed(firsts)} share the first rank by {rule.rank_by}{among}."
    return Finding("ranking", sentence, _without_empty_columns(table))


def _ranking_rule(entries: Entries, rates: list[ErrorRate]) -> Ranking | None:
    """That of the study's first ranked table, or else by a metric that says which end is good."""
    attrs, metrics = entries.cube.attrs, entries.metrics()
    for entry in entries_of(attrs.get("config", {}), "tables").values():
        if (spec := read_table(entry)).ranked and spec.rank_by in metrics:
            return Ranking(rank_by=spec.rank_by, best=spec.best, error_rate=spec.error_rate)
    held = [rate.promise.metric for rate in rates if rate.promise.level is not None]
    error_rate = statistics.mode(held) if held else "none"
    error_metrics = {rate.promise.metric for rate in rates}
    for metric in sorted(metrics, key=lambda name: name != Ranking.rank_by):
        # Selecting nothing would win a ranking by an error rate.
        best = None if metric in error_metrics else declared_best(attrs, metric)
        if best and entries.values(metric, entries.planned).size:
            return Ranking(rank_by=metric, best=best, error_rate=error_rate)
    return None


def _without_empty_columns(table: Table) -> Table:
    kept = [0]
    for place in range(1, len(table.columns)):
        if any(row[place] not in ("", "–") for row in table.rows):
            kept.append(place)
    rows = [[row[place] for place in kept] for row in table.rows]
    return replace(table, columns=[table.columns[place] for place in kept], rows=rows)


def _levels(entries: Entries, rates: list[ErrorRate]) -> Finding | None:
    distinct = set(entries.distinct(entries.planned).tolist())
    by_method: dict[str, list[ErrorRate]] = {}
    for rate in rates:
        if rate.row in distinct and rate.estimate.n:
            by_method.setdefault(rate.labels["method"], []).append(rate)
    if not by_method:
        return None
    rows, holding, clauses = [], [], []
    for method, own in by_method.items():
        judged = [r for r in own if r.promise.level is not None and r.estimate.mcse >= 0]
        exceeded = [rate for rate in judged if rate.exceeds]
        worst = max(exceeded or own, key=lambda r: r.estimate.mean - (r.promise.level or 0))
        count = f"{len(exceeded):,} of {len(judged):,}"
        if exceeded:
            clauses.append(f"{method} exceeds its nominal rate in {count} cells")
        elif judged:
            holding.append(method)
        rows.append(
            [
                method,
                "; ".join(dict.fromkeys(str(rate.promise) for rate in own)),
                count if judged else "–",
                _where(entries, [rate for rate in rates if rate.labels["method"] == method]),
                with_error(worst.estimate.mean, worst.estimate.mcse),
                describe({name: worst.labels[name] for name in entries.varying_axes()}),
            ]
        )
    if holding:
        verb = "holds its nominal rate" if len(holding) == 1 else "hold their nominal rate"
        clauses.insert(0, f"{_listed(holding)} {verb} in every cell, within Monte Carlo error")
    columns = ["method", "to hold", "cells over it", "where", "rate", "in its worst cell"]
    title = "Error rates against their nominal rate"
    table = Table(columns, rows, title, [_LEVEL_RULE] * bool(clauses))
    sentence = "; ".join(clauses) or "No method can be judged against a nominal rate of its own"
    return Finding("levels", f"{sentence}.", _without_empty_columns(table))


def _where(entries: Entries, own: list[ErrorRate]) -> str:
    """The levels to which a method's excesses are confined, given its rate at every position."""
    if not (exceeded := [rate for rate in own if rate.exceeds]):
        return ""
    clauses = []
    for name in entries.varying_axes():
        levels = list(dict.fromkeys(rate.labels[name] for rate in exceeded))
        if len(levels) < len({rate.labels[name] for rate in own}):
            clauses.append(f"{name}={','.join(map(level_text, levels))}")
    return f"only at {' '.join(clauses)}" if clauses else "at every level"


def _means(entries: Entries, overall: Results) -> Finding:
    metrics = entries.metrics()
    items = [item for item in overall.items if item.labels["metric"] in metrics]
    table = pivot(replace(overall, items=items), TableSpec(title="Each method over all cells"))
    idle = []
    for item in items:
        if item.labels["metric"] == "n_selected" and item.estimate.mean == 0:
            idle.append(item.labels["method"])
    sentence = ""
    if len(idle) == len(entries.levels_in_use("method")):
        sentence = "No method selects anything, which holds any error rate and finds nothing."
    elif idle:
        sentence = f"Nothing is ever selected by {_listed(idle)}, which holds any error rate."
    return Finding("means", sentence, table)


@dataclass(frozen=True)
class _Swing:
    """A method's lowest and highest mean along one axis."""

    axis: str
    low: Result
    high: Result

    @property
    def size(self) -> float:
        return self.high.estimate.mean - self.low.estimate.mean

    @property
    def is_clear(self) -> bool:
        is_round_off = math.isclose(self.low.estimate.mean, self.high.estimate.mean)
        return self.low.estimate.high < self.high.estimate.low and not is_round_off

    def is_fair(self, entries: Entries) -> bool:
        """Whether its two ends are pooled over the same levels of the other axes."""
        others = [name for name in entries.varying_axes() if name != self.axis]
        low, high = (cells_with_results(entries, x.rows, others) for x in (self.low, self.high))
        return low == high

    def end(self, result: Result) -> list[str]:
        mean, mcse = result.estimate.mean, result.estimate.mcse
        return [with_error(mean, mcse), describe({self.axis: result.labels[self.axis]})]


def _factors(entries: Entries, by_axis: Mapping[str, Results]) -> Finding | None:
    if not by_axis:
        return None
    rows, clauses, confounded = [], [], set()
    for metric in entries.metrics():
        largest = []
        for axis, results in by_axis.items():
            swings = _swings(results, axis, metric)
            fair = [swing for swing in swings if swing.is_fair(entries)]
            if len(fair) < len(swings):
                confounded.add(axis)
            if clear := [swing for swing in fair if swing.is_clear]:
                largest.append(max(clear, key=lambda swing: swing.size))
        largest.sort(key=lambda swing: -swing.size)
        for swing in largest[:_FACTORS_A_METRIC]:
            ends = [*swing.end(swing.low), *swing.end(swing.high)]
            rows.append([metric, swing.axis, swing.low.labels["method"], *ends])
        if largest:
            clauses.append(f"{metric} moves most with {largest[0].axis}")
    note = (
        "For each metric, the factors along which some method's mean changes most, pooled over the "
        "other factors. A change counts only if the 95% intervals of its two ends do not meet."
    )
    columns = ["metric", "factor", "method", "from", "at", "to", "at"]
    sentence = "; ".join(clauses) or "No factor is seen to move a metric by more than its noise"
    if confounded:
        names = _listed([axis for axis in by_axis if axis in confounded])
        sentence += f". Along {names}, a change is left out where its two ends pool different cells"
    return Finding("factors", f"{sentence}.", Table(columns, rows, "Factors that matter", [note]))


def _swings(results: Results, axis: str, metric: str) -> list[_Swing]:
    curves: dict[str, list[Result]] = {}
    for item in results.items:
        if item.labels["metric"] == metric and math.isfinite(item.estimate.mean):
            curves.setdefault(item.labels["method"], []).append(item)
    swings = []
    for curve in curves.values():
        curve.sort(key=lambda item: item.estimate.mean)
        swings.append(_Swing(axis, curve[0], curve[-1]))
    return swings


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
