"""The best method in each group of cells, and whether its lead is more than noise."""

import math
from dataclasses import dataclass, field, replace

from sievelab.analysis.query.coverage import cells_with_results
from sievelab.analysis.query.declared import Best
from sievelab.analysis.query.entries import Entries, Labels
from sievelab.analysis.stats.pairing import differences, distinct_pairs, rows_beside
from sievelab.analysis.stats.promises import promise_of
from sievelab.analysis.stats.ranking import exceeds_level
from sievelab.analysis.stats.summary import Results
from sievelab.core.arrays import Indices
from sievelab.stats.uncertainty import Estimate

KEY = (
    "≈ marks a lead over the next method of under two standard errors, and ! a method whose error "
    "rate there exceeds its nominal rate by over two; one with none is not judged. A method that "
    "lacks some of a tile's cells cannot win against one that has them all."
)


@dataclass(frozen=True)
class Winner:
    """`lead` is its paired difference from `runner_up`, on the cells that both have."""

    labels: Labels
    method: str
    rows: Indices
    estimate: Estimate
    runner_up: str | None
    lead: Estimate = field(default_factory=Estimate)
    is_clear: bool = True
    exceeds: bool = False

    @property
    def marks(self) -> str:
        """As `KEY` explains them."""
        return "≈" * (not self.is_clear) + "!" * self.exceeds


def winners(entries: Entries, means: Results, best: Best) -> list[Winner]:
    """Given one metric's means, for each of their groups of cells in which a method has one."""
    sign, metric = 1 if best == "highest" else -1, means.items[0].labels["metric"]
    rivals: dict[tuple[object, ...], list[Winner]] = {}
    for item in means.items:
        if not math.isnan(item.estimate.mean):
            labels = {name: item.labels[name] for name in means.factors[:-1]}
            rival = Winner(labels, item.labels["method"], item.rows, item.estimate, None)
            rivals.setdefault(tuple(labels.values()), []).append(rival)
    found = []
    for group in rivals.values():
        complete = _complete(entries, group)
        first, *others = sorted(complete or group, key=lambda rival: -sign * rival.estimate.mean)
        runner_up = others[0].method if others else None
        found.append(replace(first, runner_up=runner_up, is_clear=bool(complete)))
    return _with_excesses(entries, _with_leads(entries, metric, found, sign))


def _complete(entries: Entries, rivals: list[Winner]) -> list[Winner]:
    """Those that have every cell. A mean over easier cells would win unfairly."""
    cells = [cells_with_results(entries, rival.rows, entries.factors[:-1]) for rival in rivals]
    every = set().union(*cells)
    return [rival for rival, own in zip(rivals, cells, strict=True) if own == every]


def _with_leads(entries: Entries, metric: str, found: list[Winner], sign: int) -> list[Winner]:
    next_method = entries.codes[:, -1].copy()
    for winner in found:
        if winner.runner_up is not None:
            next_method[winner.rows] = entries.levels["method"].index(winner.runner_up)
    partner = rows_beside(entries, entries.planned, next_method)
    shared = {}
    for number, winner in enumerate(found):
        rows = winner.rows[partner[winner.rows] >= 0]
        if winner.runner_up is not None and rows.size:
            shared[number] = distinct_pairs(entries, rows, partner)
    leads = dict(
        zip(shared, differences(entries, metric, [*shared.values()], partner), strict=True)
    )
    judged = []
    for number, winner in enumerate(found):
        lead = leads.get(number, Estimate())
        is_clear = winner.runner_up is None or sign * lead.mean > 2 * lead.mcse
        judged.append(replace(winner, lead=lead, is_clear=is_clear and winner.is_clear))
    return judged


def _with_excesses(entries: Entries, found: list[Winner]) -> list[Winner]:
    """A winner is judged where its cells have one promise, since their rates are pooled."""
    metrics, judged = entries.metrics(), list(found)
    levels: dict[str, dict[int, float]] = {}
    for number, winner in enumerate(found):
        promise, *others = {promise_of(entries, row, metrics) for row in winner.rows.tolist()}
        if promise and promise.level is not None and not others:
            levels.setdefault(promise.metric, {})[number] = promise.level
    for metric, by_winner in levels.items():
        groups = [entries.distinct(found[number].rows) for number in by_winner]
        for number, rate in zip(by_winner, entries.estimates(metric, groups), strict=True):
            judged[number] = replace(found[number], exceeds=exceeds_level(rate, by_winner[number]))
    return judged
