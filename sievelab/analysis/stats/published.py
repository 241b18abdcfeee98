"""A paper's values, found for the cells of a cube that match the paper's."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.recorded import Setting, setting_of
from sievelab.analysis.spec import PublishedSpec, entries_of, read_published
from sievelab.analysis.stats.summary import Result
from sievelab.core.arrays import Indices
from sievelab.core.levels import as_list, level_key


@dataclass(frozen=True)
class Published:
    """One published number, with the levels and settings that it belongs to.

    `unit` is the value of its last printed digit, and `replicates` the paper's count, if known.
    """

    value: float
    source: str
    levels: dict[str, set[float | str]]
    settings: dict[str, Any]
    name: str = ""
    labels: dict[str, Any] = field(default_factory=dict)
    unit: float = 0.0
    replicates: int | None = None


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
        if _same_cell(each, keys) and has_settings(each.settings, entries, row):
            return each
    return None


def rows_of(published: Published, entries: Entries) -> Indices:
    """The distinct rows of the cube that a published number belongs to."""
    candidates = np.ones(len(entries.planned), dtype=bool)
    for column, name in enumerate(entries.factors):
        fits = [_same_cell(published, {name: level_key(each)}) for each in entries.levels[name]]
        candidates &= np.array(fits, dtype=bool)[entries.codes[:, column]]
    rows = entries.planned[candidates].tolist()
    kept = [row for row in rows if has_settings(published.settings, entries, row)]
    return entries.distinct(np.array(kept, dtype=np.intp))


def _numbers(name: str, spec: PublishedSpec) -> Iterator[Published]:
    columns = list(itertools.product(*spec.columns.values()))
    # YAML drops trailing zeros, so bare numbers are taken to be printed alike.
    bare = [x for line in spec.values for x in line[len(spec.rows) :] if isinstance(x, int | float)]
    usual, scale = (
        min(map(_last_digit, filter(math.isfinite, bare)), default=1.0),
        100 if spec.percent else 1,
    )
    for line in spec.values:
        row, numbers = line[: len(spec.rows)], line[len(spec.rows) :]
        for column, number in zip(columns, numbers, strict=True):
            if number is None or not math.isfinite(float(number)):
                continue
            named = spec.where | dict(
                zip([*spec.rows, *spec.columns], [*row, *column], strict=True)
            )
            levels = {name: set(map(level_key, as_list(level))) for name, level in named.items()}
            value = float(f"{float(number) / scale:.12g}")
            unit = (_last_digit(number) if isinstance(number, str) else usual) / scale
            source = spec.source or name
            yield Published(
                value, source, levels, spec.settings, name, named, unit, spec.replicates
            )


def _last_digit(number: float | str) -> float:
    return 10.0 ** int(Decimal(str(number)).as_tuple().exponent)


def _same_cell(published: Published, keys: dict[str, float | str]) -> bool:
    return all(
        not published.levels[name].isdisjoint((key, "any"))
        if name in published.levels
        else name in published.settings and key == level_key(published.settings[name])
        for name, key in keys.items()
    )


def has_settings(settings: dict[str, Any], entries: Entries, row: int) -> bool:
    """Whether a row was run with a paper's settings."""
    for name, wanted in settings.items():
        actual = setting_of(entries, name, row)
        if actual is Setting.ABSENT:
            continue
        if actual is Setting.UNKNOWN or level_key(actual) != level_key(wanted):
            return False
    return True
