"""A fit as a cube keeps it, and back, so that a later metric needs no second fit."""

import itertools
import json
import math
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sievelab.core.arrays import Floats, Mask
from sievelab.core.entry import Entry, MetricState, Note, Status, Unchanged
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.metric import Reported
from sievelab.core.outcome import errors_of
from sievelab.core.sample import Sample
from sievelab.study.execute.checksum import data_checksum
from sievelab.study.execute.whole_data import WholeData, whole_data

_MOST_VALUES, _LONGEST_TEXT = 200, 5000
_FIELDS = [each.name for each in fields(Fit) if each.name != "refit"]
_DEFAULTS = Fit()
_NOT_STORED = {"not stored": True}
_NOT_STORED_TEXT = json.dumps(_NOT_STORED)
_NAMES_KEY = '"estimand_names": {"tuple": '
_FLOAT64 = np.dtype(float).str
_VALUES_OF = operator.attrgetter(*_FIELDS)
# The checksums come first, so that a large cube's are read without parsing the rest.
_CHECKSUMS = re.compile(r'\{"data": ([^,}]+)(?:, "whole_data": \[([^,]+))?')


def without_arrays(details: str, dropped: Collection[str]) -> str:
    """An entry's details once these of its arrays are gone, lest a metric read them as None."""
    lost = [name for name, form in PER_VARIABLE.items() if form.stored_as in dropped]
    marks = "".join(f', "{name}": {_NOT_STORED_TEXT}' for name in lost)
    return details and f"{details[:-1]}{marks}}}"


class NotStored(BaseException):
    """A metric read what the cube lacks. No `except Exception` or `hasattr` in it can hide this."""


def fit_details(fit: Fit, has_arrays: bool, checksum: float, whole: WholeData | None = None) -> str:
    """As JSON, the fields that no array of the cube holds. Large values and objects are named."""
    # Written piece by piece as `json.dumps` would write the whole, which takes much longer.
    return details_opening(checksum, whole) + details_ending(fit, has_arrays)


def details_opening(checksum: float, whole: WholeData | None) -> str:
    """The part of `fit_details` that is about the data."""
    text = f'{{"data": {_number_text(checksum)}'
    if whole:
        suspect_from = "null" if whole.suspect_from is None else whole.suspect_from
        text += f', "whole_data": [{_number_text(whole.checksum)}, {suspect_from}]'
    return text


def details_ending(fit: Fit, has_arrays: bool) -> str:
    """The rest of `fit_details`."""
    text = ""
    for name, value in zip(_FIELDS, _VALUES_OF(fit), strict=True):
        if value is None:
            continue
        if name in PER_VARIABLE and isinstance(value, np.ndarray):
            if not (has_arrays and PER_VARIABLE[name].stored_as):
                text += f', "{name}": {_NOT_STORED_TEXT}'
        elif name == "extras":
            if value:
                texts = {str(key): _small_text(extra) for key, extra in value.items()}
                members = [f"{json.dumps(key)}: {extra}" for key, extra in texts.items()]
                text += f', "extras": {{{", ".join(members)}}}'
        elif name != "intercept" or value != _DEFAULTS.intercept:
            text += f', "{name}": {_small_text(value)}'
    return text + "}"


def read_checksums(details: Iterable[str]) -> Floats:
    """For each entry, its `data_checksum` and that of its `whole_data`; NaN for one it lacks."""
    matches = map(_CHECKSUMS.match, details)
    texts = [found.groups("nan") if found else ("nan", "nan") for found in matches]
    return np.fromiter(map(float, itertools.chain.from_iterable(texts)), float).reshape(-1, 2)


def read_estimand_names(details: str) -> tuple[str, ...]:
    """An entry's `estimand_names`, if it has them."""
    return _names_opening(details.rpartition(_NAMES_KEY)[2]) if _NAMES_KEY in details else ()


@lru_cache(maxsize=1024)
def _names_opening(text: str) -> tuple[str, ...]:
    return tuple(json.JSONDecoder().raw_decode(text)[0])


def errors_among_extras(details: str, p: int) -> dict[str, Floats]:
    """The `se` and `df` among an entry's extras, as far as they can be those of `p` estimates."""
    if '"se": ' not in details:
        return {}
    extras = _Extras(json.loads(details).get("extras", {}))
    given = {}
    for name in ("se", "df"):
        with suppress(KeyError, NotStored):
            given[name] = extras[name]
    found = errors_of(Fit(extras=given), p, None)
    return {name: np.ravel(values) for name, values in found.items() if values is not None}


def read_whole_data(details: str) -> WholeData:
    """The `whole_data` of an entry that has it."""
    return WholeData(*json.loads(details)["whole_data"])


def are_other_data(first: ArrayLike, second: ArrayLike) -> Mask:
    """Where pairs of checksums, along the last axis, differ by more than a processor's rounding."""
    first, second = np.asarray(first), np.asarray(second)
    with np.errstate(invalid="ignore"):
        gap = np.abs(first - second)
        size = np.maximum(np.abs(first[..., 0]), np.abs(second[..., 0]))
        return np.asarray((gap[..., 0] > 1e-7 * size) | (gap[..., 1] > 1e-5))


