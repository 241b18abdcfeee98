"""Means with their Monte Carlo standard errors, alone or as paired differences."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.query.coverage import pooling_notes
from sievelab.analysis.query.declared import is_declared_rate
from sievelab.analysis.query.entries import COUNTED, Entries, Labels, completeness_notes
from sievelab.analysis.query.metric_notes import describe_gaps, metric_notes
from sievelab.analysis.query.relabel import run_axis
from sievelab.analysis.query.slicing import CubeLike, Names, as_cube, factors_of, levels_of
from sievelab.analysis.query.texts import read_messages, with_written_texts
from sievelab.analysis.query.warned import WhichWarnings, describe_warned, warnings_to_leave_out
from sievelab.analysis.stats.own_statistic import OwnStatistic, Statistic
from sievelab.analysis.stats.pairing import (
    differences,
    distinct_pairs,
    partners,
    read_baseline,
    share_seeds,
)
from sievelab.core.arrays import Indices
from sievelab.core.entry import WARNING
from sievelab.core.errors import InputError, SievelabWarning, unknown_name
from sievelab.core.levels import as_list, describe
from sievelab.stats.bootstrap import RESAMPLES
from sievelab.stats.uncertainty import Estimate

_RESERVED = ("baseline", "metric", "mean", "difference", "mcse", "low", "high", "n", *COUNTED)
# The `counts`, `failures` and `warned` of a `Result`.
_Tallies = tuple[dict[str, int], dict[int, int], dict[int, int]]


@dataclass(frozen=True)
class Result:
    """One metric in one group of rows. `labels` holds each unpooled factor, and `metric`.

    `failures` splits the count of failed fits by `cell_id`, since results can share a computation.
    `warned` does so for the fits that warned, and `lacking` for those without a number that the
    result needs, by what they lack.
    """

    labels: Labels
    estimate: Estimate
    rows: Indices
    counts: dict[str, int]
    failures: dict[int, int] = field(default_factory=dict)
    warned: dict[int, int] = field(default_factory=dict)
    lacking: Mapping[str, Mapping[Any, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Results:
    """Results by `factors` (the unpooled axes, then `method`) and metric.

    `rates` names the metrics that make sense in percent. `uneven` has a note if the methods are
    pooled over different cells. `gaps` has one for each metric that failed or is still to compute.
    `warned` has those on the fits that warned, which the results include unless `without_warned`.
    `along` is the factor of which `baseline` is a level.
    """

    factors: list[str]
    items: list[Result]
    counts: dict[str, int]
    remarks: list[str]
    rates: list[str]
    baseline: str | None = None
    uneven: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)
    without_warned: bool = False
    along: str = "method"
    with_intervals: bool = False

    def lacked(self) -> list[str]:
        """What some fits lack."""
        return list({why: None for x in self.items for why, tally in x.lacking.items() if tally})

    def notes(self) -> list[str]:
        """How the results were computed, and what is missing from them."""
        return (
            self.remarks + self.uneven + self.gaps + completeness_notes(self.counts) + self.warned
        )

    def cautions(self) -> list[str]:
        """The notes that merit a warning. A result with no applicable fit is plainly empty."""
        thinned = any(item.estimate.n and item.counts["not_applicable"] for item in self.items)
        incomplete = thinned or self.counts["pending"] or self.counts["failed"]
        missing = completeness_notes(self.counts) if incomplete else []
        return self.uneven + self.gaps + missing + ([] if self.without_warned else self.warned)

    def frame(self) -> pd.DataFrame:
        """The tidy table. Counts of entries that are not done follow only where there are some."""
        limits = {"low": "low", "high": "high"} if self.with_intervals else {}
        fields = {"mean": "mean", "mcse": "mcse", **limits, "n": "n"}
        columns: dict[str, Any] = {
            column_name(name): [item.labels[name] for item in self.items] for name in self.factors
        }
        if self.baseline is not None:
            columns["baseline"] = [self.baseline] * len(self.items)
            fields = {"difference": "mean", "mcse": "mcse", "low": "low", "high": "high", "n": "n"}
        columns["metric"] = [item.labels["metric"] for item in self.items]
        for column, name in fields.items():
            columns[column] = [getattr(item.estimate, name) for item in self.items]
        for name in COUNTED[1:]:
            if self.counts[name]:
                columns[name] = [item.counts[name] for item in self.items]
        for why in sorted(self.lacked()):
            columns = {f"grid.{k}" if k == why else k: x for k, x in columns.items()}
            columns[why] = [sum(item.lacking[why].values()) for item in self.items]
        if self.without_warned:
            columns = {f"grid.{k}" if k == "warned" else k: x for k, x in columns.items()}
            columns["warned"] = [sum(item.warned.values()) for item in self.items]
        frame = pd.DataFrame(columns)
        frame.attrs["notes"] = self.notes()
        return frame


def column_name(factor: str) -> str:
    """A factor's column in a tidy table, where `n` is taken by the count of replicates."""
    return f"grid.{factor}" if factor in _RESERVED else factor


