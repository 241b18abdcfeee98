"""The options that say how a figure looks. docs/figures.md explains each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

from pydantic import Field

from sievelab.core.errors import InputError
from sievelab.core.schema import Many

Points = Annotated[float, Field(ge=2, le=72, description="a number of points from 2 to 72")]
Dpi = Annotated[int, Field(ge=30, le=2400, description="a whole number from 30 to 2400")]

MM_AN_INCH = 25.4
_MM_A_UNIT = {"mm": 1, "cm": 10, "in": MM_AN_INCH, "inch": MM_AN_INCH, "inches": MM_AN_INCH}
_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*")
_LEAST_MM, _MOST_MM = 20, 1200


@dataclass(frozen=True, kw_only=True)
class Look:
    """What a journal prescribes. Whatever needs matplotlib to be checked is left to `plotting`."""

    width: Any = None
    height: Any = None
    font_size: Points | None = None
    colours: dict[str, Any] = field(default_factory=dict)
    markers: dict[str, Any] = field(default_factory=dict)
    dashes: dict[str, Any] = field(default_factory=dict)
    greyscale: bool = False
    style: Many[str] = field(default_factory=list)
    math: bool = False
    show_title: bool | None = None
    formats: Many[Literal["png", "pdf", "svg"]] = field(default_factory=lambda: ["pdf"])
    dpi: Dpi | None = None

    def __post_init__(self) -> None:
        _inches("width", self.width)
        _inches("height", self.height)

    @property
    def width_inches(self) -> float | None:
        return _inches("width", self.width)

    @property
    def height_inches(self) -> float | None:
        return _inches("height", self.height)

    @property
    def is_fitted(self) -> bool:
        """Whether the layout that a kind chose for itself must be fitted to other measures."""
        return bool(self.width or self.height or self.font_size or self.style)


LOOK_KEYS = tuple(option.name for option in fields(Look))
BY_METHOD = ("colours", "markers", "dashes")


def overlaid(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers win. Two mappings, such as of labels, are joined name by name."""
    joined: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            are_mappings = isinstance(value, Mapping) and isinstance(joined.get(key), Mapping)
            joined[key] = {**joined[key], **value} if are_mappings else value
    return joined


def _inches(name: str, length: Any) -> float | None:
    if length is None:
        return None
    match = _LENGTH.fullmatch(str(length).lower())
    if match is None or match[2] not in _MM_A_UNIT:
        raise InputError(
            f"'{name}' takes a number with the unit mm, cm or in, such as 85mm, not {length!r}."
        )
    mm = float(match[1]) * _MM_A_UNIT[match[2]]
    if not _LEAST_MM <= mm <= _MOST_MM:
        raise InputError(
            f"'{name}' must be from {_LEAST_MM}mm to {_MOST_MM}mm, not {length}. Check its unit."
        )
    return mm / MM_AN_INCH
