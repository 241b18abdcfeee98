"""A change of a cube's shape or of what it keeps, recorded before it is made.

The record lies in the root attributes, with the layout that it leads to, so one write decides.
Readers lay it over the arrays, and the writer applies the very same rule to them.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sievelab.core.arrays import Mask
from sievelab.core.entry import (
    LENGTHS,
    NOTES,
    MetricState,
    Note,
    Status,
    read_lengths,
    read_notes,
    write_lines,
)
from sievelab.cube.chunking import Chunking
from sievelab.cube.layout import IDS, Layout, Picks

ATTRIBUTE = "unfinished_edit"


@dataclass(frozen=True)
class Edit:
    """How the arrays that are stored differ from the cube. Applying it twice does no harm.

    Attributes
    ----------
    layout : the cube's, after the edit
    chunking : that of the arrays which are to be made
    places : rows of a position's flat index, `cell_id`, `data_id` and count of planned replicates
    kept : the arrays whose values count. All others are blank
    sizes : how far they count along each dimension
    removed : what else in the cube's folder is to go
    cleared : by axis, the indices of the levels whose results are discarded
    awaited : the metrics that entries which are done now lack
    journal : the saves that count
    """

    layout: Layout
    chunking: Chunking
    places: list[list[int]]
    kept: list[str]
    sizes: dict[str, int]
    removed: list[str]
    cleared: dict[str, list[int]]
    awaited: list[str]
    journal: list[str]

    @classmethod
    def from_record(cls, record: dict[str, Any], layout: Layout) -> "Edit":
        """The edit that `record()` gave."""
        chunking = Chunking(*map(tuple, record["chunking"]))
        others = {name: value for name, value in record.items() if name != "chunking"}
        return cls(layout, chunking, **others)

    def record(self) -> dict[str, Any]:
        """As plain data."""
        return {x.name: getattr(self, x.name) for x in fields(self) if x.name != "layout"}

    @cached_property
    def ids(self) -> dict[str, np.ndarray]:
        """The arrays `cell_id` and `data_id`, whole."""
        cell_id, data_id = self._by_position(1), self._by_position(2)
        # Any planned method of a position gives its data.
        first = (cell_id != 0).argmax(axis=-1, keepdims=True)
        return dict(
            zip(IDS, (cell_id, np.take_along_axis(data_id, first, -1)[..., 0]), strict=True)
        )

    def lay_over(
        self, name: str, picks: Picks, values: np.ndarray, read_status: Callable[[], np.ndarray]
    ) -> None:
        """Bring `values`, which are this part of an array, up to date.

        `read_status` gives the status of the same part, with the edit laid over it.
        """
        if name in IDS:
            values[...] = self.ids[name][np.ix_(*picks)]
            return
        spec = self.layout.arrays()[name]
        for dim, axis in enumerate(spec.dims):
            if axis in self.cleared:
                np.moveaxis(values, dim, 0)[np.isin(picks[dim], self.cleared[axis])] = spec.fill
        if name == "status":
            is_planned = picks[-1] < self._planned[np.ix_(*picks[:-1])][..., None]
            values[is_planned & (values == Status.NOT_PLANNED)] = Status.PENDING
        elif name in (NOTES, LENGTHS) and self.awaited:
            revise = self._with_awaited if name == NOTES else self._without_remade
            _revise(values, read_status() == Status.DONE, revise)

    @cached_property
    def _planned(self) -> np.ndarray:
        return self._by_position(3)

    def _by_position(self, column: int) -> np.ndarray:
        places = np.array(self.places, np.int64).reshape(-1, 4)
        values = np.zeros(self.layout.grid_shape, np.int64)
        values.flat[places[:, 0]] = places[:, column]
        return values

    def _with_awaited(self, notes: str) -> str:
        awaited = dict.fromkeys(self.awaited, Note(MetricState.PENDING))
        return write_lines({**read_notes(notes), **awaited})

    def _without_remade(self, lengths: str) -> str:
        return write_lines({k: x for k, x in read_lengths(lengths).items() if k in self.kept})


def _revise(texts: np.ndarray, among: Mask, revise: Callable[[str], str]) -> None:
    before = texts[among].tolist()
    revised = {text: revise(text) for text in set(before)}
    texts[among] = [revised[text] for text in before]
