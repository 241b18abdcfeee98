"""The result of a function that takes `dat` or `condition`: named numbers, as in SimDesign."""

from dataclasses import replace
from typing import Any

import numpy as np

from sievelab.core.errors import NotApplicableError
from sievelab.core.estimands import Estimands
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.metric import Reported
from sievelab.core.records import from_dict, with_fields
from sievelab.study.r.from_r import single_or_array
from sievelab.study.r.labels import INTERCEPT, labels_of
from sievelab.study.r.results import SELECTIONS, Reader
from sievelab.study.r.session import Reply
from sievelab.study.r.to_r import to_r
from sievelab.study.r.wire import NA_INTEGER, RValue, Type, texts

UNNAMED = "value"  # the metric that one number without a name is stored as
_SKIPPED = "ANALYSEIF RAISED ERROR"  # how SimDesign's AnalyseIf() ends an analysis
_FIELDS = frozenset({*PER_VARIABLE, "intercept", "sets", "set_probabilities"})
_SELECTIONS = frozenset({*SELECTIONS, "sets", "set_probabilities"})
_BESIDE_COEF = ("se", "df", "lower", "upper", "pvalues")
_FOR_ALL = ("df", "intercept")  # one number, whatever the number of variables


def read_reported(reader: Reader, reply: Reply, takes_condition: bool) -> Any:
    """A `Fit` with each number among its extras. It also has the fields that the result gives."""
    if reply.error == _SKIPPED:
        raise NotApplicableError("AnalyseIf() leaves out this condition")
    result = reply.delivered()
    if takes_condition and reader.single_numbers:  # With no truth, SimDesign's names are its own.
        reader = replace(reader, p=None)
    if _is_about_variables(reader, result, takes_condition):
        return reader.read(result)
    entries = _entries(result)
    is_list = result.type is Type.LIST
    fields = _fields(reader, result, entries)
    if takes_condition and isinstance(reader.names, Estimands) and _SELECTIONS.isdisjoint(fields):
        reader = replace(reader, names=reader.names.beyond_doubt())
    fit: Fit = reader.read(to_r(fields)) if fields else from_dict(Fit, {})
    extras = dict(fit.extras)
    for name, value in entries.items():
        has_one_number = name in _FOR_ALL or (reader.p == 1 and name not in _SELECTIONS)
        if is_list and name in fields and not has_one_number:
            continue  # It may hold one value this time, and several the next.
        if value.is_numbers and len(value) == 1:
            extras[name] = _numbers(value)[0]
        elif name not in fields:
            extras[name] = single_or_array(value)
            extras |= _members(name, value)
    return with_fields(fit, extras=extras)


def _is_about_variables(reader: Reader, result: RValue, takes_condition: bool) -> bool:
    """Whether it is a selection, coefficients or a table of them, as any R method may return."""
    if not reader.p:
        return False
    if result.inherits("data.frame"):
        is_by_row = len(result.attribute("row.names")) != 1 or reader.p > 1
        return is_by_row and not _FIELDS.isdisjoint(result.attribute("names"))
    if result.type is Type.LIST and len(result):
        return False
    if not result.is_numbers:
        return True
    if (labels := labels_of(result)) is None:
        may_be_index = result.type is Type.INTEGER and reader.X is not None and not takes_condition
        return len(result) != 1 or may_be_index
    are_estimands = isinstance(reader.names, Estimands) and not reader.names.may_be_variables
    if takes_condition or are_estimands:
        return False
    return {*labels} <= {*(reader.names or ()), INTERCEPT}


def _entries(result: RValue) -> dict[str, RValue]:
    is_list = result.type is Type.LIST
    if not (is_list or result.is_numbers) or not len(result):
        kind = "text" if result.is_words else "no numbers"
        raise ValueError(f"The R function gave {kind}. Return named numbers, as in c(p = p).")
    names = labels_of(result) or [UNNAMED if len(result) == 1 else ""] * len(result)
    names = [name or f"{UNNAMED}{place}" for place, name in enumerate(names, start=1)]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(
            f"The R function gave the name '{twice}' twice. Return each number under its own."
        )
    if is_list:
        return dict(zip(names, result.content, strict=True))
    return {name: RValue(result.type, result.content[i : i + 1]) for i, name in enumerate(names)}


def _fields(reader: Reader, result: RValue, entries: dict[str, RValue]) -> dict[str, RValue]:
    """The fields of `Fit` among the entries, with those that `c()` has taken apart."""
    if not reader.p:
        return {}
    is_list = result.type is Type.LIST
    fields = {x: value for x, value in entries.items() if _is_field(reader, x, value, is_list)}
    if reader.single_numbers or not _SELECTIONS.isdisjoint(fields):
        return fields
    for name in ("coef", *_BESIDE_COEF):  # c(se = c(x = 1)) has the name se.x
        if name not in fields and (vector := _gathered(reader, entries, f"{name}.")):
            fields[name] = vector
    if "df" not in fields and "df.df" in entries:  # from a test's `parameter`
        fields["df"] = entries["df.df"]
    if "coef" not in fields and (estimates := _gathered(reader, entries, "")):
        fields["coef"] = estimates
    elif reader.p == 1 and labels_of(result) is None and result.type is not Type.LOGICAL:
        fields["coef"] = result
    if len(fields.get("coef", ())) == 1:
        fields = {name: entries[name] for name in _BESIDE_COEF if name in entries} | fields
    return fields


def _is_field(reader: Reader, name: str, value: RValue, is_in_list: bool) -> bool:
    """One number under a field's name is only a number, unless it can be placed."""
    if name not in _FIELDS:
        return False
    is_labelled = not {*(labels_of(value) or ())}.isdisjoint(reader.names or ())
    is_index = is_in_list and name in _SELECTIONS and value.type is not Type.LOGICAL
    return len(value) != 1 or reader.p == 1 or is_labelled or is_index or name in _FOR_ALL


def _gathered(reader: Reader, entries: dict[str, RValue], prefix: str) -> RValue | None:
    """As one named vector, the single numbers whose names are the prefix and an estimand."""
    found = {}
    for name in reader.names or ():
        value = entries.get(prefix + name)
        if value and len(value) == 1 and value.is_numbers and value.type is not Type.LOGICAL:
            found[name] = _numbers(value)[0]
    values = np.array([*found.values()], float)
    return RValue(Type.DOUBLE, values, {"names": texts(*found)}) if found else None


def _members(name: str, value: RValue) -> dict[str, Reported]:
    """A named vector in a list, named as by `unlist`. Numbers for names are those of rows."""
    labels = labels_of(value) if value.is_numbers else None
    if not labels or len(set(labels)) < len(labels) or "" in labels or labels[0].isdigit():
        return {}
    return {f"{name}.{x}": number for x, number in zip(labels, _numbers(value), strict=True)}


def _numbers(value: RValue) -> list[Reported]:
    missing = None if value.type is Type.DOUBLE else NA_INTEGER
    numbers = value.content.tolist()
    return [Reported("nan" if x != x or x == missing else x) for x in numbers]
