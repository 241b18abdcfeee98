"""Methods ranked by one metric, with those that hold an error rate at their level first."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from sievelab.analysis.query.coverage import describe_missing, missing_cells
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import Ranking
from sievelab.analysis.stats.pairing import rows_beside
from sievelab.analysis.stats.summary import paired_results
from sievelab.core.arrays import Indices
from sievelab.core.metric import SCALAR_KINDS
from sievelab.stats.uncertainty import Estimate

OUT_OF_REACH = "out_of_reach"
_USUAL_LEVEL = 0.05
_FEWEST_REPLICATES = 10


def exceeds_level(rate: Estimate, level: float) -> bool:
    """Whether an error rate is above its level by over two standard errors."""
    return rate.mean > level + 2 * rate.mcse


@dataclass(frozen=True)
class Outcome:
    """One method in one cell. Without an error rate to hold, `error` is unknown."""

    error: Estimate
    score: Estimate
    level: float
    replicates: int
    is_out_of_reach: bool = False

    @property
    def exceeds(self) -> bool:
        return exceeds_level(self.error, self.level)


@dataclass(frozen=True)
class Standing:
    """One method over all cells. `outcomes` is keyed by the cell's levels.

    `n_missing` counts the cells in which only other methods have results. `rank` is None for a
    method that is not ranked.
    """

    method: str
    outcomes: dict[tuple[Any, ...], Outcome]
    score: Estimate
    agreement: Estimate
    seconds: float
    n_missing: int = 0
    rank: int | None = None

    @property
    def n_exceeded(self) -> int:
        """The number of cells in which it exceeds its level."""
        return sum(outcome.exceeds for outcome in self.outcomes.values())

    @property
    def n_out_of_reach(self) -> int:
        """The number of cells with fewer true variables than it must select at once."""
        return sum(outcome.is_out_of_reach for outcome in self.outcomes.values())

    @property
    def replicates(self) -> str:
        """The number of replicates in a cell, or its range."""
        counts = [outcome.replicates for outcome in self.outcomes.values()] + [0] * self.n_missing
        return "–".join(map(str, sorted({min(counts), max(counts)})))

    @property
    def is_ranked(self) -> bool:
        """Whether it holds its level everywhere, in enough replicates to show it."""
        fewest = min(outcome.replicates for outcome in self.outcomes.values())
        return fewest >= _FEWEST_REPLICATES and not self.n_exceeded and not self.n_missing


def standings(entries: Entries, ranking: Ranking) -> list[Standing]:
    """Every method that has results: the ranked ones first, and each part by its score.

    Those that lack cells come last, since their score does not compare.
    """
    needed = [ranking.error_rate] * ranking.has_error_rate + [ranking.rank_by]
    if any(entries.kind(metric) not in SCALAR_KINDS for metric in needed):
        raise NothingToShow(f"a ranking needs the metrics {' and '.join(needed)}")
    finished = np.flatnonzero(entries.done.any(axis=1))
    if not finished.size:
        raise NothingToShow("none of its replicates is done")
    # Times compare only on the data sets that every method has fitted.
    common = entries.done[finished].all(axis=0)
    seconds = entries.read("seconds")[:, common]
    missing, found = missing_cells(entries), []
    for labels, rows in entries.groups(["method"], finished):
        rows, n_missing = entries.distinct(rows), len(missing.get(labels["method"], ()))
        cells = entries.groups(entries.factors[:-1], rows)
        standing = Standing(
            labels["method"],
            {tuple(cell.values()): _outcome(entries, own, ranking) for cell, own in cells},
            entries.estimate(ranking.rank_by, rows),
            entries.estimate("agreement", rows) if entries.kind("agreement") else Estimate(),
            float(seconds[rows].mean()) if common.any() and not n_missing else math.nan,
            n_missing,
        )
        found.append(standing)
    sign = -1 if ranking.best == "highest" else 1

    def place(each: Standing) -> tuple[bool, bool, float]:
        shortfall = np.nan_to_num(sign * each.score.mean, nan=np.inf)
        return not each.is_ranked, each.n_missing > 0, shortfall

    found.sort(key=place)
    ranked = [each.method for each in found if each.is_ranked]
    ranks = dict(zip(ranked, _shared_ranks(entries, ranked, ranking.rank_by, sign), strict=True))
    return [replace(each, rank=ranks.get(each.method)) for each in found]


def _shared_ranks(entries: Entries, ordered: list[str], metric: str, sign: int) -> list[int]:
    """A new rank starts only where every method above beats every method from there on.

    So two methods within two standard errors always share a rank, and with them any between.
    """
    beats = set()
    for baseline in ordered[1:]:
        for item in paired_results(entries, baseline, [metric], "all").items:
            if -sign * item.estimate.mean > 2 * item.estimate.mcse:
                beats.add((item.labels["method"], baseline))
    ranks: list[int] = []
    for place in range(len(ordered)):
        is_clear = beats.issuperset(product(ordered[:place], ordered[place:]))
        ranks.append(place + 1 if is_clear else ranks[-1])
    return ranks


def ranking_notes(entries: Entries, ranking: Ranking) -> list[str]:
    """The rule, and which methods it leaves unranked because they lack cells."""
    who = f"Methods with {_FEWEST_REPLICATES} or more replicates a cell"
    if ranking.has_error_rate:
        who = (
            f"A method exceeds its nominal rate in a cell where its {ranking.error_name} is above "
            f"that by over two standard errors. Methods that never do, in {_FEWEST_REPLICATES} or "
            "more replicates a cell,"
        )
    rule = (
        f"{who} are ranked by their mean {ranking.rank_by}. Those whose paired difference is "
        "within two standard errors share a rank."
    )
    finished = np.flatnonzero(entries.done.any(axis=1)).tolist()
    if ranking.has_error_rate and any(entries.setting("level", row) is None for row in finished):
        rule += f" A method with no nominal rate is held to the others', or to {_USUAL_LEVEL:.0%}."
    if not (missing := missing_cells(entries)):
        return [rule]
    reasons = describe_missing(entries, missing)
    return [rule, f"Not ranked, for lack of cells that other methods have: {reasons}."]


def _outcome(entries: Entries, rows: Indices, ranking: Ranking) -> Outcome:
    score = entries.estimate(ranking.rank_by, rows)
    cannot = bool(entries.kind(OUT_OF_REACH)) and entries.estimate(OUT_OF_REACH, rows).mean == 1
    if not ranking.has_error_rate:
        count = score.n or _fits_if_undefined(entries, rows, ranking.rank_by)
        return Outcome(Estimate(), score, math.nan, count, cannot)
    error = entries.estimate(ranking.error_rate, rows)
    return Outcome(error, score, _level(entries, rows[0]), error.n, cannot)


def _fits_if_undefined(entries: Entries, rows: Indices, metric: str) -> int:
    """A cell in which no method has a score, as without true variables, counts against none."""
    methods = np.arange(len(entries.levels["method"]))
    beside = rows_beside(entries, rows[:1].repeat(len(methods)), methods)
    return 0 if entries.values(metric, beside[beside >= 0]).size else int(entries.done[rows].sum())


def _level(entries: Entries, row: int) -> float:
    """The method's own level. One without is held to the others', if they agree on one there."""
    cell = entries.labels(row)
    beside = [cell | {"method": method} for method in entries.levels["method"]]
    others = {entries.setting_at("level", labels) for labels in beside} - {None}
    return entries.setting("level", row) or (others.pop() if len(others) == 1 else _USUAL_LEVEL)
