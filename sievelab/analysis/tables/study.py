"""A study's own tables, beside the published values."""

from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from sievelab.analysis.query.entries import Entries, completeness_notes
from sievelab.analysis.query.slicing import CubeLike, NothingToShow, narrow
from sievelab.analysis.query.snapshot import snapshot
from sievelab.analysis.spec import TableSpec, entries_of, read_table
from sievelab.analysis.stats.published import find_published, published_values
from sievelab.analysis.stats.summary import mean_results
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import Table, render
from sievelab.analysis.tables.standings import ranking_table
from sievelab.core.metric import SCALAR_KINDS
from sievelab.core.text import plain_text

# Past this, `sievelab run` prints a summary pooled over the grid.
_MOST_PRINTED_ROWS = 200


@dataclass(frozen=True)
class StudyTable:
    """One entry of `tables`, laid out for reading and as a tidy frame."""

    name: str
    table: Table
    frame: pd.DataFrame


def study_tables(cube: xr.Dataset) -> tuple[list[StudyTable], list[str]]:
    """The tables that the cube has something for, and a note on each of the others."""
    tables, skipped = [], []
    for name, entry in entries_of(cube.attrs.get("config", {}), "tables").items():
        try:
            tables.append(_build(cube, name, read_table(entry)))
        except NothingToShow as reason:
            skipped.append(f"Table {name} is skipped: {reason}.")
    return tables, skipped


def study_tables_text(cube: CubeLike) -> str:
    """What a run prints: the study's tables, and a plain summary of methods that are in none."""
    cube = snapshot(cube)
    entries = Entries(cube)
    tables, skipped = study_tables(cube)
    shown = [each.table for each in tables]
    tabled = {method for each in tables for method in each.frame["method"]}
    others = [method for method in entries.levels_in_use("method") if method not in tabled]
    if others:
        rest = Entries(narrow(cube, {"method": others}))
        results = mean_results(rest, pool="all" if len(rest.planned) > _MOST_PRINTED_ROWS else None)
        shown.append(pivot(results, TableSpec(title="Other methods" if tables else "")))
    if entries.estimation.is_the_subject:
        skipped.append("`sievelab performance` gives every measure of each estimand.")
    said = {note for table in shown for note in table.notes}
    notes = [note for note in (*skipped, *completeness_notes(entries.counts())) if note not in said]
    blocks = [render(table).rstrip("\n") for table in shown]
    return "\n\n".join(filter(None, [*blocks, "\n".join(map(plain_text, notes))]))


def _build(cube: xr.Dataset, name: str, spec: TableSpec) -> StudyTable:
    entries = Entries(narrow(cube, spec.where))
    spec = replace(spec, title=spec.title or name)
    if spec.ranked:
        return StudyTable(name, *ranking_table(entries, spec))
    metrics = [each for each in spec.metrics if entries.kind(each) in SCALAR_KINDS]
    if spec.metrics and not metrics:
        raise NothingToShow(f"the cube has no {' or '.join(spec.metrics)}")
    if not entries.planned.size:
        raise NothingToShow("the study plans none of its cells")
    present = [*entries.factors, "metric"]
    rows, columns, pool = (
        [factor for factor in side if factor in present]
        for side in (spec.rows, spec.columns, spec.pool)
    )
    results = mean_results(entries, metrics, pool)
    values = published_values(cube.attrs["config"])
    published = [find_published(values, entries, item) for item in results.items]
    frame = results.frame()
    if any(published):
        frame["published"] = [each and each.value for each in published]
    spec = replace(spec, rows=rows, columns=columns)
    return StudyTable(name, pivot(results, spec, published), frame)
