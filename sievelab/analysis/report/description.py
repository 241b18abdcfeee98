"""What was simulated, in words, from what the cube records."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sievelab.analysis.query.declared import declared_best
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import measure_of
from sievelab.analysis.tables.render import Table
from sievelab.core.entry import Status
from sievelab.core.levels import AXIS_REFERENCE, LEVELS, axes_in, level_text, name_of, with_leaves
from sievelab.core.metric import REPORTED
from sievelab.cube.provenance import IMPORTED
from sievelab.study.config import catalog

_MOST_LISTED_LEVELS = 30


@dataclass(frozen=True)
class Description:
    """A few sentences on the study's size, and a table for each kind of its parts."""

    opening: str
    tables: list[Table]


def describe_study(entries: Entries) -> Description:
    """The designs, factors, fixed values, methods and metrics that the cube or slice holds."""
    tables = [*data_tables(entries), methods_table(entries), metrics_table(entries)]
    return Description(_opening(entries), [table for table in tables if table.rows])


def data_tables(entries: Entries) -> list[Table]:
    """The designs, the factors that vary, and the fixed values."""
    axes = [name for name in entries.factors if name not in ("design", "method")]
    varying = [name for name in axes if len(entries.levels_in_use(name)) > 1]
    fixed = [_factor_row(entries, name) for name in axes if name not in varying]
    return [
        _parts(entries, "design", "Designs: how the data are drawn"),
        Table(
            ["factor", "meaning", "levels"],
            [_factor_row(entries, name) for name in varying],
            "Factors that vary",
        ),
        Table(["name", "meaning", "value"], fixed + _study_settings(entries), "Fixed values"),
    ]


def methods_table(entries: Entries) -> Table:
    """Each method, with its settings."""
    return _parts(entries, "method", "Methods: what is fitted to each data set")


def _opening(entries: Entries) -> str:
    n_cells = len(np.unique(entries.codes[:, :-1], axis=0))
    planned = (entries.status != Status.NOT_PLANNED).sum(axis=1)
    replicates = span_text(planned.min(), planned.max())
    n_methods = len(entries.levels_in_use("method"))
    cells = "one cell" if n_cells == 1 else f"each of {n_cells:,} cells"
    methods = "One method is" if n_methods == 1 else f"{n_methods} methods are"
    subject = f"This report covers only {cut}. There the" if (cut := slice_text(entries)) else "The"
    drawn = "one data set" if replicates == "1" else f"{replicates} data sets, or replicates,"
    if table := entries.cube.attrs.get(IMPORTED):
        return (
            f"{subject} results, imported from {table}, are for {drawn} in {cells}. Cells are "
            "taken to have independent data, and the methods in a cell to share theirs."
        )
    text = (
        f"{subject} study draws {drawn} in {cells}. A cell is a design with one level of each "
        f"factor. {methods} fitted to the same data sets, and each fit is scored against the "
        "known truth."
    )
    distinct = entries.distinct(entries.planned)
    if len(distinct) < len(entries.planned):
        counts = [len(rows) for _, rows in entries.groups(["method"], distinct)]
        text += (
            " Cells that differ only in a factor that they do not use count as one, which leaves "
            f"{span_text(min(counts), max(counts))} for each method."
        )
    return text


def slice_text(entries: Entries) -> str:
    """The levels that are kept of each factor that the stored cube has more of."""
    stored, clauses = entries.cube.attrs.get("layout", {}).get("levels", {}), []
    for name, levels in entries.levels.items():
        if len(levels) < len(stored.get(name, ())):
            clauses.append(f"{name}={','.join(map(level_text, levels))}")
    return " ".join(clauses)


def span_text(least: int, most: int) -> str:
    """A range of counts, or the one count."""
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _parts(entries: Entries, group: str, title: str) -> Table:
    records, rows = entries.cube.attrs.get(f"{group}s", {}), []
    for name in entries.levels_in_use(group) if group in entries.factors else ():
        record = records.get(name_of(name), {})
        rows.append([level_text(name), _what_it_is(record), _settings(record)])
    return Table([group, "what it is", "settings"], rows, title)


