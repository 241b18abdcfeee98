"""A checksum of all that a user's design gave, in whatever form it gave it."""

import dataclasses
import itertools
import math
import numbers
import sys
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.sample import Sample, extra_values

# Of an array with more numbers, or more labels, evenly spaced rows are read.
_MOST_VALUES, _MOST_LABELS = 4_000_000, 200
_MOST_PARTS, _DEEPEST, _COUNTED = 200, 6, 48
# Values far below this may be the arithmetic's own, and must not move the checksum.
_SMALLEST_SCALE = 1e-6
# Equal data sets are no accident once their chance is below 2 ** -_BITS, or they are this many.
_BITS, _ALWAYS_SUSPECT = 40, 20
# So many different values among those counted make more than _BITS, whatever the others are.
_ENOUGH_DIFFERENT = 16
_ARRAY_LIKE = (np.ndarray, np.generic, numbers.Number, str)


class WholeData(NamedTuple):
    """`checksum` is of order 1, and rounding barely moves it.

    `suspect_from` is how many replicates with this data show a fault of the design. It is None
    for real data, and for a sample with a part that cannot be read, which may well vary.
    """

    checksum: float
    suspect_from: int | None


@np.errstate(all="ignore")
def whole_data(sample: Sample, is_simulated: bool = True) -> WholeData:
    """The checksum of a sample. One with no truth is real data, unless it `is_simulated`."""
    parts, checksum = _parts_of(sample), 0.0
    bits: list[float] = []
    is_all_read = True
    for place, part in enumerate(parts):
        if part is None:
            is_all_read = False
            continue
        rows, direction = _condensed(part)
        checksum += direction * math.sqrt(place + 2)
        found = _information(rows)
        if found or (sample.y is None and part.size == 1 and float(rows[0]).is_integer()):
            bits.append(found)  # one whole number is a count, which may well come again
    if sample.beta is not None and sample.beta.size:
        checksum += _condensed(sample.beta)[1]
    checksum = round(checksum, 12)
    if not is_all_read or not (is_simulated or sample.beta is not None):
        return WholeData(checksum, None)
    # Any one part may be the only random one, so the poorest counts.
    poorest = min(bits) if bits else 0
    repeats = math.ceil(_BITS / poorest) if poorest else _ALWAYS_SUSPECT
    return WholeData(checksum, min(1 + repeats, _ALWAYS_SUSPECT))


def _parts_of(sample: Sample) -> list[np.ndarray | None]:
    """The data as arrays of numbers, with None for each part that cannot be read."""
    parts: list[np.ndarray | None] = []
    given = [sample.X, sample.y, *(sample.validation or ())]
    for extra in extra_values(sample):
        # Beside a response, these say how it was made, as a true curve or a temporary file does.
        if sample.y is None or not (callable(extra) or isinstance(extra, str)):
            given.append(extra)
    for value in given:
        if value is None:
            continue
        is_numbers = type(value) is np.ndarray and value.dtype.kind in "biuf"
        if is_numbers and value.ndim and 0 < value.size <= _MOST_VALUES:  # as nearly all are
            parts.append(value)
            continue
        if type(value) is float or type(value) is np.float64:
            parts.append(np.array([value]))
            continue
        try:
            parts += itertools.islice(_parts(value, 0), _MOST_PARTS)
        except Exception:  # A user's object may raise anything, which is no fault of the design.
            parts.append(None)
    return parts if len(parts) < _MOST_PARTS else [*parts[:_MOST_PARTS], None]


