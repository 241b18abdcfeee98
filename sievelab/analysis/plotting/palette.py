"""The colour, marker and dashes of each series, under a figure's options."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from sievelab.analysis.look import Look
from sievelab.analysis.plotting.sheets import read_sheets
from sievelab.analysis.plotting.style import (
    DASHES,
    MARKERS,
    Style,
    method_styles,
    methods_of,
    numbered_style,
)
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError

# With 3 greys and 8 dashes, 24 series in a row differ as lines, and likewise as boxes.
_GREYS = ("#000000", "#484848", "#787878")
_GREY_DASHES = (*DASHES, (8, 2), (2.2, 2.2), (4, 1.2, 1, 1.2, 1, 1.2), (1, 3))
_HATCHES = ("", "//////", "....", "xxxxx", "\\\\\\\\\\\\", "-----", "ooo", "++++")
_NAMED_DASHES = dict(zip(("solid", "dashed", "dotted", "dashdot"), DASHES, strict=True))
_NAMED_DASHES |= dict(zip(("-", "--", ":", "-."), DASHES, strict=True))


class Palette:
    """A method looks the same in every figure of a cube that has the same options."""

    def __init__(self, cube: xr.Dataset, look: Look) -> None:
        self._is_grey = look.greyscale
        self._cycle = list(read_sheets(look.style).get("axes.prop_cycle", ()))
        chosen = chosen_marks(look)
        self._markers = _free(MARKERS, [marks.get("marker") for marks in chosen.values()])
        self._dashes = _free(_GREY_DASHES, [marks.get("dashes") for marks in chosen.values()])
        self.methods = method_styles(cube)
        for number, method in enumerate(methods_of(cube)):
            if self._is_grey or self._cycle:
                self.methods[method] = self.numbered(number)
            marks = chosen.get(method, {})
            if self._is_grey and not _is_grey(marks.get("colour", "#000000")):
                del marks["colour"]
            self.methods[method] = replace(self.methods[method], **marks)

    def numbered(self, number: int) -> Style:
        """The style of the series with this number."""
        style = replace(numbered_style(number), marker=_nth(self._markers, number))
        if self._is_grey:
            colour, dashes = _nth(_GREYS, number), _nth(self._dashes, number)
            return Style(colour, style.marker, dashes, _nth(_HATCHES, number))
        if not self._cycle:
            return style
        from matplotlib.colors import to_hex

        turn = _nth(self._cycle, number)
        colour = to_hex(turn.get("color", style.colour))
        dashes = _NAMED_DASHES.get(str(turn.get("linestyle")), style.dashes)
        return Style(colour, turn.get("marker", style.marker), dashes)


def chosen_marks(look: Look) -> dict[str, dict[str, Any]]:
    """The fields of `Style` that the options set, by method."""
    chosen: dict[str, dict[str, Any]] = {}
    for method, colour in look.colours.items():
        chosen.setdefault(method, {})["colour"] = _colour(method, colour)
    for method, marker in look.markers.items():
        chosen.setdefault(method, {})["marker"] = _marker(method, marker)
    for method, dashes in look.dashes.items():
        check_choice(f"dashes for {method}:", dashes, _NAMED_DASHES)
        chosen.setdefault(method, {})["dashes"] = _NAMED_DASHES[dashes]
    return chosen


def _colour(method: str, colour: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex

    given = colour if isinstance(colour, list) else str(colour)
    if str(colour).lower() == "none" or not is_color_like(given):
        raise InputError(
            f"Unknown colour for {method}: {colour!r}. Give a name such as navy, a grey from 0 to "
            "1, or a code such as '#0072B2', which needs its quotes in YAML."
        )
    return to_hex(given)  # type: ignore[arg-type]


def _marker(method: str, marker: Any) -> str:
    from matplotlib.markers import MarkerStyle

    symbols = {symbol: symbol for symbol in MARKERS}
    for symbol, name in MarkerStyle.markers.items():
        if isinstance(symbol, str) and symbol.strip():
            symbols |= {symbol: symbol, name: symbol}
    check_choice(f"marker for {method}:", str(marker), symbols)
    return symbols[str(marker)]


def _is_grey(code: str) -> bool:
    return len(set(bytes.fromhex(code[1:]))) == 1


def _free(choices: Sequence[Any], taken: list[Any]) -> Sequence[Any]:
    """Those that the author has not given to a method."""
    return [choice for choice in choices if choice not in taken] or choices


def _nth(choices: Sequence[Any], number: int) -> Any:
    return choices[number % len(choices)]
