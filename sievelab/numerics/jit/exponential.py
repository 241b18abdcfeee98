"""An exponential that a loop can take eight at a time. The C library's takes one."""

import math

import numpy as np

from sievelab.numerics.jit.compile import inlined

# Up to exp(300), a sum of squares is still finite.
_LARGEST = 300.0
_LOG_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@inlined
def exponential(x: float) -> float:
    """exp(x) for x cut to ±300, with the error that rounding x itself would cause."""
    x = x if x < _LARGEST else _LARGEST
    x = x if x > -_LARGEST else -_LARGEST
    doublings = np.floor(x * (1 / _LOG_2) + 0.5)
    rest, series = x - doublings * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power_of_two = np.int64((np.int64(np.int32(doublings)) + 1023) << 52).view(np.float64)
    return series * power_of_two  # type: ignore[no-any-return]