def summarize(
    cube: CubeLike,
    metrics: Names = None,
    *,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    level: float | None = None,
    correction: str | None = None,
    without_warned: WhichWarnings = False,
    statistic: Statistic | None = None,
    resamples: int = RESAMPLES,
    intervals: bool = False,
) -> pd.DataFrame:
    """The mean of each metric in each cell of a study, with its Monte Carlo standard error.

    Warns if fits are pending, failed or warned, if a mean leaves out fits that are not applicable,
    or if the methods are pooled over different cells.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    metrics : a name or a list of names; by default all but the curves
    where : the levels to keep, by axis, such as `{"n": [50, 100], "method": "univariate"}`
    pool : the axes to average over, or "all"
    level, correction : select the variables again from the stored p-values, at this nominal rate or
        with this correction
    without_warned : leave out the fits that warned, or given text those whose warning contains it,
        and count them in a last column `warned`
    statistic : any other summary: a function of a DataFrame with a row for each done replicate of
        one cell and method, which returns a number or a dict of numbers
    resamples : the size of the seeded bootstrap that gives a `statistic` its `mcse` and interval
    intervals : add the 95% limits `low` and `high`

    Returns
    -------
    table : a DataFrame. The columns are the factors, then `method`, `metric`, `mean`, `mcse` and
        the count `n`; the factor n is `grid.n`. A metric of another kind, such as a median, has
        that summary in the column `mean`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("means", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> table = sievelab.summarize(cube, "sensitivity")
    >>> table[["grid.n", "method", "mean", "n"]].values.tolist()
    [[50, 'univariate', 1.0, 10], [100, 'univariate', 1.0, 10]]
    """
    own = None if statistic is None else OwnStatistic(statistic, resamples)
    results = query(cube, metrics, where, pool, level, correction, None, without_warned, own)
    return frame_with_warning(replace(results, with_intervals=intervals))


def compare(cube: CubeLike, baseline: str, metrics: Names = None, **options: Any) -> pd.DataFrame:
    """How much each method differs from a baseline, paired by data set, with 95% intervals.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    baseline : the method to subtract. With "AXIS=LEVEL", it is each other level of that axis minus
        this one. Levels are paired by replicate if they share their random numbers, as along an
        axis in `paired:`
    metrics : a name or a list of names, as in `summarize`
    options : `where`, `pool`, `level`, `correction` and `without_warned`, as in `summarize`

    Returns
    -------
    table : a DataFrame. The columns are the factors, then `method`, `baseline`, `metric`,
        `difference`, its `mcse`, its interval `low` to `high`, and the count `n`

    Examples
    --------
    >>> import sievelab
    >>> methods = {"first": lambda X, y: [0], "three": lambda X, y: [0, 1, 2]}
    >>> grid = {"design": "ind", "n": 50, "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("versus", grid=grid, methods=methods, replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> table = sievelab.compare(cube, "first", "n_selected")
    >>> table[["method", "baseline", "difference"]].values.tolist()
    [['three', 'first', 2.0]]
    """
    return frame_with_warning(query(cube, metrics, baseline=baseline, **options))


