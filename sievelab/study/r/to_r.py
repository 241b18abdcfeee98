"""Python's values as R's: arrays, data frames, factors, dates and missing values."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sievelab.study.r.wire import NA_DOUBLE, NA_INTEGER, NULL, RValue, Type, texts

_COLUMNS = (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_NUMBERS: dict[str, type] = {"boolean": bool, "empty": bool, "integer": np.int64}
_NUMBERS |= dict.fromkeys(("floating", "mixed-integer-float", "decimal"), np.float64)
_SINGLE_VALUES = {bool: Type.LOGICAL, int: Type.DOUBLE, float: Type.DOUBLE, str: Type.TEXT}


def to_r(value: Any) -> RValue:
    """Python's own integers become doubles, as R's literals are."""
    if value is None:
        return NULL
    if isinstance(value, RValue):
        return value
    if kind := _SINGLE_VALUES.get(type(value)):
        return RValue(kind, (value,))
    if isinstance(value, Mapping):
        return as_list(value.values()).with_attributes({"names": texts(*map(str, value))})
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        return _column(value).with_attributes({"names": _column(value.index)})
    if isinstance(value, _COLUMNS):
        return _column(value)
    if hasattr(value, "to_pandas"):
        return to_r(value.to_pandas())
    if isinstance(value, list | tuple) and not all(map(_is_single, value)):
        return as_list(value)
    array = np.asanyarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.names:
        return _frame(pd.DataFrame(array))
    if array.dtype.kind == "U" and isinstance(value, list | tuple) and any(map(pd.isna, value)):
        array = np.array(value, dtype=object)  # or NaN would be the text "nan"
    if array.dtype.kind in "iu" and not hasattr(value, "dtype"):
        array = array.astype(float)
    flat = np.asarray(array).ravel(order="F")
    vector = _vector(flat, np.ma.getmaskarray(array).ravel(order="F"))
    if array.ndim < 2:
        return vector
    return vector.with_attributes({"dim": RValue(Type.INTEGER, array.shape)})


def as_list(values: Iterable[Any]) -> RValue:
    """An R list without names. A Python list of single values would become a vector."""
    return RValue(Type.LIST, [to_r(value) for value in values])


def sendable(values: Mapping[str, Any]) -> dict[str, RValue]:
    """The values for R, without those that R has no form for, such as a fitted estimator."""
    found = {}
    for name, value in values.items():
        with suppress(ValueError, TypeError):
            found[name] = to_r(value)
    return found


def as_matrix(values: Any, columns: Sequence[str] | None) -> RValue:
    """A matrix, with column names if there are any."""
    if columns is None:
        return to_r(values)
    names = as_list([None, texts(*columns)])
    return to_r(np.asarray(values)).with_attributes({"dimnames": names})


def data_for_r(X: Any, y: Any, names: Sequence[str] | None, data: dict[str, Any]) -> dict[str, Any]:
    """A sample's parts by name, with X and a survival response as matrices with column names."""

    def response(values: Any) -> Any:
        # glmnet and ncvreg know a survival response by these names.
        is_survival = data.get("family") == "cox" and np.ndim(values) == 2
        return as_matrix(values, ("time", "status")) if is_survival else values

    offered = data | {"X": X if X is None else as_matrix(X, names), "y": response(y)}
    if held := data.get("validation"):
        held_X = held[0] if held[0] is None else as_matrix(held[0], names)
        offered["validation"] = {"X": held_X, "y": response(held[1])}
    return {name: value for name, value in offered.items() if value is not None}


def _is_single(value: Any) -> bool:
    return np.isscalar(value) or value is pd.NA or isinstance(value, _TIMES)


def _frame(frame: pd.DataFrame) -> RValue:
    columns = []
    for name, column in frame.items():
        try:
            columns.append(_column(column))
        except ValueError as error:
            raise ValueError(f"In the column '{name}': {error}") from error
    rows = RValue(Type.INTEGER, np.arange(1, len(frame) + 1))
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        labels = _labels(frame.index)
        if len(set(labels)) == len(labels):  # R allows no others
            rows = texts(*labels)
    names = texts(*_labels(frame.columns))
    return RValue(
        Type.LIST, columns, {"names": names, "row.names": rows, "class": texts("data.frame")}
    )


def _labels(index: pd.Index) -> list[str]:
    if isinstance(index, pd.DatetimeIndex):
        index = index.astype(str)  # without a time of day, if none has one
    return [_label(value) for value in index]


