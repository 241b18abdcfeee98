"""What the store's benchmarks share: figures beside their limits, and a cube's files."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

# The last release that kept a chunk for each cell.
FORMAT_1 = "442ff87"


@dataclass(frozen=True)
class Figure:
    """A measurement. Without a bound it is only shown; a value of None misses any bound."""

    label: str
    value: float | None
    least: float | None = None
    most: float | None = None

    @property
    def is_missed(self) -> bool:
        if self.value is None:
            return True
        is_low = self.least is not None and self.value < self.least
        return is_low or (self.most is not None and self.value > self.most)

    def row(self) -> str:
        bounds = {"at least": self.least, "at most": self.most}
        limit = ", ".join(f"{word} {x:,g}" for word, x in bounds.items() if x is not None)
        value = "none" if self.value is None else f"{round(self.value, 2):,g}"
        verdict = "MISSED" if self.is_missed else "met" if limit else ""
        return f"| {self.label} | {value} | {limit} | {verdict} |"


def print_table(title: str, figures: Iterable[Figure]) -> bool:
    """Print a Markdown table, each row as soon as it is measured. Says whether all are met."""
    print(f"\n{title}\n\n| figure | measured | limit | |\n|---|--:|--:|---|", flush=True)
    all_met = True
    for figure in figures:
        print(figure.row(), flush=True)
        all_met &= not figure.is_missed
    return all_met


def file_sizes(cube: Path) -> list[int]:
    """The bytes of each file in a cube."""
    return [path.stat().st_size for path in cube.rglob("*") if path.is_file()]
