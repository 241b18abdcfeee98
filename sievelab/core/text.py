"""Any value as text that is safe to print."""

import math
import re
from typing import Any

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def plain_text(value: Any) -> str:
    """A value as one line for people: no control characters, and a float to four digits."""
    value = native(value)
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return _CONTROL.sub(" ", _exact_text(value))


def csv_text(value: Any) -> str:
    """A CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    value = native(value)
    text = _exact_text(value)
    if not isinstance(value, str) or NUMBER.fullmatch(text):
        return text
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" * is_formula + _CONTROL.sub(" ", text)


def native(value: Any) -> Any:
    """A NumPy scalar as Python's own, and NaN as None."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and math.isnan(value) else value


def _exact_text(value: Any) -> str:
    """A value with all its digits."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def with_parents(dotted: str) -> list[str]:
    """`a.b.c` gives `a`, `a.b` and `a.b.c`."""
    parts = dotted.split(".")
    return [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
