"""A study's config, with every value checked."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import Field

from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, canonical, name_of, without_noise
from sievelab.core.schema import Count, Flag, Positive, check_fields, conform
from sievelab.cube.limits import check_limit
from sievelab.study.config.catalog import entries, find_study
from sievelab.study.config.compose import compose_config
from sievelab.study.config.overrides import expanded, parse_override
from sievelab.study.config.style_files import with_style_files_found
from sievelab.study.config.written_levels import with_levels_as_meant
from sievelab.study.config.yaml_files import read_yaml

EVERYTHING = "all"  # as in recompute=all
# These say how to run, not what to compute, so a cube does not record them.
_RUN_KEYS = (
    *("cluster", "replicates_per_task", "out", "report"),
    *("dry_run", "retry_failed", "recompute", "smoke"),
)


@dataclass(frozen=True)
class Precision:
    """Stop a cell once `metric` has a standard error of at most `se`."""

    metric: str
    se: Positive
    batch: Count
    floor: Annotated[int, Field(ge=2, description="a whole number of at least 2")]

    def __post_init__(self) -> None:
        check_fields(self, "precision.")


@dataclass(frozen=True)
class Config:
    """A study's settings. `values` holds them all as composed; `written` is the file alone."""

    name: str
    file: Path
    values: dict[str, Any]
    written: dict[str, Any]
    precision: Precision | None
    out: str
    recompute: tuple[str, ...]
    paired: tuple[str, ...]
    replicates: Count
    seed: Annotated[int, Field(ge=0, description="a whole number of at least 0")]
    per_variable: Flag
    report: Flag
    dry_run: Flag
    time_limit: Positive | None
    retry_failed: Flag
    replicates_per_task: Annotated[
        Count | Literal["auto"], Field(description="auto, or a whole number of at least 1")
    ]

    def __post_init__(self) -> None:
        check_fields(self)
        check_limit("replicates", self.replicates)

    def levels_in_file(self, axis: str) -> list[Any]:
        """The levels that the study itself lists for an axis, whatever the overrides."""
        grid = self.written.get("grid") or {}
        return without_noise(as_list(expanded(grid.get(axis, []))))

    def as_yaml(self) -> str:
        """All the settings, as a study file that gives this config."""
        cluster = {
            k: x for k, x in self.values["cluster"].items() if k not in ("_target_", "description")
        }
        kinds = {entry["_target_"]: kind for kind, entry in entries("cluster").items()}
        cluster = {"kind": kinds.get(self.values["cluster"]["_target_"])} | cluster
        values = self.values | {"cluster": cluster, "out": self.out}
        return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)

    def recorded(self) -> dict[str, Any]:
        """The settings that a cube keeps."""
        kept = {key: value for key, value in self.values.items() if key not in _RUN_KEYS}
        return {key: canonical(value) for key, value in kept.items()}


def load_config(study: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Compose and check the config of a study, given by name or path."""
    file = find_study(study)
    return configure(file, read_yaml(file), overrides)


def configure(file: Path, written: dict[str, Any], overrides: Sequence[str]) -> Config:
    """Compose and check the config of a study with these keys. Its files lie beside `file`."""
    if isinstance(overrides, str):
        raise InputError(f"Give the overrides as a list, such as ['{overrides}'].")
    return check_config(file, written, compose_config(written, [*map(parse_override, overrides)]))


def check_config(file: Path, written: dict[str, Any], values: dict[str, Any]) -> Config:
    """Check the values of a composed config."""
    if isinstance(values["seed"], list):
        raise InputError(
            "A cube has one seed. Raise replicates, or run each seed with its own out=."
        )
    for key in ("grid", "designs", "methods"):
        conform(key, values[key], dict)
    values = with_style_files_found(with_levels_as_meant(values), file.parent)
    given: dict[str, Any] = values | {
        "name": file.stem,
        "file": file.resolve(),
        "values": values,
        "written": written,
        "precision": _precision(values["precision"]),
        "out": str(values["out"] or f"results/{file.stem}.zarr"),
        "recompute": tuple(name_of(each) for each in as_list(values["recompute"])),
        "paired": tuple(name_of(axis).removeprefix("grid.") for axis in as_list(values["paired"])),
    }
    return Config(**{each.name: given[each.name] for each in fields(Config)})


def _precision(section: dict[str, Any]) -> Precision | None:
    if section["metric"] is None and section["se"] is None:
        return None
    if section["metric"] is None or section["se"] is None:
        raise InputError("Precision stopping needs both precision.metric and precision.se.")
    return Precision(str(section["metric"]), section["se"], section["batch"], section["floor"])
