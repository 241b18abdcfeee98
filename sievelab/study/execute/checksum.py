"""A short checksum of the first values of a data set."""

import math
from typing import Any

import numpy as np

from sievelab.core.sample import Sample, extra_values

_WEIGHTS = np.sqrt(np.arange(1.0, 65))
# Far more than the order of addition can move a sum of positive terms, unless they underflow.
_ROUNDING, _SMALLEST, _MOST_PARTS = 1e-12, 1e-280, 100


def data_checksum(sample: Sample) -> float:
    """A number that tells two data sets apart, and that rounding barely moves.

    It has nine digits of a sum that is taken in order. A quicker sum serves where it must agree.
    """
    parts = [sample.y if sample.y is not None else sample.X, sample.beta, *extra_values(sample)]
    total = _total(parts, in_order=False)
    if _SMALLEST < total < math.inf and len(parts) <= _MOST_PARTS:
        digits = f"{total * (1 - _ROUNDING):.9g}"
        if digits == f"{total * (1 + _ROUNDING):.9g}":
            return float(digits)
    return float(f"{_total(parts, in_order=True):.9g}")


def _total(parts: list[Any], in_order: bool) -> float:
    total = 0.0
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            array = np.asarray(part)
            values = (array if array.ndim == 1 else array.flat)[: len(_WEIGHTS)]
            if in_order or values.dtype.char != "d":
                pairs = zip(values.tolist(), _WEIGHTS.tolist(), strict=False)
                total += sum(abs(x) * weight for x, weight in pairs if abs(x) < math.inf)
            else:  # Unlike `dot`, this never warns of an overflow.
                total += float(np.vdot(np.abs(values), _WEIGHTS[: len(values)]))
        elif isinstance(part, float) and math.isfinite(part):
            total += abs(part)
    return total
