"""Measuring and breaking a figure's text, which may hold mathematics between dollar signs."""

import re
import textwrap
from collections.abc import Callable
from typing import Any

from sievelab.analysis.plotting.style import FONT_SIZE
from sievelab.core.errors import InputError

_DOLLAR = re.compile(r"(?<!\\)\$")
_FORMULA = re.compile(r"(?<!\\)\$.*?(?<!\\)\$", re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x1f]")


def check_mathematics(text: str) -> None:
    """Refuse a label that matplotlib could not set, or would set as something else."""
    from matplotlib.mathtext import MathTextParser

    if len(_DOLLAR.findall(text)) % 2:
        raise InputError(
            f"The label '{text}' has a $ without a partner. Close the mathematics with another, "
            r"or write \$ for a dollar sign."
        )
    for formula in _FORMULA.findall(text):
        if _CONTROL.search(formula):
            raise InputError(
                f"The mathematics in the label {text!r} has lost a backslash. Write it in single "
                r"quotes in YAML, and as r'$\rho$' in Python."
            )
        try:
            MathTextParser("path").parse(formula)
        except ValueError as error:
            reason = re.sub(r"^\w+: |(, found .*)?\s*\(at char.*", "", str(error).splitlines()[-1])
            if reason.startswith("Expected {"):  # The parser's whole grammar would follow.
                reason = "it is not well formed"
            raise InputError(
                f"Cannot set the mathematics in the label '{text}': {reason}. Write what "
                r"matplotlib's mathtext knows of TeX, or \$ for a dollar sign."
            ) from None


def em() -> float:
    """The size of the figure's text, in inches."""
    import matplotlib

    return float(matplotlib.rcParams["font.size"]) / 72


def small(points: float) -> float:
    """The size for text that has this many points beside sievelab's own size."""
    return points * round(72 * em() / FONT_SIZE, 6)


def inches_of(text: str, font: Any = None) -> float:
    """The width of the longest line, in the given `FontProperties` or the figure's."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    widths = [0.0]
    for line in filter(None, text.split("\n")):
        is_math = _has_mathematics(line)
        size = text_to_path.get_text_width_height_descent(line, font or FontProperties(), is_math)
        widths.append(size[0] / 72)
    return max(widths)


def wrapped(text: str, inches: float, font: Any = None) -> str:
    """Broken to a width at spaces. `n = 50`, `a_b` and `a-b` break only if they are too long."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in _cut_after("(?<!=) (?!=)", paragraph):
            is_long = inches_of(word.rstrip(), font) > inches
            for piece in _cut_after("[ _]|(?<=[a-z])-", word) if is_long else [word]:
                if line and piece.strip() and inches_of((line + piece).rstrip(), font) > inches:
                    lines.append(line.rstrip())
                    line = ""
                line += piece
        lines.append(line.rstrip())
    return "\n".join(lines)


def filled(text: str, letters: int) -> str:
    """`textwrap.fill`, which would cut a formula in two."""
    if _has_mathematics(text):
        return wrapped(text, 0.6 * letters * FONT_SIZE / 72)
    return textwrap.fill(text, letters)


def outside_mathematics(change: Callable[[str], str], text: str) -> str:
    """The text with all but its formulas changed."""
    if not _has_mathematics(text):
        return change(text)
    parts = re.split(f"({_FORMULA.pattern})", text)
    return "".join(part if place % 2 else change(part) for place, part in enumerate(parts))


def _cut_after(pattern: str, text: str) -> list[str]:
    return outside_mathematics(lambda part: re.sub(pattern, "\\g<0>\n", part), text).split("\n")


def _has_mathematics(text: str) -> bool:
    import matplotlib

    return bool(matplotlib.rcParams["text.parse_math"] and _FORMULA.search(text))