@dataclass(frozen=True)
class StoredFit:
    """An entry that is done, with the metrics that are wanted of it."""

    entry: Entry
    wanted: tuple[str, ...]

    def with_metrics(self, measured: Entry) -> Entry:
        """The entry once the wanted metrics are `measured`. A fault there fails them alone."""
        outputs = {
            name: Unchanged(len(value)) if isinstance(value, np.ndarray) else value
            for name, value in self.entry.outputs.items()
        }
        notes = {name: x for name, x in self.entry.notes.items() if name not in self.wanted}
        if measured.status != Status.DONE:
            notes |= dict.fromkeys(self.wanted, Note(MetricState.FAILED, measured.error))
            return replace(self.entry, outputs=outputs, notes=notes)
        return replace(
            self.entry,
            outputs={**outputs, **measured.outputs},
            notes={**notes, **measured.notes},
            warnings=measured.warnings,
        )

    def is_of(self, sample: Sample) -> bool:
        """Whether this is the data that the method was fitted to, as far as the cube can tell."""
        if self.entry.details:
            (stored,) = read_checksums([self.entry.details])
            whole = math.nan if math.isnan(stored[1]) else whole_data(sample).checksum
            return not are_other_data(stored, (data_checksum(sample), whole))
        truth = self.entry.outputs.get("true_coefficient")
        if truth is None or sample.beta is None:
            return True
        return bool(np.allclose(truth[: len(sample.beta)], sample.beta, rtol=1e-6))

    def restored(self) -> tuple[dict[str, Any], set[str]]:
        """The fields that are known, and the names of the others."""
        known: dict[str, Any] = self._arrays()
        if not self.entry.details:  # of a release that stored the arrays alone
            declared = {x for x, each in PER_VARIABLE.items() if each.stored_as}
            declared -= {"lower", "upper", "se", "df"}
            return known, set(_FIELDS) - (declared if known else set())
        details = json.loads(self.entry.details)
        given = {name: details[name] for name in _FIELDS if name in details}
        unknown = {name for name, value in given.items() if value == _NOT_STORED}
        known["extras"] = _Extras(given.pop("extras", {}))
        known |= {k: _decode(x) for k, x in given.items() if k not in unknown}
        if "se" not in known and ("se" in known["extras"] or "estimator" in unknown):
            unknown |= {"se", "df"}  # An earlier release did not store them.
        if known.get("is_selection_implied") and "coef" in known:
            known["selected"] = known["coef"] != 0
            known["selected"].flags.writeable = False
        elif known.get("is_selection_implied"):
            unknown.add("selected")
        return known, unknown

    def agrees_with(self, fit: Fit) -> bool:
        """Whether a second fit gave the arrays that are stored."""
        pairs = ((stored, getattr(fit, name)) for name, stored in self._arrays().items())
        return all(
            np.shape(new) == old.shape and np.allclose(old, new, 1e-5, 1e-12, equal_nan=True)
            for old, new in pairs
        )

    def _arrays(self) -> dict[str, np.ndarray]:
        outputs, arrays = self.entry.outputs, {}
        p = len(outputs.get("selected", ()))
        for name, declared in PER_VARIABLE.items():
            if np.ndim(row := outputs.get(declared.stored_as or "", math.nan)):
                # The first release kept no lengths, so a row of its ends at its last value.
                row = np.append(row, [np.nan] * (p - len(row)))
                arrays[name] = row.astype(bool if declared.is_mask else float)
                arrays[name].flags.writeable = False
        return arrays


class _Extras(Mapping[str, Any]):
    def __init__(self, encoded: dict[str, Any]) -> None:
        self._encoded = encoded

    def __getitem__(self, key: str) -> Any:
        if self._encoded[key] == _NOT_STORED:
            raise NotStored
        return _decode(self._encoded[key])

    def __contains__(self, key: object) -> bool:
        return key in self._encoded

    def __iter__(self) -> Iterator[str]:
        return iter(self._encoded)

    def __len__(self) -> int:
        return len(self._encoded)


def _number_text(number: float) -> str:
    return repr(float(number)) if math.isfinite(number) else json.dumps(number)


def _small_text(value: Any) -> str:
    if type(value) is float or type(value) is Reported:
        return _number_text(value)
    if type(value) is np.float64:
        return f'{{"number": ["{_FLOAT64}", [], [{_number_text(value)}]]}}'
    try:
        encoded = _encode(value)
    except (TypeError, RecursionError):
        return _NOT_STORED_TEXT
    text = json.dumps(encoded)
    return text if len(text) <= _LONGEST_TEXT else _NOT_STORED_TEXT


def _encode(value: Any) -> Any:
    """JSON from which `_decode` gives back the same types and bits."""
    if type(value) in (type(None), bool, int, float, str):
        return value
    if type(value) is np.ndarray or isinstance(value, np.generic):
        if value.dtype.kind in "biufU" and value.size <= _MOST_VALUES and value.itemsize != 16:
            kind = "array" if type(value) is np.ndarray else "number"
            return {kind: [value.dtype.str, value.shape, np.ravel(value).tolist()]}
    elif type(value) in (list, tuple, dict) and len(value) <= _MOST_VALUES:
        members = [*map(list, value.items())] if type(value) is dict else value
        return {type(value).__name__: [_encode(each) for each in members]}
    raise TypeError


def _decode(encoded: Any) -> Any:
    if not isinstance(encoded, dict):
        return encoded
    ((kind, content),) = encoded.items()
    if kind in ("array", "number"):
        dtype, shape, values = content
        array = np.array(values, dtype).reshape(shape)
        return array if kind == "array" else array[()]
    return {"list": list, "tuple": tuple, "dict": dict}[kind](map(_decode, content))
