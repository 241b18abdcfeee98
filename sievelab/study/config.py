"""A study's config, with every value checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sievelab.checks import check_count, check_positive
from sievelab.errors import InputError
from sievelab.study.catalog import find_study
from sievelab.study.compose import compose_config
from sievelab.study.limits import check_limit
from sievelab.study.overrides import parse_override
from sievelab.study.yaml_files import read_yaml

EVERYTHING = "all"  # as in recompute=all
# These say how to run, not what to compute, so a cube does not record them.
_RUN_KEYS = ("cluster", "out", "report", "dry_run", "retry_failed", "recompute", "smoke")


@dataclass(frozen=True)
class Precision:
    """Stop a cell once `metric` has a standard error of at most `se`."""

    metric: str
    se: float
    batch: int
    floor: int


@dataclass(frozen=True)
class Config:
    """A study's settings. `values` holds them all as composed; `written` is the file alone."""

    name: str
    file: Path
    values: dict[str, Any]
    written: dict[str, Any]
    replicates: int
    seed: int
    per_variable: bool
    precision: Precision | None
    out: str
    report: bool
    dry_run: bool
    time_limit: float | None
    retry_failed: bool
    recompute: tuple[str, ...]

    def recorded(self) -> dict[str, Any]:
        """The settings that a cube keeps."""
        kept = {key: value for key, value in self.values.items() if key not in _RUN_KEYS}
        return {key: canonical(value) for key, value in kept.items()}


def load_config(study: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Compose and check the config of a study, given by name or path."""
    if isinstance(overrides, str):
        raise InputError(f"Give the overrides as a list, such as ['{overrides}'].")
    file = find_study(study)
    written = read_yaml(file)
    return check_config(file, written, compose_config(written, [*map(parse_override, overrides)]))


def check_config(file: Path, written: dict[str, Any], values: dict[str, Any]) -> Config:
    """Check the values of a composed config."""
    for key in ("grid", "designs", "methods"):
        if not isinstance(values[key], dict):
            raise InputError(f"{key} must hold keys and values, not {values[key]!r}.")
    replicates = whole_number("replicates", values["replicates"], 1)
    check_limit("replicates", replicates)
    time_limit = values["time_limit"]
    return Config(
        name=file.stem,
        file=file.resolve(),
        values=values,
        written=written,
        replicates=replicates,
        seed=whole_number("seed", values["seed"], 0),
        per_variable=flag("per_variable", values["per_variable"]),
        precision=_precision(values["precision"]),
        out=str(values["out"] or f"results/{file.stem}.zarr"),
        report=flag("report", values["report"]),
        dry_run=flag("dry_run", values["dry_run"]),
        time_limit=None if time_limit is None else positive_number("time_limit", time_limit),
        retry_failed=flag("retry_failed", values["retry_failed"]),
        recompute=tuple(name_of(each) for each in as_list(values["recompute"])),
    )


def _precision(section: dict[str, Any]) -> Precision | None:
    if section["metric"] is None and section["se"] is None:
        return None
    if section["metric"] is None or section["se"] is None:
        raise InputError("Precision stopping needs both precision.metric and precision.se.")
    return Precision(
        metric=str(section["metric"]),
        se=positive_number("precision.se", section["se"]),
        batch=whole_number("precision.batch", section["batch"], 1),
        floor=whole_number("precision.floor", section["floor"], 2),
    )


def canonical(value: Any) -> Any:
    """Write whole numbers as integers at any depth, so that 4.0 and 4 are one value."""
    if isinstance(value, dict):
        return {str(key): canonical(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_list(value: Any) -> list[Any]:
    """A sequence or an array as a list, and anything else as a list of one."""
    is_many = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    return list(value) if is_many else [value]


def name_of(value: Any) -> str:
    """A value as a label. YAML reads the name `null` as no value."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(canonical(value))


def whole_number(key: str, value: Any, least: int, most: float = math.inf) -> int:
    """The value, if it is a whole number from `least` to `most`."""
    check_count(key, canonical(value), least, most)
    return int(value)


def positive_number(key: str, value: Any) -> float:
    """The value, if it is a positive, finite number."""
    check_positive(key, value)
    return float(value)


def flag(key: str, value: Any) -> bool:
    """The value, if it is true or false."""
    if value not in (True, False):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return bool(value)
