"""Checks of single arguments, as methods, designs and studies all need them."""

import math
from numbers import Integral, Real
from typing import Any

from sievelab.core.errors import InputError, unknown_name


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def check_positive(name: str, value: object) -> None:
    """Refuse anything but a positive, finite number."""
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive, finite number, not {value!r}.")


def check_fraction(name: str, value: Any) -> None:
    """Refuse a level or a share that is not strictly between 0 and 1."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def check_up_to_one(name: str, value: Any) -> None:
    """Refuse a share outside (0, 1]."""
    if not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise InputError(f"{name} must be above 0 and at most 1, not {value!r}.")


def check_choice(name: str, value: Any, choices: Any) -> None:
    """Refuse a value that is not among `choices`, naming the nearest."""
    if value not in list(choices):
        raise unknown_name(name, value, choices)
