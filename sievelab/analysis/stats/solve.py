"""The level of an axis at which a metric reaches a target, such as the n for a power of 80%."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.query.coverage import confounding_notes
from sievelab.analysis.query.declared import is_declared_rate
from sievelab.analysis.query.entries import Entries, Labels
from sievelab.analysis.query.slicing import CubeLike, Names, as_cube
from sievelab.analysis.stats.summary import Result, column_name, mean_results
from sievelab.core.arrays import Floats
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, SievelabWarning
from sievelab.core.levels import are_numbers, describe, name_of
from sievelab.stats.crossing import Crossing, Curve, extrapolated, first_crossing, turns
from sievelab.stats.rounding import with_error
from sievelab.stats.uncertainty import correlations

_COLUMNS = (
    *("along", "target", "estimate", "low", "high"),
    *("next_levels", "next_replicates", "note"),
)
_TO_HALVE = 4  # times the replicates


@dataclass(frozen=True)
class Solution:
    """For one curve. `next_levels` and `next_replicates` would narrow it, or bring it in reach."""

    labels: Labels
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    next_levels: list[float] = field(default_factory=list)
    next_replicates: int | None = None
    note: str = ""


@dataclass(frozen=True)
class Solutions:
    """A solution for each combination of `factors`. `cautions` merit a warning."""

    factors: list[str]
    metric: str
    target: float
    along: str
    items: list[Solution]
    notes: list[str]
    cautions: list[str]

    def frame(self) -> pd.DataFrame:
        """The tidy table."""
        rows = []
        for item in self.items:
            row = {_column(name): item.labels[name] for name in self.factors}
            row |= {"metric": self.metric, "along": self.along, "target": self.target}
            row |= {name: value for name, value in vars(item).items() if name != "labels"}
            rows.append(row | {"next_levels": ",".join(map(name_of, item.next_levels))})
        frame = pd.DataFrame(rows).astype({"next_replicates": "Int64"})
        frame.attrs["notes"] = self.notes
        return frame

    def remarks(self) -> list[str]:
        """Each curve's own note, with the levels that tell it from the others."""
        shown = [x for x in self.factors if len({item.labels[x] for item in self.items}) > 1]
        remarks = []
        for item in (item for item in self.items if item.note):
            where = describe({name: item.labels[name] for name in shown})
            remarks.append(f"At {where}: {item.note}" if where else item.note)
        return remarks


def solve(
    cube: CubeLike,
    metric: str,
    target: float,
    along: str,
    *,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
) -> pd.DataFrame:
    """Find where a metric reaches a target, such as the sample size that gives 80% power.

    Warns if the target lies outside the grid, where `estimate` is NaN, or if a curve is not
    monotone.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    metric : the metric's name
    target : the value that it is to cross
    along : the axis to solve for, whose levels are numbers
    where, pool : as in `summarize`

    Returns
    -------
    table : a DataFrame with a row for each curve. The columns are the other factors, `metric`,
        `along` and `target`; then `estimate` with its 95% interval `low` to `high`; the
        `next_levels` and `next_replicates` that would narrow it; and a `note`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [10, 20, 40, 80], "p": 5, "s": 1, "snr": 0.5}
    >>> study = sievelab.Study("power", grid=grid, methods=["univariate"], replicates=100)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> row = sievelab.solve(cube, "sensitivity", 0.8, along="n").iloc[0]
    >>> print(20 < row["estimate"] < 40)
    True
    """
    solutions = find_solutions(cube, metric, target, along, where, pool)
    if cautions := solutions.remarks() + solutions.cautions:
        warnings.warn(" ".join(cautions), SievelabWarning, stacklevel=2)
    return solutions.frame()


def find_solutions(
    cube: CubeLike,
    metric: str,
    target: float,
    along: str,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
) -> Solutions:
    """The results behind `solve`."""
    entries, along = Entries(as_cube(cube, where)), along.removeprefix("grid.")
    _check_question(entries, metric, target, along)
    results = mean_results(entries, metric, pool, along)
    factors = [name for name in results.factors if name != along]
    curves: dict[tuple[Any, ...], list[Result]] = {}
    for item in results.items:
        curves.setdefault(tuple(item.labels[name] for name in factors), []).append(item)
    items = []
    for levels, points in curves.items():
        labels = dict(zip(factors, levels, strict=True))
        items.append(Solution(labels, **_solved(entries, points, metric, float(target), along)))
    uneven = confounding_notes(entries, results.factors)
    notes, cautions = results.notes() + uneven, results.cautions() + uneven
    return Solutions(factors, metric, float(target), along, items, notes, cautions)


def _check_question(entries: Entries, metric: str, target: float, along: str) -> None:
    entries.metrics([metric])
    check_choice("axis to solve along:", along, entries.factors[:-1])
    levels = entries.levels[along]
    if len(levels) < 2 or not are_numbers(levels):
        listed = ", ".join(map(name_of, levels))
        raise InputError(
            f"Solving needs an axis with two or more numbers as its levels, and {along} has "
            f"{listed}. Run the study at more levels, or choose another axis."
        )
    if isinstance(target, bool) or not isinstance(target, Real) or not math.isfinite(target):
        raise InputError(f"The target must be a finite number, not {target!r}.")
    is_rate = entries.kind(metric) == "proportion" or is_declared_rate(entries.cube.attrs, metric)
    if is_rate and not 0 <= target <= 1:
        raise InputError(f"{metric} is a rate, so give a target from 0 to 1, as 0.8 for 80%.")


