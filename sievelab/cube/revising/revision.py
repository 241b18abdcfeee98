"""Where each of a cube's entries goes when its axes, levels or names change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sievelab.core.entry import Entry
from sievelab.core.ids import part_id, stable_id
from sievelab.cube.layout import Index
from sievelab.cube.provenance import axes_of
from sievelab.cube.schema import Place, Schema


@dataclass(frozen=True)
class Revision:
    """A cube as it is to be, in terms of the cube as it is.

    Attributes
    ----------
    schema : the new one. How many replicates are planned is read from the entries
    sources : for each of its planned positions, the stored one whose entries it gets
    renamed : by stored array, its new name, or None if it goes. The others stay as they are
    """

    schema: Schema
    sources: Mapping[Index, Index]
    renamed: Mapping[str, str | None] = field(default_factory=dict)

    @classmethod
    def unchanged(cls, stored: Schema) -> "Revision":
        """The revision that leaves all where it is."""
        return cls(stored, {position: position for position in stored.places})

    def only_relabels(self, stored: Schema) -> bool:
        """Whether every stored value is right where it lies."""
        is_same_shape = self.schema.layout.sizes == stored.layout.sizes
        return is_same_shape and not self.renamed and self.sources == self.unchanged(stored).sources

    def revised(self, entry: Entry) -> Entry:
        """A stored entry with its metrics under their new names."""
        if not self.renamed:
            return entry
        return replace(
            entry, outputs=self._rekeyed(entry.outputs), notes=self._rekeyed(entry.notes)
        )

    def _rekeyed(self, by_name: Mapping[str, Any]) -> dict[str, Any]:
        named = ((self.renamed.get(name, name), value) for name, value in by_name.items())
        return {name: value for name, value in named if name is not None}


def place_at(levels: Mapping[str, Any], attrs: Mapping[str, Any]) -> Place:
    """The ids that a run would give a position, from the records of its design and method."""
    ids = []
    for group in ("design", "method"):
        record = attrs[f"{group}s"][levels[group]]
        ids.append(part_id(levels[group], {axis: levels[axis] for axis in axes_of(record)}))
    return Place(cell_id=stable_id(*ids), data_id=ids[0])