def query(
    cube: CubeLike,
    metrics: Names = None,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    level: float | None = None,
    correction: str | None = None,
    baseline: str | None = None,
    without_warned: WhichWarnings = False,
    statistic: OwnStatistic | None = None,
) -> Results:
    """The results behind `summarize`, or with a baseline those behind `compare`."""
    if baseline is not None and statistic is not None:
        raise InputError("compare takes no statistic. Use summarize(cube, statistic=...) for that.")
    # Only a read shows that stored warnings are lost, which would here change the means.
    cube, where = as_cube(cube) if without_warned else with_written_texts(cube), dict(where or {})
    if baseline is not None:
        chosen = read_baseline(baseline, {x: levels_of(cube, x) for x in factors_of(cube)})
        baseline = str(chosen)
        for key in {chosen.factor, f"grid.{chosen.factor}"}.intersection(where):
            where[key] = [*as_list(where[key]), chosen.level]
    entries = Entries(as_cube(cube, where))
    if leave_out := bool(without_warned):
        messages = warnings_to_leave_out(entries, without_warned)
    else:
        messages = read_messages(entries, WARNING)
    notes = describe_warned(entries, messages, leave_out)
    if level is not None or correction is not None:
        # Imported here, since it brings in Hydra, which a plain summary can do without.
        from sievelab.analysis.query.relevel import select_again

        stored, entries = entries.cube, Entries(select_again(entries, level, correction))
        if lost := [m for m in as_list(metrics or []) if m in stored and m not in entries.cube]:
            raise InputError(
                f"Only the built-in selection metrics follow from stored p-values, and {lost[0]} "
                "does not. Leave it out, or run the study at that nominal rate or correction."
            )
    if messages.groups:
        entries.mark_warned(messages.mask, leave_out)
    if statistic is not None:
        results = _own_results(entries, statistic, metrics, pool)
    elif baseline is None:
        results = mean_results(entries, metrics, pool)
    else:
        results = paired_results(entries, baseline, metrics, pool)
    return replace(results, warned=notes, without_warned=leave_out)


def mean_results(
    entries: Entries, metrics: Names = None, pool: Names = None, along: str = "method"
) -> Results:
    """Estimate each metric in each group of rows. The factor `along` is never pooled."""
    return _with_gaps(entries, bare_results(entries, metrics, pool, along=along))


def paired_results(
    entries: Entries, baseline: str, metrics: Names = None, pool: Names = None
) -> Results:
    """Estimate each metric's difference from the baseline in each group of rows."""
    return _with_gaps(entries, bare_results(entries, metrics, pool, baseline), paired=True)


def bare_results(
    entries: Entries,
    metrics: Names = None,
    pool: Names = None,
    baseline: str | None = None,
    along: str = "method",
) -> Results:
    """Means or differences without the notes on missing values, which take a read of texts."""
    along = along if baseline is None else read_baseline(baseline, entries.levels).factor
    factors, remarks, uneven = _split_factors(entries, pool, along)
    names = entries.metrics(metrics)
    if baseline is None:
        groups = [(x, rows, _tallies(entries, rows)) for x, rows in entries.groups(factors)]
        distinct = [entries.distinct(rows) for _, rows, _ in groups]
        # Metric by metric, so that few are in memory.
        by_metric = {name: entries.estimates(name, distinct) for name in names}
    else:
        partner, groups = partners(entries, baseline), []
        for labels, rows in entries.groups(factors, np.flatnonzero(partner >= 0)):
            rows = distinct_pairs(entries, rows, partner)
            groups.append((labels, rows, _tallies(entries, np.append(rows, partner[rows]))))
        members = [rows for _, rows, _ in groups]
        by_metric = {name: differences(entries, name, members, partner) for name in names}
        if along != "method":
            remarks.append(_how_paired(along, [share_seeds(entries, x, partner) for x in members]))
    remarks += summary_notes(entries, names)
    items, shown = _items(groups, by_metric), rates(entries, names)
    return Results(factors, items, entries.counts(), remarks, shown, baseline, uneven, along=along)


def _own_results(entries: Entries, statistic: OwnStatistic, metrics: Names, pool: Names) -> Results:
    """A user's statistic in each row."""
    if pool:
        raise InputError(
            "statistic= is for one cell at a time, since only you know how it pools. Leave out "
            "pool=, or compute it from the rows of `sievelab.export`."
        )
    factors, remarks, _ = _split_factors(entries, None, "method")
    groups = [(x, rows, _tallies(entries, rows)) for x, rows in entries.groups(factors)]
    by_name, gaps = statistic.estimates(entries, [rows[0] for _, rows, _ in groups], metrics)
    return Results(factors, _items(groups, by_name), entries.counts(), remarks, [], gaps=gaps)


