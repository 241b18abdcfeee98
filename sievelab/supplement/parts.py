"""A cube's designs, methods and metrics, as its attributes record them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sievelab.core.levels import as_list, metric_entries, name_of
from sievelab.study.components.versions import GROUPS


class Part(NamedTuple):
    """One of them."""

    group: str
    name: str

    def __str__(self) -> str:
        return f"the {self.group} '{self.name}'"


def records_in(attrs: Mapping[str, Any]) -> Iterator[tuple[Part, dict[str, Any]]]:
    """Each part with its record."""
    for group in GROUPS:
        for name, record in attrs.get(f"{group}s", {}).items():
            yield Part(group, name), record


def entry_of(config: Mapping[str, Any], part: Part) -> dict[str, Any]:
    """The keys that a config gives a part; none for a built-in as it comes."""
    entries = config.get(f"{part.group}s") or {}
    entry = (metric_entries(entries) if part.group == "metric" else entries).get(part.name)
    return entry if isinstance(entry, dict) else {}


def is_in_latest_run(config: Mapping[str, Any], part: Part) -> bool:
    """A cube keeps the results of parts that its latest run left out."""
    if part.group == "metric":
        return part.name in metric_entries(config.get("metrics", []))
    return part.name in map(name_of, as_list(config.get("grid", {}).get(part.group)))
