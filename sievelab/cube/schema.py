"""What a cube is to hold, apart from its entries. A run, a merge or an import makes one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.levels import name_of
from sievelab.cube.layout import Index, Layout


class Place(NamedTuple):
    """A planned position. Those with one `cell_id` are copies, and hold the same entries.

    Of its first `planned` replicates, any that the cube has no entry for is pending.
    """

    cell_id: int
    data_id: int
    planned: int = 0


@dataclass(frozen=True)
class Schema:
    """A layout and its planned positions, with the root attributes and the pickles by key."""

    layout: Layout
    places: Mapping[Index, Place]
    attrs: dict[str, Any]
    code: Mapping[str, bytes] = field(default_factory=dict)

    def extended_by(self, other: "Schema") -> "Schema":
        """The smallest schema that holds both, with the attributes of `other`. Nothing moves."""
        layout = self.layout.extended_by(other.layout)
        places = {**self.places, **other.places_in(layout)}
        planned: dict[int, int] = {}
        for place in (*self.places.values(), *other.places.values()):
            planned[place.cell_id] = max(planned.get(place.cell_id, 0), place.planned)
        places = {index: x._replace(planned=planned[x.cell_id]) for index, x in places.items()}
        return replace(other, layout=layout, places=places, code={**self.code, **other.code})

    def places_in(self, layout: Layout) -> dict[Index, Place]:
        """The places by their indices in a layout with the same levels, in whatever order."""
        own = np.array(list(self.places), int).reshape(-1, len(layout.levels))
        columns = []
        for axis in layout.levels:
            indices = layout.indices(axis)
            moved = np.array([indices[name_of(level)] for level in self.layout.levels[axis]])
            columns.append(moved[own[:, list(self.layout.levels).index(axis)]].tolist())
        return dict(zip(zip(*columns, strict=True), self.places.values(), strict=True))

    def copies(self) -> dict[int, list[Index]]:
        """The positions of each `cell_id`, in the cube's order."""
        copies: dict[int, list[Index]] = {}
        for index in sorted(self.places):
            copies.setdefault(self.places[index].cell_id, []).append(index)
        return copies
