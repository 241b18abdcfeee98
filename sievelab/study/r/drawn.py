"""What an R design returned: untouched for R, and converted only when Python reads it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.errors import SievelabWarning
from sievelab.core.records import with_fields
from sievelab.core.sample import FAMILIES, LazyExtras, Sample
from sievelab.study.components.samples import read_sample
from sievelab.study.r.from_r import from_r, single_or_array
from sievelab.study.r.function import DAT, FIXED_OBJECTS
from sievelab.study.r.labels import labels_of
from sievelab.study.r.to_r import to_r
from sievelab.study.r.wire import NA_INTEGER, RValue, Type, decode, texts

# drawn.R puts the value, or an entry of it, in place of an argument with one of these classes.
WHOLE = RValue(Type.LOGICAL, (), {"class": texts("sievelabWhole")})
_ENTRY, _PARTS = {"class": texts("sievelabEntry")}, {"class": texts("sievelabParts")}
_DATA = ("X", "y", "family", "names", "validation")
_UNREADABLE = object()
_decoded = lru_cache(maxsize=4)(decode)


@dataclass(frozen=True, eq=False)
class Drawn(LazyExtras):
    """The value as `dat`, and by name those of its entries or columns that are not `fields`.

    Attributes
    ----------
    packed, plain : the value as R serialized it, and the part of it that Python can read
    shared : the design's `condition` and `fixed_objects`
    again : for a value that no copy can stand for, its R process and the call that drew it
    fields : the entries that are fields of the sample
    """

    packed: bytes
    plain: bytes
    is_random: bool
    shared: dict[str, Any]
    again: tuple[tuple[str, ...], bytes] | None = None
    fields: tuple[str, ...] = ()

    @property
    def value(self) -> RValue:
        return _decoded(self.plain)

    def __getitem__(self, name: str) -> Any:
        value = self.value
        if name == DAT:
            return _converted(value)
        if name in self.fields or name not in self._places():
            raise KeyError(name)
        entry = value.content[self._places()[name]]
        return from_r(entry) if value.inherits("data.frame") else _converted_entry(entry)

    def __iter__(self) -> Iterator[str]:
        return iter([DAT, *(name for name in self._places() if name not in (DAT, *self.fields))])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<drawn in R: {', '.join(self)}>"

    def parts(self) -> list[Any]:
        waiting, parts = [self.value], []
        if self.fields:
            waiting = [x for name, x in self.value.entries().items() if name not in self.fields]
        for value in waiting:
            if value.type is Type.LIST:
                waiting += value.content
            elif value.type is Type.OPAQUE:
                parts.append(np.frombuffer(value.content, np.uint8) if len(value) else _UNREADABLE)
            elif value.type in (Type.INTEGER, Type.LOGICAL) and len(value):
                parts.append(np.where(value.content == NA_INTEGER, np.nan, value.content))
            elif len(value):
                parts.append(value.content)
        return parts

    def offered_to_r(self, fields: dict[str, Any], columns: Sequence[str] | None) -> dict[str, Any]:
        """What an R function may ask for by name. It is untouched, unless X is to gain names."""
        offered = dict(fields)
        if not self.value.inherits("sievelabOpened"):  # an S4 object or an environment
            for name, place in self._places().items():
                if name not in self.fields or name in fields:
                    offered[name] = RValue(Type.DOUBLE, (place + 1,), _ENTRY)
        if columns and "X" in self.fields and not _column_names(self.value.entries()["X"]):
            offered["X"] = fields["X"]
        if FIXED_OBJECTS in self.shared:
            offered[FIXED_OBJECTS] = self.shared[FIXED_OBJECTS]
        return offered | {DAT: WHOLE}

    def for_process(self, key: tuple[str, ...]) -> RValue:
        """What `as_drawn` in drawn.R makes the value from."""
        if self.again and self.again[0] == key:
            return decode(self.again[1])
        return RValue(Type.OPAQUE, self.packed)

    def _places(self) -> dict[str, int]:
        """As R's `[[` does, a name stands for its first entry."""
        places: dict[str, int] = {}
        for place, name in enumerate(
            self.value.attribute("names") * (self.value.type is Type.LIST)
        ):
            if name:
                places.setdefault(name, place)
        return places


def list_with_parts(entries: dict[str, Any]) -> RValue:
    """A named list, among whose entries R is to put in those of `offered_to_r`."""
    return to_r(entries).with_attributes(_PARTS)


