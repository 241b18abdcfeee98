"""The result of a function that takes `dat` or `condition`: named numbers, as in SimDesign."""

from dataclasses import replace
from typing import Any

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
from sievelab.study.r.wire import NA_INTEGER, RValue, Type

UNNAMED = "value"  # the metric that one number without a name is stored as
_SKIPPED = "ANALYSEIF RAISED ERROR"  # how SimDesign's AnalyseIf() ends an analysis
_FIELDS = frozenset({*PER_VARIABLE, "intercept", "sets", "set_probabilities"})
_SELECTIONS = frozenset({*SELECTIONS, "sets", "set_probabilities"})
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
    fields = {x: value for x, value in entries.items() if _is_field(reader, x, value, is_list)}
    if not fields and _are_estimates(reader, result):
        fields = {"coef": result}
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
    names = labels_of(result) or [UNNAMED if len(result) == 1 else ""]
    if "" in names or len(set(names)) < len(result):
        raise ValueError(
            f"The R function gave {len(result)} values, which need a name each, and no name "
            "twice. Return them as in c(estimate = b, p = p)."
        )
    if is_list:
        return dict(zip(names, result.content, strict=True))
    return {name: RValue(result.type, result.content[i : i + 1]) for i, name in enumerate(names)}


def _is_field(reader: Reader, name: str, value: RValue, is_in_list: bool) -> bool:
    """One number under a field's name is only a number, unless it can be placed."""
    if not reader.p or name not in _FIELDS:
        return False
    is_labelled = not {*(labels_of(value) or ())}.isdisjoint(reader.names or ())
    is_index = is_in_list and name in _SELECTIONS and value.type is not Type.LOGICAL
    return len(value) != 1 or reader.p == 1 or is_labelled or is_index or name in _FOR_ALL


def _are_estimates(reader: Reader, result: RValue) -> bool:
    """Whether a vector names estimands, or is one number for the only one."""
    if result.type is not Type.DOUBLE or reader.single_numbers:
        return False
    labels = labels_of(result)
    return reader.p == 1 if labels is None else not {*labels}.isdisjoint(reader.names or ())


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
