"""The part of a report that is about estimators."""

from dataclasses import dataclass, replace

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import MEASURES
from sievelab.analysis.stats.performance import ESTIMAND, performance_results, usual_layout
from sievelab.analysis.stats.summary import Results
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import Table
from sievelab.core.errors import InputError

_MOST_ESTIMANDS, _MOST_CELLS = 20, 12


@dataclass(frozen=True)
class Performance:
    """`results` has every cell, and `tables` one table for each estimand."""

    results: Results
    tables: list[Table]
    notes: list[str]
    meanings: Table


def performance_section(entries: Entries) -> Performance | None:
    """None unless this is a study of estimators. Many cells are pooled in the tables."""
    if not entries.estimation.is_the_subject:
        return None
    known = entries.estimation.estimands
    estimands = known[:_MOST_ESTIMANDS]
    try:
        results = shown = performance_results(entries, estimands=estimands)
    except InputError:
        return None
    if len(entries.groups(entries.varying_axes())) > _MOST_CELLS:
        shown = performance_results(entries, estimands=estimands, pool="all")
    tables = []
    for estimand in estimands:
        own = replace(shown, items=[x for x in shown.items if x.labels[ESTIMAND] == estimand])
        if own.items:
            layout = replace(usual_layout(own), title=f"Estimand {estimand}")
            tables.append(replace(pivot(own, layout), notes=()))
    notes = shown.notes()
    if len(known) > len(estimands):
        notes.append(f"`sievelab performance` has all {len(known):,} estimands.")
    return Performance(results, tables, notes, meanings())


def meanings() -> Table:
    """What each measure is."""
    rows = [[name, measure.meaning] for name, measure in MEASURES.items()]
    return Table(
        ["measure", "what it is"], rows, "The measures of Morris, White and Crowther (2019)"
    )