def _label(value: Any) -> str:
    """As R would write it, so that `arm == TRUE` and `dose == 1` hold for a factor."""
    if isinstance(value, tuple):
        return ".".join(map(_label, value))
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _column(values: Any) -> RValue:
    """In pandas, NaN too stands for a missing value."""
    column = pd.Series(values)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _factor(column.array)
    is_numpy = isinstance(column.dtype, np.dtype)
    flat = column.to_numpy() if is_numpy else column.to_numpy(dtype=object)
    missing = np.asarray(column.isna())
    if not is_numpy and missing.all():  # only the type says what it would hold
        if pd.api.types.is_numeric_dtype(column.dtype):
            flat = np.zeros(len(column), column.dtype.type)
        elif isinstance(column.dtype, pd.DatetimeTZDtype):
            return _instants(pd.DatetimeIndex(column))
        elif pd.api.types.is_string_dtype(column.dtype):
            return texts(*[None] * len(column))
    return _vector(flat, missing)


def _factor(values: pd.Categorical) -> RValue:
    levels = _labels(values.categories)
    if len(set(levels)) < len(levels):
        raise ValueError(f"Two of the categories {levels} are one level in R. Rename one.")
    codes = np.where(values.codes < 0, NA_INTEGER, values.codes.astype(np.int32) + 1)
    classes = texts("ordered", "factor") if values.ordered else texts("factor")
    return RValue(Type.INTEGER, codes, {"levels": texts(*levels), "class": classes})


def _vector(flat: np.ndarray, missing: np.ndarray) -> RValue:
    kind = flat.dtype.kind
    if kind in "OUT":
        return _objects(flat.astype(object), missing | pd.isna(flat))
    if kind == "M" and np.datetime_data(flat.dtype)[0] in "YMWD":
        days = (flat - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        return _timed(days, {"class": texts("Date")})
    if kind == "M":
        return _instants(pd.DatetimeIndex(flat))
    if kind == "m":
        seconds = flat / np.timedelta64(1, "s")
        return _timed(seconds, {"class": texts("difftime"), "units": texts("secs")})
    if kind == "b" or (kind in "iu" and (np.abs(flat.astype(float)) < 2.0**31).all()):
        content = np.where(missing, NA_INTEGER, flat.astype(np.int32))
        return RValue(Type.LOGICAL if kind == "b" else Type.INTEGER, content)
    if kind in "iuf":
        return RValue(Type.DOUBLE, np.where(missing, NA_DOUBLE, flat) if missing.any() else flat)
    raise _cannot_send(flat.dtype.name)


def _objects(flat: np.ndarray, missing: np.ndarray) -> RValue:
    """An array of Python objects, by what those that are present have in common."""
    present = flat[~missing]
    held = pd.api.types.infer_dtype(present)
    filled = np.where(missing, None, flat)  # type: ignore[call-overload]
    if held == "string" or not flat.size:
        return texts(*filled)
    if held in _NUMBERS:
        return _vector(np.where(missing, 0, flat).astype(_NUMBERS[held]), missing)
    if held == "date":
        return _vector(filled.astype("datetime64[D]"), missing)
    if held in ("datetime", "datetime64"):
        zones = {getattr(instant, "tzinfo", None) for instant in present}
        return _instants(pd.to_datetime(filled, utc=len(zones) > 1))
    if held in ("timedelta", "timedelta64"):
        return _vector(pd.to_timedelta(filled).to_numpy(), missing)
    if all(isinstance(item, list | tuple | np.ndarray | Mapping) for item in present):
        return as_list(filled)
    raise _cannot_send(" mixed with ".join(sorted({type(item).__name__ for item in present})))


def _instants(times: pd.DatetimeIndex) -> RValue:
    """Times without a zone are sent in UTC, where R's clock reads the same and never shifts."""
    in_utc = times if times.tz is None else times.tz_convert(None)
    seconds = (in_utc.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return _timed(seconds, {"class": texts("POSIXct", "POSIXt"), "tzone": texts(_zone(times.tz))})


def _zone(zone: datetime.tzinfo | None) -> str:
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    offset = zone and zone.utcoffset(None)
    if zone is not None and offset is None:
        raise ValueError(f"R has no name for the time zone {zone}. Use one like 'Europe/Paris'.")
    if not offset:
        return "UTC"
    hours, minutes = divmod(int(abs(offset.total_seconds())) // 60, 60)
    east, west = "+-" if offset.total_seconds() > 0 else "-+"
    return f"<{east}{hours:02}{minutes:02}>{west}{hours:02}:{minutes:02}"  # POSIX counts westward


def _timed(numbers: np.ndarray, attributes: dict[str, RValue]) -> RValue:
    return RValue(Type.DOUBLE, np.where(np.isnan(numbers), NA_DOUBLE, numbers), attributes)


def _cannot_send(what: str) -> ValueError:
    return ValueError(
        f"R cannot be given a {what}. Use numbers, text, dates, categories, arrays, data frames, "
        "lists and dicts."
    )
