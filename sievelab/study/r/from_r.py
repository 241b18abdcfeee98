"""R's values as Python's: arrays, data frames, categories, dates, lists and dicts."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sievelab.study.r.wire import NA_INTEGER, RValue, Type

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_OFFSET = re.compile(r"<([+-]\d{4})>.*")


class Column(pd.Series):  # type: ignore[misc]
    """A Series in which, as in an array, whole numbers in `[]` are positions."""

    @property
    def _constructor(self) -> type["Column"]:
        return Column

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            return self.to_numpy()[key]
        return self.iloc[key] if np.asarray(key).dtype.kind in "iu" else super().__getitem__(key)


class Table(pd.DataFrame):  # type: ignore[misc]
    """A data frame that also serves code which takes it for a dict of arrays."""

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return Column(found) if isinstance(found, pd.Series) else found

    def copy(self, deep: bool = True) -> "Table":
        return Table(super().copy(deep))


def from_r(value: RValue) -> Any:
    """A vector loses its names. NA becomes NaN among numbers and logicals, and None in text."""
    if value.type in (Type.NULL, Type.OPAQUE):
        return None
    if value.type == Type.LIST:
        if value.inherits("data.frame"):
            return _frame(value)
        if value.attribute("names"):
            return {name: from_r(item) for name, item in value.entries().items()}
        return [from_r(item) for item in value.content]
    if value.inherits("factor"):
        return _categorical(value)
    if value.inherits("Date"):
        return np.floor(_plain(value).astype(float)).astype("datetime64[D]")
    if value.inherits("POSIXct"):
        return _instants(value)
    return _plain(value).reshape(value.attribute("dim") or len(value), order="F")


def single_or_array(value: RValue) -> Any:
    """As `from_r`, but a vector of length one is a single value."""
    found = from_r(value)
    if isinstance(found, pd.Categorical | pd.DatetimeIndex) and len(found) == 1:
        return found[0]
    return found.item() if isinstance(found, np.ndarray) and found.size == 1 else found


def _plain(value: RValue) -> np.ndarray:
    if value.type == Type.TEXT:
        return np.array(value.content, dtype=object if None in value.content else str)
    if value.type == Type.DOUBLE:
        # R's NA may be a signalling NaN.
        return np.where(np.isnan(value.content), np.nan, value.content)
    if (missing := value.content == NA_INTEGER).any():
        return np.where(missing, np.nan, value.content)
    return np.array(value.content, bool if value.type == Type.LOGICAL else np.intp)


def _categorical(value: RValue) -> pd.Categorical:
    levels = value.attribute("levels")
    categories = [level for level in dict.fromkeys(levels) if level is not None]
    labels = np.array([None, *levels], dtype=object)[np.maximum(value.content, 0)]
    return pd.Categorical(labels, categories, ordered=value.inherits("ordered"))


def _durations(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _instants(value: RValue) -> pd.DatetimeIndex:
    """In R's time zone, or in UTC where that is the machine's own or one that Python lacks."""
    times = pd.DatetimeIndex(np.datetime64(0, "us") + _durations(_plain(value)), tz="UTC")
    zone = next(iter(value.attribute("tzone")), None) or "UTC"
    if offset := _OFFSET.fullmatch(zone):
        return times.tz_convert(datetime.datetime.strptime(offset[1], "%z").tzinfo)
    with suppress(KeyError, ValueError):
        return times.tz_convert(zone)
    return times


def _frame(value: RValue) -> pd.DataFrame:
    rows = value.attribute("row.names")
    names = value.attribute("names") or list(value.entries())
    columns = [_column(column) for column in value.content]
    frame = Table(dict(enumerate(columns)), index=pd.RangeIndex(len(rows)))
    frame.columns = pd.Index(names)
    if rows and isinstance(rows[0], str):
        frame.index = pd.Index(rows)
    return frame


def _column(value: RValue) -> Any:
    """A column keeps its type where values are missing. A matrix gives an array for each row."""
    column = from_r(value)
    if isinstance(column, pd.DataFrame):
        return pd.Series(column.to_dict("records"), dtype=object)
    if value.type == Type.LIST:
        return pd.Series([from_r(item) for item in value.content], dtype=object)
    if not isinstance(column, np.ndarray):
        return column
    if column.ndim > 1:
        return column.ravel() if column.size == len(column) else pd.Series(list(column))
    if value.type == Type.TEXT:  # pandas' own type for text, also if every value is missing
        return pd.Series(column, dtype=pd.Series([""]).dtype)
    if value.inherits("difftime"):
        return _durations(column * _SECONDS[value.attribute("units")[0]])
    if column.dtype.kind == "f" and value.type != Type.DOUBLE:
        return pd.array(column, dtype="boolean" if value.type == Type.LOGICAL else "Int64")
    return column