def sample_of(drawn: Drawn, warns: bool) -> Sample:
    """A list's entries are fields of the sample if they have the names and the forms of those.

    Any value is allowed, so entries that do not fit together are left as extras.
    """
    fields = _fields_in(drawn.value)
    if not fields:
        return Sample(extras=drawn)
    truth = {name: value for name, value in fields.items() if name not in _DATA}
    data = {name: value for name, value in fields.items() if name != "beta"}
    is_named = isinstance(fields.get("beta"), pd.Series | dict)
    for attempt in (fields, truth, data) if is_named else (fields, data, truth):
        try:
            sample = read_sample(attempt)
        except ValueError as error:
            if warns and attempt is fields:
                message = f"{error} So some of the R design's elements are only extras."
                warnings.warn(message, SievelabWarning, stacklevel=2)
        else:
            return with_fields(sample, extras=replace(drawn, fields=tuple(attempt)))
    return Sample(extras=drawn)


def _fields_in(value: RValue) -> dict[str, Any]:
    if value.type is not Type.LIST or value.inherits("data.frame"):
        return {}
    entries = value.entries()
    readers = {"X": _matrix, "y": _response, "beta": _truth, "sigma": _number}
    readers |= {"family": _family, "validation": _validation}
    found = {name: readers[name](entries[name]) for name in readers if name in entries}
    fields = {name: field for name, field in found.items() if field is not None}
    if np.ndim(fields.get("y", ())) == 2:
        fields.setdefault("family", "cox")
    if "X" in fields:
        has_own = "names" in entries and entries["names"].type is Type.TEXT
        names = entries["names"].content if has_own else _column_names(entries["X"])
        if names and all(names):
            fields["names"] = names
    if _are_only_estimands(fields):
        fields["beta"] = fields["beta"].to_dict()
    return fields


def _are_only_estimands(fields: dict[str, Any]) -> bool:
    """Whether the truth has names that cannot be those of X's columns."""
    beta = fields.get("beta")
    if not isinstance(beta, pd.Series) or not beta.index.is_unique or "" in beta.index:
        return False
    return "X" not in fields or {*fields.get("names", beta.index)} != {*beta.index}


def _matrix(value: RValue) -> np.ndarray | None:
    if value.inherits("data.frame") and len(value):
        columns = [_vector(column) for column in value.content]
        is_numeric = all(column is not None for column in columns)
        return np.column_stack(columns) if is_numeric else None  # type: ignore[arg-type]
    return from_r(value) if value.is_numbers and len(value.attribute("dim")) == 2 else None


def _column_names(X: RValue) -> list[str]:
    if X.inherits("data.frame"):
        return X.attribute("names")
    return list(X.attribute("dimnames")[1].content) if "dimnames" in X.attributes else []


def _vector(value: RValue) -> np.ndarray | None:
    """Also from a matrix of one column, as `X %*% beta` is."""
    if not value.is_numbers or any(length != 1 for length in value.attribute("dim")[1:]):
        return None
    return np.ravel(from_r(RValue(value.type, value.content)))


def _response(value: RValue) -> np.ndarray | None:
    is_survival = value.attribute("dim")[1:] == [2] and _column_names(value) == ["time", "status"]
    return _matrix(value) if is_survival else _vector(value)


def _truth(value: RValue) -> Any:
    if value.type is Type.LIST and value.attribute("names"):  # which leaves no doubt, as a dict
        numbers = {name: _number(entry) for name, entry in value.entries().items()}
        return None if None in numbers.values() else numbers
    values, labels = _vector(value), labels_of(value)
    return values if values is None or labels is None else pd.Series(values, labels)


def _number(value: RValue) -> float | None:
    values = _vector(value)
    return float(values[0]) if values is not None and len(values) == 1 else None


def _family(value: RValue) -> str | None:
    is_one_text = value.type is Type.TEXT and len(value) == 1
    return value.content[0] if is_one_text and value.content[0] in FAMILIES else None


def _validation(value: RValue) -> tuple[np.ndarray, np.ndarray] | None:
    entries = value.entries() if value.type is Type.LIST else {}
    if entries.keys() != {"X", "y"}:
        return None
    X, y = _matrix(entries["X"]), _response(entries["y"])
    return None if X is None or y is None else (X, y)


def _converted(value: RValue) -> Any:
    if value.type is Type.LIST and value.attribute("names") and not value.inherits("data.frame"):
        return {name: _converted_entry(entry) for name, entry in value.entries().items()}
    return from_r(value)


def _converted_entry(value: RValue) -> Any:
    return from_r(value) if "dim" in value.attributes else single_or_array(value)
