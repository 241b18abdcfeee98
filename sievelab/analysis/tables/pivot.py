"""Results laid out for reading: rows by columns, each cell a mean with its standard error."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from sievelab.analysis.spec import TableSpec
from sievelab.analysis.stats.summary import Result, Results
from sievelab.analysis.tables.render import Table
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import describe, level_key, level_text
from sievelab.stats.rounding import error_text, shared_decimals, suits, to_error

if TYPE_CHECKING:  # since it brings in Hydra, which a summary does not need
    from sievelab.analysis.stats.published import Published


def pivot(results: Results, spec: TableSpec, published: Sequence[Published | None] = ()) -> Table:
    """Lay results out by `spec`. `published`, if given, has one entry for each result."""
    items = results.items
    levels = {
        name: list(dict.fromkeys(item.labels[name] for item in items))
        for name in [*results.factors, "metric"]
    }
    rows, columns = _arrange(spec, levels, is_difference=results.baseline is not None)
    formats = {name: _NumberFormat(name, spec, results) for name in levels["metric"]}
    cells: dict[tuple[Any, ...], dict[tuple[Any, ...], str]] = {}
    members: dict[tuple[Any, ...], list[Result]] = {}
    for item, paper in zip(items, published or [None] * len(items), strict=True):
        row, column = tuple(map(item.labels.get, rows)), tuple(map(item.labels.get, columns))
        cells.setdefault(row, {})[column] = formats[item.labels["metric"]].cell(item, paper)
        members.setdefault(row, []).append(item)
    row_keys = _in_order(list(cells), rows, levels)
    column_keys = _in_order(list({key for row in cells.values() for key in row}), columns, levels)

    @functools.cache
    def text(name: str, level: Any, *, alone: bool = False) -> str:
        shown = shown_level(spec.labels, name, level, with_factor=alone)
        return f"{shown} (%)" if name == "metric" and formats[level].percent else shown

    tallies: dict[str, Callable[[Result], Mapping[Any, int]]] = {}
    if results.counts["failed"]:
        tallies["failed"] = attrgetter("failures")
    for why in sorted(results.lacked()):
        tallies[why.replace("_", " ")] = functools.partial(_lacking, why)
    if any(item.warned for item in items):
        tallies["warned"] = attrgetter("warned")
    body = [
        [
            *map(text, rows, key),
            *(cells[key].get(column, "") for column in column_keys),
            _count_range(members[key]),
            *(_total(map(tally, members[key])) for tally in tallies.values()),
        ]
        for key in row_keys
    ]
    lone_column = "mean" if results.baseline is None else "difference"
    heads = [
        [text(*pair, alone=True) for pair in zip(columns, key, strict=True)] or [lone_column]
        for key in column_keys
    ]
    left, right = [str(spec.labels.get(name, name)) for name in rows], ["replicates", *tallies]
    groups = [""] * len(left) + [", ".join(head[:-1]) for head in heads] + [""] * len(right)
    fixed = {name: each[0] for name, each in levels.items() if name not in (*rows, *columns)}
    notes = [_legend(results, published), *([f"At {describe(fixed)}."] if fixed else [])]
    typed = {name: {level: level_text(level) for level in levels[name]} for name in levels}
    return Table(
        [*left, *(head[-1] for head in heads), *right],
        body,
        spec.title,
        [*notes, *results.notes()],
        groups if any(groups) else (),
        row_levels=[_typed(rows, key, typed) for key in row_keys],
        column_levels=[{}] * len(rows) + [_typed(columns, key, typed) for key in column_keys],
    )


def shown_level(labels: Mapping[Any, Any], factor: str, level: Any, *, with_factor: bool) -> str:
    """A level's text. `with_factor` names the factor too, where the level alone says little."""
    for key, label in labels.items():
        if level_key(key) == level_key(level):
            return str(label)
    if with_factor and factor not in ("design", "method", "metric"):
        return f"{labels.get(factor, factor)} = {level_text(level)}"
    return level_text(level)


