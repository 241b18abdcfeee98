"""The manual's tables of built-in parts, from their files in conf/. `docs.record` places them."""

from dataclasses import MISSING, fields
from typing import Any

from sievelab.core.sample import OPTION
from sievelab.study.components.targets import locate
from sievelab.study.config.catalog import entries

_NO_FACTORS = ("snr_scale", "family", "matrix")


def method_rows(*classes: str) -> list[list[str]]:
    """The methods that these classes implement, in the order of the classes."""
    rows = []
    for wanted in classes:
        for name, definition in entries("method").items():
            if definition["_target_"].rpartition(".")[2] == wanted:
                is_public = definition["_target_"] == f"sievelab.{wanted}"
                rows.append([f"`{name}`", definition["description"], f"`{wanted}`" * is_public])
    return rows


def design_rows() -> list[list[str]]:
    rows = []
    for name, definition in entries("design").items():
        rows.append([f"`{name}`", _in_cell(definition["description"]), _factors(definition)])
    return rows


def metric_rows() -> list[list[str]]:
    return [[f"`{name}`", _in_cell(x["description"])] for name, x in entries("metric").items()]


def _factors(definition: dict[str, Any]) -> str:
    """A design's own arguments, each with its default if it has one."""
    factors = []
    for field in fields(locate(definition["_target_"])):
        default = definition.get(field.name, field.default)
        if field.init and field.metadata != OPTION and field.name not in _NO_FACTORS:
            factors.append(field.name if default in (MISSING, None) else f"{field.name}={default}")
    return ", ".join(f"`{factor}`" for factor in factors)


def _in_cell(text: str) -> str:
    return text.replace("|", "\\|")
