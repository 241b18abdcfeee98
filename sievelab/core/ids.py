"""Identities that depend on names and levels alone, never on order or on the rest of the grid."""

import hashlib
import json
from collections.abc import Collection, Mapping
from typing import Any

from sievelab.core.levels import canonical


def stable_id(*description: Any) -> int:
    """A positive 53-bit hash, which stays exact if xarray turns it into a float."""
    text = json.dumps(canonical(description), sort_keys=True)
    return (int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 11) or 1


def part_id(name: str, levels: Mapping[str, Any]) -> int:
    """Of a design or method at the levels of the axes that it takes. A design's is `data_id`."""
    return stable_id(name, dict(levels))


def seed_id(design: str, levels: Mapping[str, Any], paired: Collection[str]) -> int:
    """What a cell's seeds follow from: its `data_id`, as it would be without the paired axes."""
    unpaired = {axis: level for axis, level in levels.items() if axis not in paired}
    return part_id("" if "design" in paired else design, unpaired)
