"""From levels as they were written or computed to the levels that were meant."""

import logging
import re
from typing import Any

from sievelab.core.levels import as_list, level_key, name_of, without_noise
from sievelab.core.text import NUMBER
from sievelab.study.config.overrides import expanded

logger = logging.getLogger(__name__)
# Numbers with commas, or a call of Python, R or NumPy.
_SEVERAL_NUMBERS = re.compile(
    rf"\(?{NUMBER.pattern}(\s*,\s*{NUMBER.pattern})+\)?"
    r"|(c|seq|list|(np\.)?(arange|linspace|logspace))\((\d|-|range).*"
)
_R_RANGE = re.compile(r"\d+:\d+")
_LOOKS_LIKE_A_VALUE = re.compile(rf"None|{NUMBER.pattern}/{NUMBER.pattern}")


def with_levels_as_meant(values: dict[str, Any]) -> dict[str, Any]:
    """A config whose `grid` and `cells` have their sweeps listed and their numbers tidy."""
    parts = [_as_meant(part) for part in as_list(values["cells"])]
    cells = parts if isinstance(values["cells"], list) else parts[0]
    return values | {"grid": _as_meant(values["grid"]), "cells": cells}


def as_stored(levels: list[Any], stored: list[Any]) -> list[Any]:
    """Each number in the form that is stored for it, if any, since its digits enter the seed."""
    numbers = {
        level_key(meant): level
        for level, meant in zip(stored, without_noise(stored), strict=True)
        if type(level) is float
    }
    known = set(stored)
    return [
        numbers.get(level_key(level), level) if _is_number(level) and level not in known else level
        for level in levels
    ]


def warn_of_text_for_numbers(axis: str, levels: list[Any], stored: list[Any]) -> None:
    """Say where text and a number meet, or text looks like several levels."""
    others = {name_of(level): level for level in [*levels, *stored] if not isinstance(level, str)}
    texts = [level for level in levels if isinstance(level, str)]
    labels = set(map(name_of, levels))
    texts += [level for level in stored if isinstance(level, str) and level in labels]
    for text in dict.fromkeys(texts):
        if text in others:
            logger.warning(
                f'grid.{axis} has both {text} and the text "{text}", in the study or its cube. '
                "They share one label, so they are one level. Write them alike, or rename the text."
            )
        elif _SEVERAL_NUMBERS.fullmatch(text) or (levels == [text] and _R_RANGE.fullmatch(text)):
            logger.warning(
                f'"{text}" is one level of grid.{axis}, and is passed on as text. For several '
                "levels write a list, as in [1, 2, 5], or range(1,6)."
            )
        elif _LOOKS_LIKE_A_VALUE.fullmatch(text) or (
            NUMBER.fullmatch(text) and any(map(_is_number, levels))
        ):
            logger.warning(
                f'The level "{text}" of grid.{axis} is passed on as text. Write a number as a '
                "decimal, with no quotes and no leading zero, and no value as null."
            )


def _as_meant(by_axis: Any) -> Any:
    if not isinstance(by_axis, dict):  # reading the grid refuses it
        return by_axis
    meant = {}
    for axis, written in by_axis.items():
        listed = expanded(written)
        tidy = without_noise(as_list(listed))
        meant[axis] = tidy if isinstance(listed, list | tuple | range) else tidy[0]
    return meant


def _is_number(level: Any) -> bool:
    return type(level) in (int, float)
