"""How many digits of an estimate are shown: those that its own standard error bears."""

import math
import statistics
from collections.abc import Iterable

_MOST_DECIMALS, _MOST_SHARED_DECIMALS = 8, 6
_LARGEST_IN_FULL = 1e15
# An error this far below its mean is the arithmetic's own.
_ROUND_OFF = 1e-13
_EXACT_DIGITS = 3


def with_error(mean: float, mcse: float, exact_digits: int = 4) -> str:
    """A mean and its standard error, to the error's second digit."""
    if math.isnan(mean):
        return "–"
    return f"{to_error(mean, mean, mcse, exact_digits)} ± {error_text(mean, mcse)}"


def error_text(mean: float, mcse: float) -> str:
    """A standard error to two digits, or `?` where it is unknown."""
    if math.isnan(mcse):
        return "?"
    return to_error(mcse, mean, mcse) if _has_error(mean, mcse) or math.isinf(mcse) else "0"


def to_error(value: float, mean: float, mcse: float, exact_digits: int = _EXACT_DIGITS) -> str:
    """A number that goes with an estimate, such as an end of its interval.

    Where the estimate has no error, the number gets `exact_digits` significant digits.
    """
    if not _has_error(mean, mcse) or not math.isfinite(value):
        is_long = 10**exact_digits <= abs(value) < _LARGEST_IN_FULL
        return f"{value:.0f}" if is_long else f"{value:z.{exact_digits}g}"
    decimals = _decimals(mcse)
    if decimals <= _MOST_DECIMALS and abs(value) < _LARGEST_IN_FULL:
        return f"{value:z.{max(decimals, 0)}f}"
    significant = decimals + _magnitude(value) + 1 if value else 1
    return f"{value:z.{max(significant, 2)}g}"


def shared_decimals(estimates: Iterable[tuple[float, float]]) -> int | None:
    """The decimals that suit a typical one of these means and errors; None if there are none."""
    errors = [mcse for mean, mcse in estimates if _has_error(mean, mcse)]
    if not errors:
        return None
    decimals = max(0, _decimals(statistics.median(errors)))
    return decimals if decimals <= _MOST_SHARED_DECIMALS else None


def suits(decimals: int, mean: float, mcse: float) -> bool:
    """Whether these decimals show an error's first digit, or enough of a mean that has no error."""
    if abs(mean) >= _LARGEST_IN_FULL:
        return False
    if _has_error(mean, mcse):
        return mcse >= 10.0**-decimals
    return abs(round(mean, decimals) - mean) <= abs(mean) * 5 * 10.0**-_EXACT_DIGITS


def _has_error(mean: float, mcse: float) -> bool:
    return _ROUND_OFF * abs(mean) < mcse < math.inf


def _decimals(mcse: float) -> int:
    return 1 - _magnitude(mcse)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))
