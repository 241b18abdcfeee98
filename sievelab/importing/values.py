"""A table's results, gathered by fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import name_of
from sievelab.core.metric import MetricForm
from sievelab.importing.columns import Columns
from sievelab.importing.roles import Given, Roles, flag
from sievelab.importing.rows import Rows

_MAY_BE_NUMBERS = ("truth", "df")
_RANGES = {"se": (0, np.inf), "df": (0, np.inf), "p_value": (0, 1)}


@dataclass(frozen=True)
class Metric:
    """A column of the table, or its part for one estimand, with a value for each fit."""

    name: str
    column: str
    form: MetricForm
    values: Floats


def read_estimation(columns: Columns, roles: Roles, rows: Rows) -> dict[str, Floats]:
    """By role, an array of shape (fits, estimands) that is NaN where the table has no value."""
    found = {}
    for role, given in roles.estimation.items():
        is_column = isinstance(given, str) and columns.table.lookup(given) is not None
        numbers = None if is_column or role not in _MAY_BE_NUMBERS else _as_numbers(given)
        if numbers is None:
            found[role] = _by_fit(rows, _checked_column(columns, role, str(given)))
        else:
            constants = _by_estimand(role, numbers, rows.estimand.names)
            found[role] = np.broadcast_to(constants, (len(rows.fit_rows), len(constants)))
    return found


def read_metrics(columns: Columns, roles: Roles, rows: Rows) -> list[Metric]:
    """A column that differs among the rows of a fit gives a metric for each estimand."""
    metrics = []
    for column in dict.fromkeys(map(columns.find, roles.metrics)):
        name = columns.table.names[column]
        values = columns.numbers(name)
        form = MetricForm("proportion" if columns.is_logical(name, values) else "mean")
        of_fits = values[rows.fit_rows]
        if np.array_equal(of_fits[rows.fits], values, equal_nan=True):
            metrics.append(Metric(name, name, form, of_fits))
            continue
        for estimand, own in zip(rows.estimand.names, _by_fit(rows, values).T, strict=True):
            metrics.append(Metric(f"{name}_{estimand}", name, form, own))
    return metrics


def _by_fit(rows: Rows, values: Floats) -> Floats:
    spread = np.full((len(rows.fit_rows), len(rows.estimand.levels)), np.nan)
    spread[rows.fits, rows.estimand.codes] = values
    return spread


def _checked_column(columns: Columns, role: str, name: str) -> Floats:
    values = columns.numbers(name)
    least, most = _RANGES.get(role, (-np.inf, np.inf))
    if (outside := np.flatnonzero((values < least) | (values > most))).size:
        value = name_of(float(values[outside[0]]))
        raise columns.refusal(
            int(outside[0]),
            name,
            f"{value} is not a possible value of {flag(role)}. Check that this is the right "
            f"column. If it stands for a missing value, add --na={value}.",
        )
    return values


def _as_numbers(given: Given) -> Any:
    """`0.5` as a number and `a=1,b=2` as a dict; None for other text."""
    if not isinstance(given, str):
        return given
    try:
        if "=" not in given:
            return float(given)
        pairs = [part.rsplit("=", 1) for part in given.split(",")]
        return {name.strip(): float(number) for name, number in pairs}
    except ValueError:
        return None


def _by_estimand(role: str, numbers: Any, estimands: list[str]) -> Floats:
    by_name = dict.fromkeys(estimands, numbers)
    if isinstance(numbers, Mapping):
        by_name = {name_of(name): number for name, number in numbers.items()}
    for name, number in by_name.items():
        if name not in estimands:
            raise unknown_name(f"estimand in {flag(role)}", name, estimands)
        if not isinstance(number, Real) or (role == "df" and not float(number) > 0):
            kind = "a number above 0" if role == "df" else "a number"
            raise InputError(f"{flag(role)} takes a column or {kind}, not {number!r}.")
    if lacking := [name for name in estimands if name not in by_name]:
        raise InputError(f"{flag(role)} has no value for '{lacking[0]}'. Give each estimand one.")
    return np.array([by_name[name] for name in estimands], float)