def metrics_table(entries: Entries) -> Table:
    """Each metric, with how its replicates are summarised."""
    attrs, reported, rows = entries.cube.attrs, entries.reported(), []
    for name in dict.fromkeys([*entries.metrics(), *attrs.get("metrics", {})]):
        if entries.kind(name):
            summary = entries.form(name).summary_name() or entries.kind(name)
            meaning = _what_it_is(attrs.get("metrics", {}).get(name, {}))
            if name not in entries.cube and (measure := measure_of(name)):
                meaning = measure.meaning
            if name in reported:
                meaning = (
                    f"The number that a method returns as {entries.cube[name].attrs[REPORTED]}"
                )
            rows.append([name, meaning, summary, declared_best(attrs, name)])
    title = "Metrics: how a fit is scored"
    return Table(["metric", "what it is", "summary", "best"], rows, title)


def _what_it_is(record: dict[str, Any]) -> str:
    if record.get("description"):
        return str(record["description"])
    return f"The code {record['target']}" if record.get("target") else ""


def _settings(record: dict[str, Any]) -> str:
    """Its fixed arguments, and the factors that it takes."""
    given = record.get("arguments", {}) | record.get("settings", {})
    fixed, taken = [], []
    for name, value in given.items():
        if value == f"${{grid.{name}}}":
            taken.append(name)
        elif name == LEVELS:
            taken += value
        else:
            fixed.append(f"{name} = {name_of(with_leaves(value, _without_reference))}")
    clauses = [", ".join(fixed), f"takes {', '.join(taken)}" * bool(taken)]
    return "; ".join(filter(None, clauses))


def _without_reference(value: Any) -> Any:
    match = AXIS_REFERENCE.fullmatch(value) if isinstance(value, str) else None
    return f"the factor {match[1]}" if match else value


def _factor_row(entries: Entries, name: str) -> list[str]:
    levels = [level_text(level) for level in entries.levels_in_use(name)]
    if len(levels) > _MOST_LISTED_LEVELS:
        levels = [*levels[:5], "…", f"{levels[-1]} ({len(levels):,} levels)"]
    return [name, _meaning(entries.cube.attrs, name), ", ".join(levels)]


def _is_built_in(record: dict[str, Any]) -> bool:
    """A part in R has a target of sievelab's, and the user's `function`."""
    is_ours = str(record.get("target")).startswith("sievelab.")
    return is_ours and "function" not in record.get("arguments", {})


def _meaning(attrs: dict[str, Any], factor: str) -> str:
    """The study's own words. A built-in meaning would mislead where a user's code takes it."""
    if own := (attrs.get("config", {}).get("factor_descriptions") or {}).get(factor):
        return str(own)
    takers, own_takers = [], []
    for group in ("design", "method"):
        for name, record in attrs.get(f"{group}s", {}).items():
            if factor in axes_in(record.get("arguments", {})):
                takers.append(f"the {group} {name}")
                if not _is_built_in(record):
                    own_takers.append(takers[-1])
    usual = catalog.factor_descriptions().get(factor)
    if usual and len(own_takers) < len(takers):
        return usual + (f"; also passed to {', '.join(own_takers)}" if own_takers else "")
    return f"Passed to {', '.join(takers)}" if takers else "No part takes it"


def _study_settings(entries: Entries) -> list[list[str]]:
    attrs, rows = entries.cube.attrs, []
    config = attrs.get("config", {})
    # A design's record names its scale unless that is the default.
    scales = set()
    for record in attrs.get("designs", {}).values():
        arguments = record.get("arguments", {})
        if "snr" in arguments and _is_built_in(record):
            scales.add(str(_without_reference(arguments.get("snr_scale", "variance"))))
    if scales:
        meaning = catalog.factor_descriptions()["snr_scale"]
        rows.append(["snr_scale", meaning, ", ".join(sorted(scales))])
    if (precision := config.get("precision") or {}).get("metric"):
        meaning = f"A cell stops once the standard error of {precision['metric']} is this small"
        rows.append(["precision.se", meaning, str(precision["se"])])
    if "seed" in attrs:
        rows.append(["seed", "The root of all random numbers", str(attrs["seed"])])
    return rows