def _solved(
    entries: Entries, points: list[Result], metric: str, target: float, along: str
) -> dict[str, Any]:
    """The fields of a `Solution`, but for its labels."""
    usable = [point for point in points if math.isfinite(point.estimate.mean + point.estimate.mcse)]
    if len(usable) < 2:
        return {"note": f"Fewer than two levels of {along} have a mean and its standard error."}
    if len({entries.cell_ids[point.rows].tobytes() for point in usable}) == 1:
        return {"note": f"Neither the design nor the method takes {along}."}
    usable.sort(key=lambda point: point.labels[along])
    curve, notes = _curve(entries, usable, metric, target, along), []
    if left_out := [name_of(x.labels[along]) for x in points if not any(x is y for y in usable)]:
        notes.append(f"{along}={','.join(left_out)} has too few results, and is left out.")
    if turns(curve):
        notes.append("The curve is not monotone.")
    if (crossing := first_crossing(curve, target)) is None:
        notes.append(_outside(curve, metric, target, along))
        return {"next_levels": _levels_beyond(curve, target), "note": " ".join(notes)}
    replicates = max(int(entries.done[point.rows].sum(axis=1).max()) for point in usable)
    return {
        "estimate": crossing.estimate,
        "low": crossing.low,
        "high": crossing.high,
        "next_levels": _levels_within(curve, crossing),
        "next_replicates": _TO_HALVE * replicates if curve.errors.any() else None,
        "note": " ".join(notes + _doubts(crossing)),
    }


def _curve(entries: Entries, points: list[Result], metric: str, target: float, along: str) -> Curve:
    draws = [entries.draws(metric, entries.distinct(point.rows)) for point in points]
    return Curve(
        x=np.array([point.labels[along] for point in points], float),
        means=np.array([point.estimate.mean for point in points]),
        errors=np.array([point.estimate.mcse for point in points]),
        counts=np.array([point.estimate.n for point in points]),
        correlations=correlations(entries.form(metric), draws),
        is_rate=entries.is_rate(metric) and 0 < target < 1,
    )


def _outside(curve: Curve, metric: str, target: float, along: str) -> str:
    side = "below" if curve.means[0] < target else "above"
    nearest = int(np.abs(curve.means - target).argmin())
    reached = with_error(curve.means[nearest], curve.errors[nearest])
    is_near = abs(curve.means[nearest] - target) < 2 * curve.errors[nearest]
    return (
        f"The target {'may lie' if is_near else 'lies'} outside the grid: {metric} stays {side} "
        f"{target:g} at every level, and comes nearest at {along}={curve.x[nearest]:g}, "
        f"with {reached}."
    )


def _doubts(crossing: Crossing) -> list[str]:
    doubts = []
    if crossing.n_crossings > 1:
        doubts.append(f"It crosses the target {crossing.n_crossings} times, and this is the first.")
    if crossing.is_coarse:
        doubts.append(
            "The levels are too far apart to show its shape there, which widens the interval."
        )
    if math.isinf(crossing.high - crossing.low):
        doubts.append("The interval reaches beyond the grid.")
    return doubts


def _levels_within(curve: Curve, crossing: Crossing) -> list[float]:
    """The estimate and the interval's ends. An open end gives the next step beyond the grid."""
    low = crossing.low if math.isfinite(crossing.low) else _step_down(curve.x)
    high = crossing.high if math.isfinite(crossing.high) else 2 * curve.x[-1] - curve.x[-2]
    if crossing.is_coarse and math.isfinite(crossing.high - crossing.low):
        low, high = (low + crossing.estimate) / 2, (crossing.estimate + high) / 2
    return _as_levels([low, crossing.estimate, high], curve.x)


def _levels_beyond(curve: Curve, target: float) -> list[float]:
    """A guess at the crossing, and a level further on, so that the two may enclose it."""
    if (guess := extrapolated(curve, target)) is None:
        return []
    end = curve.x[-1] if guess > curve.x[-1] else curve.x[0]
    return _as_levels([guess, guess + (guess - end) / 2], curve.x)


def _step_down(x: Floats) -> float:
    return float(x[0] ** 2 / x[1] if x[0] > 0 else 2 * x[0] - x[1])


def _as_levels(values: list[float], x: Floats) -> list[float]:
    """Rounded, new to the grid, and not of a sign that none of its levels has."""
    step = np.diff(np.unique(values)).min(initial=np.ptp(x))
    step = max(step, np.diff(x).min() / 100)
    decimals = max(-math.floor(math.log10(step / 2)), 0)
    if (x == x.round()).all() and np.ptp(x) >= 10:  # such as a sample size
        decimals = 0
    rounded = sorted({round(float(value), decimals) for value in values}.difference(x.tolist()))
    return [level for level in rounded if level > 0 or x[0] < 0]


def _column(factor: str) -> str:
    return f"grid.{factor}" if factor in _COLUMNS else column_name(factor)
