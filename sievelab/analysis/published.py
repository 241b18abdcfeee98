"""A paper's values, found for the cells of a cube that match the paper's."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sievelab.analysis.entries import Entries
from sievelab.analysis.recorded import Setting, setting_of
from sievelab.analysis.slicing import as_list, level_key
from sievelab.analysis.spec import PublishedSpec, entries_of, read_published
from sievelab.analysis.summary import Result


@dataclass(frozen=True)
class Published:
    """One published number, with the levels and settings that it belongs to."""

    value: float
    source: str
    levels: dict[str, set[float | str]]
    settings: dict[str, Any]


def published_values(config: dict[str, Any]) -> list[Published]:
    """Every number in a study's `published` key."""
    entries = entries_of(config, "published")
    return [each for name in entries for each in _numbers(name, read_published(entries[name]))]


def find_published(values: list[Published], entries: Entries, result: Result) -> Published | None:
    """The published counterpart of a result. One that pools several cells has none."""
    if not values or len(entries.distinct(result.rows)) != 1:
        return None
    row = int(result.rows[0])
    labels = entries.labels(row) | {"metric": result.labels["metric"]}
    keys = {name: level_key(level) for name, level in labels.items()}
    for each in values:
        if _same_cell(each, keys) and _same_settings(each, entries, row):
            return each
    return None


def _numbers(name: str, spec: PublishedSpec) -> Iterator[Published]:
    columns = list(itertools.product(*spec.columns.values()))
    for line in spec.values:
        row, numbers = line[: len(spec.rows)], line[len(spec.rows) :]
        for column, number in zip(columns, numbers, strict=True):
            if number is None:
                continue
            named = spec.where | dict(
                zip([*spec.rows, *spec.columns], [*row, *column], strict=True)
            )
            levels = {name: set(map(level_key, as_list(level))) for name, level in named.items()}
            value = float(f"{number / 100:.12g}") if spec.percent else float(number)
            yield Published(value, spec.source or name, levels, spec.settings)


def _same_cell(published: Published, keys: dict[str, float | str]) -> bool:
    return all(
        not published.levels[name].isdisjoint((key, "any"))
        if name in published.levels
        else name in published.settings and key == level_key(published.settings[name])
        for name, key in keys.items()
    )


def _same_settings(published: Published, entries: Entries, row: int) -> bool:
    for name, wanted in published.settings.items():
        actual = setting_of(entries, name, row)
        if actual is Setting.ABSENT:
            continue
        if actual is Setting.UNKNOWN or level_key(actual) != level_key(wanted):
            return False
    return True
