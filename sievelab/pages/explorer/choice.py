"""What the explorer is asked to show: an address's query, checked and completed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from sievelab.analysis.query.declared import Best, declared_best
from sievelab.analysis.query.entries import Entries
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import are_numbers, level_text
from sievelab.cube.where import find_levels
from sievelab.pages.reading import offered_metrics

Query = Mapping[str, list[str]]
SHOWS = ("curves", "map", "cell")


@dataclass(frozen=True)
class Choice:
    """A view. Each factor that varies within `where` is `x`, `y`, `series`, a panel or pooled.

    `where` has the filters' levels, and for one cell that cell's too.
    """

    show: str
    metric: str
    where: dict[str, list[Any]]
    baseline: str | None = None
    x: str | None = None
    y: str | None = None
    series: str | None = None
    panels: list[str] = field(default_factory=list)
    pool: list[str] = field(default_factory=list)
    best: Best = "highest"
    log_x: bool = False

    def title(self) -> str:
        """What it shows, and where."""
        if self.show == "cell":
            what = f"{self.metric} in each replicate"
        elif self.show == "map":
            what = f"The method with the {self.best} {self.metric}, by {self.x} and {self.y}"
        else:
            minus = f", each method minus {self.baseline}," if self.baseline else ""
            apart = [name for name in (self.series, *self.panels) if name]
            by = f", by {' and '.join(apart)}" if apart else ""
            what = f"{self.metric}{minus} against {self.x}{by}"
        levels = [f"{name}={','.join(map(level_text, x))}" for name, x in self.where.items()]
        return f"{what}, at {' '.join(levels)}" if levels else what


def read_choice(entries: Entries, query: Query) -> Choice:
    """Refuses a name that the cube lacks. A factor that no longer varies loses its place."""
    show = _one(query, "show", SHOWS) or SHOWS[0]
    metric = _one(query, "metric", offered_metrics(entries)) or entries.metrics()[0]
    where = _levels(entries, query, "where.")
    kept = entries.narrowed(where)
    if not kept.planned.size:
        raise InputError("The filters leave no cell. Tick more levels.")
    if show == "cell":
        return Choice(show, metric, where | _nearest_cell(kept, _levels(entries, query, "cell.")))
    if show == "map":
        return _map(kept, query, metric, where)
    baseline = _one(query, "baseline", entries.levels_in_use("method"))
    if baseline and "method" in where:
        where["method"] = list(dict.fromkeys([*where["method"], baseline]))
    return _curves(entries.narrowed(where), query, metric, where, baseline)


def first_x(entries: Entries) -> str:
    """The numeric axis with the most levels, or else the first factor that varies."""
    numeric = [name for name in entries.varying_axes() if are_numbers(entries.levels[name])]
    numeric.sort(key=lambda name: -len(entries.levels_in_use(name)))
    return [*numeric, *entries.varying()][0]


def _curves(
    kept: Entries, query: Query, metric: str, where: dict[str, list[Any]], baseline: str | None
) -> Choice:
    axes = kept.varying_axes()
    x = _placed(kept, query, "x", [*axes, "method"]) or first_x(kept)
    free = [name for name in [*axes, "method"] if name != x]
    series = _placed(kept, query, "series", free)
    if series is None and query.get("series") != [""] and "method" in free:
        series = "method"
    free = [name for name in free if name != series]
    # Methods cannot be pooled.
    has_several_methods = len(kept.levels_in_use("method")) > 1 + bool(baseline)
    asked = [*query.get("panels", []), *["method"] * has_several_methods]
    panels = [name for name in free if name in asked]
    pool = [name for name in free if name not in (*panels, "method")]
    levels = kept.levels_in_use(x)
    log_x = any(query.get("log_x", [])) and are_numbers(levels) and min(levels) > 0
    return Choice("curves", metric, where, baseline, x, None, series, panels, pool, log_x=log_x)


def _map(kept: Entries, query: Query, metric: str, where: dict[str, list[Any]]) -> Choice:
    axes = kept.varying_axes()
    if len(axes) < 2:
        raise InputError("A map needs two factors that vary. Tick more levels, or show curves.")
    x = _placed(kept, query, "x", axes) or first_x(kept)
    others = [name for name in axes if name != x]
    y = _placed(kept, query, "y", others) or others[0]
    asked = cast(Best | None, _one(query, "best", ("highest", "lowest")))
    best = asked or declared_best(kept.cube.attrs, metric) or "highest"
    return Choice("map", metric, where, x=x, y=y, pool=[a for a in others if a != y], best=best)


def _nearest_cell(kept: Entries, wanted: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A planned cell with as many of the wanted levels as there can be, the first ones first."""
    for name, levels in wanted.items():
        if (narrower := kept.narrowed({name: levels})).planned.size:
            kept = narrower
    labels = kept.labels(0)
    return {name: [labels[name]] for name in kept.factors[:-1]}


def _one(query: Query, key: str, choices: Any) -> Any:
    if not (asked := query.get(key, [""])[-1]):
        return None
    check_choice(key, asked, choices)
    return asked


def _placed(entries: Entries, query: Query, key: str, free: list[str]) -> str | None:
    asked = _one(query, key, entries.factors)
    return asked if asked in free else None


def _levels(entries: Entries, query: Query, prefix: str) -> dict[str, list[Any]]:
    """The levels that keys such as `where.n` name, in the cube's order."""
    found = {}
    for key, texts in query.items():
        if key.startswith(prefix):
            check_choice("factor", name := key.removeprefix(prefix), entries.factors)
            levels = entries.levels[name]
            by_text = {level_text(level): level for level in levels}
            asked = [by_text.get(text, text) for text in texts if text]
            places = find_levels({name: asked}, entries.levels)[name]
            found[name] = [levels[place] for place in sorted(places)]
    return found