def _parts(value: Any, depth: int) -> Iterator[np.ndarray | None]:
    if value is None:
        return
    pandas = sys.modules.get("pandas")
    if isinstance(value, _ARRAY_LIKE):
        yield from _array_parts(np.atleast_1d(np.asarray(value)))
    elif depth > _DEEPEST:
        yield None
    elif isinstance(value, list | tuple) and value and isinstance(value[0], numbers.Number | str):
        yield from _array_parts(np.asarray(value))
    elif isinstance(value, list | tuple | Mapping):
        for member in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(member, depth + 1)
    elif pandas and isinstance(value, pandas.DataFrame):
        if all(dtype.kind in "iuf" for dtype in value.dtypes):
            yield from _array_parts(value.to_numpy())
        else:
            for _, column in value.items():
                yield from _array_parts(column.array)
    elif pandas and isinstance(value, pandas.Series | pandas.Categorical | pandas.Index):
        yield from _array_parts(getattr(value, "array", value))
    elif hasattr(value, "tocoo"):
        sparse = value.tocoo()
        yield from _parts([sparse.data, sparse.row, sparse.col], depth + 1)
    elif dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        yield from _parts(fields, depth + 1)
    else:
        yield None


def _array_parts(given: Any) -> Iterator[np.ndarray]:
    """NumPy's or pandas' array, cut before it is converted."""
    if not given.size:
        return
    step = math.ceil(given.size / (_MOST_VALUES if given.dtype.kind in "biuf" else _MOST_LABELS))
    array = np.asarray(given[::step] if step > 1 else given)
    if array.dtype.kind in "biuf":
        yield array
    elif array.dtype.kind in "mM":
        yield array.view(np.int64)
    elif array.dtype.names:
        for name in array.dtype.names:
            yield from _array_parts(array[name])
    else:
        yield np.array([_as_number(cell) for cell in array.ravel().tolist()], float)


def _as_number(cell: Any) -> float:
    """A label or a date counts by its text. That of another object may hold its address."""
    if not isinstance(cell, str):
        if isinstance(cell, float | int | np.number | np.bool_):
            return float(cell)
        is_plain = type(cell).__module__.partition(".")[0] in ("pandas", "datetime", "decimal")
        if not (cell is None or (is_plain and not np.ndim(cell))):
            raise TypeError
    return zlib.crc32(str(cell).encode(errors="replace"))


def _condensed(part: np.ndarray) -> tuple[Floats, float]:
    """A number for each row, and one of order 1 for them all, so that no part drowns another."""
    rows = _row_sums(part)
    if not (size := _largest(rows)) < math.inf:
        rows = _row_sums(np.nan_to_num(part, nan=math.e, posinf=math.pi, neginf=-math.pi))
        size = _largest(rows)
    weights = _weights(len(rows))
    # `dot` is quicker, but may copy scattered values first, and so round them in another order.
    product = rows.dot(weights) if rows.flags.c_contiguous else rows @ weights
    turn = float(product) / (size + _SMALLEST_SCALE) / math.sqrt(len(rows))
    return rows, turn + math.asinh(size) if math.isfinite(turn) else 0.0


def _largest(rows: Floats) -> float:
    """The largest size, or NaN. On a short array, `max` takes several times as long."""
    sizes = np.abs(rows)
    return sizes.item(sizes.argmax())


def _row_sums(part: np.ndarray) -> Floats:
    if part.ndim == 1:
        return part.astype(float, copy=False)
    rows = part.reshape(len(part), -1)
    # Unlike a product, this makes no copy of a matrix of small integers.
    return np.asarray(np.einsum("ij,j->i", rows, _weights(rows.shape[1])), float)


def _information(values: Floats) -> float:
    """Minus log2 of the chance that the first values come again, if drawn from among themselves.

    Where that is sure to exceed `_BITS`, which is all that matters, it is not worked out.
    """
    if len(set(values[:_ENOUGH_DIFFERENT].tolist())) == _ENOUGH_DIFFERENT:
        return _BITS
    first = values[:_COUNTED].tolist()
    equal_pairs = len(first)
    if len(set(first)) < len(first):
        equal_pairs = sum(count * count for count in Counter(first).values())
    return len(first) * math.log2(len(first) ** 2 / equal_pairs)


@lru_cache(maxsize=256)
def _weights(length: int) -> Floats:
    """Unequal weights with no pattern that data could share."""
    return _first_weights(1 << length.bit_length())[:length]


@cache
def _first_weights(length: int) -> Floats:
    return np.random.RandomState(0).uniform(0.5, 1.5, length)