class _NumberFormat:
    """How one metric is written: one scale, and the same digits in all cells that they suit."""

    def __init__(self, metric: str, spec: TableSpec, results: Results) -> None:
        self.percent = spec.percent if isinstance(spec.percent, bool) else metric in spec.percent
        self.scale = 100 if self.percent else 1
        self.is_difference = results.baseline is not None
        self.digits = 1 if spec.digits is None and self.percent else spec.digits
        self.is_chosen = spec.digits is not None
        if self.digits is None:
            own = [item.estimate for item in results.items if item.labels["metric"] == metric]
            self.digits = shared_decimals((estimate.mean, estimate.mcse) for estimate in own)

    def cell(self, result: Result, published: Published | None) -> str:
        estimate, counts = result.estimate, result.counts
        mean, mcse = estimate.mean, estimate.mcse
        if math.isnan(mean):
            text = "n/a" if counts["not_applicable"] and not estimate.n else "–"
        else:
            shares = self._shares_digits(mean, mcse)
            if shares:
                error = self._number(mcse, mean, mcse, shares)
            else:
                error = error_text(mean * self.scale, mcse * self.scale)
            text = f"{self._number(mean, mean, mcse, shares)} ± {error}"
            if self.is_difference:
                low = self._number(estimate.low, mean, mcse, shares)
                text += f" ({low}, {self._number(estimate.high, mean, mcse, shares)})"
        if published is None:
            return text
        value = published.value
        return f"{text} [{self._number(value, value, 0, self._shares_digits(value, 0))}]"

    def _number(self, value: float, mean: float, mcse: float, shares_digits: bool) -> str:
        """A number that goes with the estimate `mean` ± `mcse`."""
        if math.isnan(value):
            return "?"
        if shares_digits:
            return f"{value * self.scale:z.{self.digits}f}"
        return to_error(value * self.scale, mean * self.scale, mcse * self.scale)

    def _shares_digits(self, mean: float, mcse: float) -> bool:
        if self.percent and not self.is_chosen:  # as papers print them, unless a rate would vanish
            return not 0 < abs(mean) * self.scale < 0.05
        return self.digits is not None and (self.is_chosen or suits(self.digits, mean, mcse))


def _arrange(
    spec: TableSpec, levels: dict[str, list[Any]], *, is_difference: bool
) -> tuple[list[str], list[str]]:
    """The factors of the rows and of the columns. Any other that varies joins the rows."""
    asked = [*spec.rows, *spec.columns]
    for name in asked:
        check_choice("factor for rows or columns", name, levels)
        if asked.count(name) > 1:
            raise InputError(f"Name '{name}' only once among the rows and columns.")
    columns = spec.columns or ([] if "metric" in asked or is_difference else ["metric"])
    others = [
        name
        for name in levels
        if name not in (*asked, *columns)
        and (len(levels[name]) > 1 or name in ("method", "metric"))
    ]
    last = [name for name in others if name in ("method", "metric")]
    return [*(name for name in others if name not in last), *spec.rows, *last], columns


def _in_order(
    keys: list[tuple[Any, ...]], factors: list[str], levels: dict[str, list[Any]]
) -> list[tuple[Any, ...]]:
    orders = [{level: place for place, level in enumerate(levels[name])} for name in factors]

    def places(key: tuple[Any, ...]) -> list[int]:
        return [order[level] for order, level in zip(orders, key, strict=True)]

    return sorted(keys, key=places)


def _typed(
    factors: list[str], key: tuple[Any, ...], texts: dict[str, dict[Any, str]]
) -> dict[str, str]:
    return {name: texts[name][level] for name, level in zip(factors, key, strict=True)}


def _count_range(results: list[Result]) -> str:
    counts = [result.estimate.n for result in results if result.estimate.n] or [0]
    return "–".join(str(count) for count in sorted({min(counts), max(counts)}))


def _lacking(why: str, result: Result) -> Mapping[Any, int]:
    return result.lacking[why]


def _total(tallies: Iterable[Mapping[Any, int]]) -> int:
    """A computation counts once, though metrics, copies of a cell and a baseline repeat it."""
    return sum({cell: n for tally in tallies for cell, n in tally.items()}.values())


def _legend(results: Results, published: Sequence[Published | None]) -> str:
    if results.baseline is not None:
        difference = f"Each method minus {results.baseline} on the same data"
        if results.along != "method":
            difference = f"Each level of {results.along} minus {results.baseline}"
        return f"{difference} ± Monte Carlo standard error (95% interval)."
    sources = "; ".join(dict.fromkeys(each.source for each in published if each))
    return "Mean ± Monte Carlo standard error" + (f" [published: {sources}]." if sources else ".")
