"""Every performance measure of every estimand, from stored estimates and with no refit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import MEASURES, metric_name
from sievelab.analysis.query.slicing import CubeLike, Names, as_cube, factors_of, levels_of
from sievelab.analysis.query.texts import read_messages
from sievelab.analysis.query.warned import WhichWarnings, describe_warned, warnings_to_leave_out
from sievelab.analysis.spec import TableSpec
from sievelab.analysis.stats.summary import Result, Results, bare_results, frame_with_warning
from sievelab.core.arrays import Indices, Mask
from sievelab.core.checks import check_choice, check_fraction
from sievelab.core.entry import WARNING
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list
from sievelab.cube.where import find_levels
from sievelab.stats.performance import CONFIDENCE, Scores

ESTIMAND = "estimand"
_MOST_RESULTS, _MOST_NAMED, _MOST_METHODS_ACROSS = 2_000_000, 6, 6
_NO_ESTIMATES = (
    "There are no stored estimates here. They need methods that return `coef`, a design that "
    "returns `beta`, and per_variable=true; or a table imported with --estimate."
)


def performance(
    cube: CubeLike,
    metrics: Names = None,
    *,
    baseline: str | None = None,
    estimands: Names = None,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    confidence: float = CONFIDENCE,
    without_warned: WhichWarnings = False,
) -> pd.DataFrame:
    """The bias, precision and coverage of estimators, with Monte Carlo standard errors.

    These are the measures of Morris, White and Crowther (2019). They come from the stored
    estimates, so the study needs no metric.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    metrics : by default all of `bias`, `relative_bias`, `empirical_se`, `mse`, `model_se`,
        `model_se_error`, `relative_precision`, `coverage`, `bias_eliminated_coverage` and
        `rejection_rate`
    baseline : the method that `relative_precision` compares with, by default the first
    estimands : their names; by default all
    where, pool, without_warned : as in `summarize`. Estimands are never pooled
    confidence : of intervals made from standard errors. Tests are at 1 - confidence

    Returns
    -------
    table : a DataFrame. The columns are the factors, then `method`, `estimand`, `metric`, `mean`,
        `mcse` and `n`. `failed`, `no_estimate` and `no_se` follow where there are such fits. Rates
        are fractions

    Examples
    --------
    A variance that divides by n is too small by 1 / n of the truth, here by 1.

    >>> import sievelab
    >>> def normal(rng, n):
    ...     return {"y": rng.normal(0, 2, n), "beta": {"variance": 4}}
    >>> def plug_in(y):
    ...     return {"coef": {"variance": y.var()}}
    >>> study = sievelab.Study("variance", grid={"n": 4}, designs=[normal], methods=[plug_in])
    >>> cube = sievelab.run(study, ["replicates=500", "cluster=inline", "report=false"])
    >>> sievelab.performance(cube, "bias")[["estimand", "mean"]].round().values.tolist()
    [['variance', -1.0]]
    """
    options = (baseline, estimands, where, pool, confidence, without_warned)
    return frame_with_warning(query_performance(cube, metrics, *options))


def query_performance(
    cube: CubeLike,
    metrics: Names = None,
    baseline: str | None = None,
    estimands: Names = None,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    confidence: float = CONFIDENCE,
    without_warned: WhichWarnings = False,
) -> Results:
    """The results behind `performance`."""
    check_fraction("confidence", confidence)
    cube, where = as_cube(cube), dict(where or {})
    if ESTIMAND in where and ESTIMAND not in factors_of(cube):
        estimands = where.pop(ESTIMAND)
    methods = levels_of(cube, "method")
    baseline = methods[0] if baseline is None else baseline
    baseline = methods[_place_of(baseline, methods)]
    shown = methods
    if "method" in where:
        shown = levels_of(as_cube(cube, {"method": where["method"]}), "method")
        where["method"] = list(dict.fromkeys([*shown, baseline]))
    entries = Entries(as_cube(cube, where))
    entries.confidence = confidence
    entries.set_baseline(baseline)
    if leave_out := bool(without_warned):
        messages = warnings_to_leave_out(entries, without_warned)
    else:
        messages = read_messages(entries, WARNING)
    warned = describe_warned(entries, messages, leave_out)
    if messages.groups:
        entries.mark_warned(messages.mask, leave_out)
    results = performance_results(entries, metrics, estimands, pool, shown)
    return replace(results, warned=warned, without_warned=leave_out)


def performance_results(
    entries: Entries,
    measures: Names = None,
    estimands: Names = None,
    pool: Names = None,
    methods: list[Any] | None = None,
) -> Results:
    """For each group of rows, each estimand that its method estimates.

    Methods other than `methods` serve only as the baseline.
    """
    methods = entries.levels["method"] if methods is None else methods
    measures = _chosen("measure", measures, list(MEASURES))
    if not entries.estimation.estimands:
        raise InputError(_NO_ESTIMATES if entries.done.any() else "No fit is done yet here.")
    estimands = _chosen(ESTIMAND, estimands, entries.estimation.estimands)
    if len(estimands) * len(measures) * len(entries.planned) > _MOST_RESULTS:
        raise InputError(
            f"{len(estimands):,} estimands in {len(entries.planned):,} rows make too long a table. "
            "Choose some with --estimands or --where."
        )
    items, notes = [], _Notes(entries, methods)
    for estimand in estimands:
        part = entries.of_rows(_estimating(entries, estimand, notes))
        if not part.planned.size:
            continue
        found = bare_results(part, [metric_name(name, estimand) for name in measures], pool)
        scores = part.estimation.scores(estimand)
        notes.add(part, estimand, scores, "relative_precision" in measures)
        lacking = {"no_estimate": part.done & np.isnan(scores.given.estimate)}
        lacking["no_se"] = scores.lacks_se
        for start in range(0, len(found.items), len(measures)):
            group = found.items[start : start + len(measures)]
            tallies = {why: part.tally(mask, group[0].rows) for why, mask in lacking.items()}
            for measure, item in zip(measures, group, strict=True):
                rows = entries.rows_at(part.codes[item.rows])
                items.append(_relabelled(item, measure, estimand, tallies, rows))
    items = [item for item in items if item.labels["method"] in methods]
    if not items:
        raise InputError(_NO_ESTIMATES)
    # In the order of the columns: by cell, then by method, then as they were made.
    places = [entries.factors.index(name) for name in found.factors]
    items.sort(key=lambda item: entries.codes[item.rows[0], places].tolist())
    return Results(
        [*(_as_column(name) for name in found.factors), ESTIMAND],
        items,
        entries.counts(),
        found.remarks + notes.remarks(),
        [name for name in measures if MEASURES[name].is_rate],
        uneven=found.uneven,
        gaps=notes.gaps(),
    )


def usual_layout(results: Results) -> TableSpec:
    """Methods side by side while they fit, as in papers."""
    n_methods = len({item.labels["method"] for item in results.items})
    return TableSpec(rows=["metric"], columns=["method"] * (n_methods <= _MOST_METHODS_ACROSS))


def _place_of(baseline: Any, methods: list[Any]) -> int:
    try:
        return find_levels({"method": [baseline]}, {"method": methods})["method"][0]
    except InputError:
        check_choice("baseline", baseline, methods)
        raise


def _chosen(what: str, wanted: Names, known: list[str]) -> list[str]:
    names = list(dict.fromkeys(map(str, as_list([] if wanted is None else wanted))))
    for name in names:
        check_choice(what, name, known)
    return names or known


def _estimating(entries: Entries, estimand: str, notes: "_Notes") -> Mask:
    """The rows with this estimand, less those of a method that finishes and never gives it."""
    is_kept = entries.estimation.has(estimand)
    gives = (~np.isnan(entries.estimation.scores(estimand).given.estimate)).sum(axis=1)
    by = [name for name in ("design", "method") if name in entries.factors]
    for labels, rows in entries.groups(by, np.flatnonzero(is_kept)):
        if entries.done[rows].any() and not gives[rows].any():
            is_kept[rows] = False
            notes.add_not_given(str(labels["method"]), estimand)
    return is_kept


def _as_column(factor: str) -> str:
    return f"grid.{factor}" if factor == ESTIMAND else factor


def _relabelled(
    item: Result, measure: str, estimand: str, tallies: dict[str, dict[int, int]], rows: Indices
) -> Result:
    labels = {_as_column(name): level for name, level in item.labels.items()}
    lacking = {
        why: {(cell, estimand): count for cell, count in tally.items()}
        for why, tally in tallies.items()
    }
    labels |= {ESTIMAND: estimand, "metric": measure}
    return replace(item, labels=labels, rows=rows, lacking=lacking)


class _Notes:
    """What a reader must know of the fits behind the measures."""

    def __init__(self, entries: Entries, methods: list[Any]) -> None:
        self._entries, self._methods = entries, set(map(str, methods))
        self._not_given: dict[str, dict[str, None]] = {}
        self._left_out: list[str] = []
        self._without_se: dict[str, None] = {}
        self._own_intervals: dict[str, None] = {}
        self._unpaired: dict[str, None] = {}

    def add_not_given(self, method: str, estimand: str) -> None:
        if method in self._methods:
            self._not_given.setdefault(method, {})[estimand] = None

    def add(self, part: Entries, estimand: str, scores: Scores, is_compared: bool) -> None:
        for labels, rows in part.groups(["method"]):
            method, rows = str(labels["method"]), part.distinct(rows)
            if method not in self._methods:
                continue
            used = scores.is_used[rows]
            if count := int((part.done[rows] & ~used).sum()):
                self._left_out.append(f"{count:,} of {method} for {estimand}")
            if (used & scores.lacks_se[rows]).any():
                self._without_se[method] = None
            if scores.has_own_interval[rows].any():
                self._own_intervals[method] = None
            if is_compared and _are_poorly_paired(part, rows, scores):
                self._unpaired[method] = None

    def remarks(self) -> list[str]:
        found, percent = [], 100 * self._entries.confidence
        level = f"Intervals are at {percent:g}%, and tests are of the value 0"
        own = _some(list(self._own_intervals))
        found.append(f"{level}. Those of {own} are the method's own." if own else f"{level}.")
        for method, estimands in self._not_given.items():
            found.append(f"{method} gives no estimate of {_some(list(estimands))}.")
        if self._without_se:
            found.append(
                f"Where {_some(list(self._without_se))} has no standard errors at all, its "
                "estimates are judged without them."
            )
        return found

    def gaps(self) -> list[str]:
        found = []
        if self._left_out:
            found.append(
                "Fits that lack an estimate or its standard error are left out of every measure: "
                f"{_some(self._left_out)}."
            )
        if self._unpaired:
            found.append(
                f"In some cells, over a tenth of the replicates count for only one of "
                f"{_some(list(self._unpaired))} and {self._entries.baseline}, so the standard "
                "error of relative_precision is too small."
            )
        return found


def _are_poorly_paired(part: Entries, rows: Indices, scores: Scores) -> bool:
    rows, partners, both_ran = part.estimation.beside_baseline(rows)
    own, other = scores.is_used[rows] & both_ran, scores.is_used[partners] & both_ran
    are_compared = own.any(axis=1) & other.any(axis=1)
    return bool((are_compared & ((own ^ other).sum(axis=1) > (own | other).sum(axis=1) / 10)).any())


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