def _with_gaps(entries: Entries, results: Results, paired: bool = False) -> Results:
    """Say which metrics failed or are still to compute, and why a result is empty."""
    short = [x for x in results.items if x.estimate.n * (1 + paired) < x.counts["done"]]
    if not short:
        return results
    rows = entries.planned if paired else np.unique(np.concatenate([x.rows for x in short]))
    notes, metrics = metric_notes(entries, rows), {x.labels["metric"]: None for x in short}
    empty = {(x.labels["metric"], x.labels["method"]) for x in short if not x.estimate.n}
    blank = [each for each in notes if (each.metric, each.method) in empty]
    gaps = [*describe_gaps(notes, "failed", metrics), *describe_gaps(notes, "pending", metrics)]
    filled = {(x.labels["metric"], x.labels["method"]) for x in results.items if x.estimate.n}
    nowhere = [note for note in blank if (note.metric, note.method) not in filled]
    in_part = [note for note in blank if (note.metric, note.method) in filled]
    remarks = results.remarks + describe_gaps(nowhere, "no_value", metrics)
    remarks += describe_gaps(in_part, "no_value", metrics, " in some cells")
    if any(metric not in entries.cube for metric in metrics):
        remarks.append("`sievelab performance` counts the fits that lack an estimate or its error.")
    return replace(results, remarks=remarks, gaps=gaps)


def _how_paired(axis: str, is_paired: list[bool]) -> str:
    if all(is_paired):
        return f"The levels of {axis} share their random numbers, and are paired by replicate."
    where = "In some rows, the" if any(is_paired) else "The"
    return (
        f"{where} levels of {axis} have independent data. A study that lists the axes in which "
        "they differ under `paired:` gives sharper differences."
    )


def _split_factors(
    entries: Entries, pool: Names, along: str
) -> tuple[list[str], list[str], list[str]]:
    """The factors that stay, remarks on how the results come about, and any on uneven pooling.

    The factor `along` which results are compared stays, also if all is pooled.
    """
    if not entries.planned.size:
        single = {name: levels[0] for name, levels in entries.levels.items() if len(levels) == 1}
        raise InputError(
            f"The study plans no cell in this slice ({describe(single) or 'it is empty'}). "
            "`sievelab summary` without --where shows the cells that it has."
        )
    axes = [name for name in entries.factors[:-1] if name != along]
    asked = [name.removeprefix("grid.") for name in as_list(pool or [])]
    for name in asked:
        if name == along != "method":
            raise InputError(f"The levels of {name} are compared here. Pool over other axes.")
        if name not in (*axes, "all"):
            raise unknown_name("axis to pool", name, [*axes, "all"])
    # After selecting again, the levels to pool over are those that were run.
    asked += [run_axis(name) for name in asked if "remark" in entries.cube.encoding]
    pooled = [name for name in axes if name in asked or "all" in asked]
    several = [name for name in pooled if len(entries.levels_in_use(name)) > 1]
    remarks = [f"Pooled over {', '.join(several)}."] if several else []
    remarks += as_list(entries.cube.encoding.get("remark", []))
    kept = [name for name in entries.factors if name not in pooled]
    return kept, remarks, pooling_notes(entries, several)


def _tallies(entries: Entries, rows: Indices) -> _Tallies:
    counts = entries.counts(rows)
    failures = entries.failures(rows) if counts["failed"] else {}
    return counts, failures, {} if entries.warned is None else entries.tally(entries.warned, rows)


def summary_notes(entries: Entries, metrics: Sequence[str]) -> list[str]:
    """A note on the metrics that are summarised by something other than their mean."""
    stored = [metric for metric in metrics if metric in entries.cube]
    names = {metric: entries.form(metric).summary_name() for metric in stored}
    clauses = [f"the {name} for {metric}" for metric, name in names.items() if name]
    notes = [f"In place of the mean: {', '.join(clauses)}."] if clauses else []
    if any(metric.startswith("relative_precision[") for metric in {*metrics} - {*stored}):
        is_here = entries.baseline in entries.levels["method"]
        lacking = "" if is_here else ", and has no value in a slice without that method"
        notes.append(f"relative_precision is the gain over {entries.baseline}{lacking}.")
    return notes


def rates(entries: Entries, also: Sequence[str] = ()) -> list[str]:
    """The cube's metrics, and `also` those of these, that make sense in percent."""
    return [
        name
        for name in dict.fromkeys([*entries.metrics(), *also])
        if entries.kind(name) in ("proportion", "ratio")
        or is_declared_rate(entries.cube.attrs, name)
    ]


def _items(
    groups: list[tuple[Labels, Indices, _Tallies]], by_metric: dict[str, list[Estimate]]
) -> list[Result]:
    return [
        Result(labels | {"metric": metric}, estimates[number], rows, *tallies)
        for number, (labels, rows, tallies) in enumerate(groups)
        for metric, estimates in by_metric.items()
    ]


def frame_with_warning(results: Results) -> pd.DataFrame:
    """The tidy table, for a public function to return."""
    if cautions := results.cautions():
        warnings.warn(" ".join(cautions), SievelabWarning, stacklevel=3)
    return results.frame()
