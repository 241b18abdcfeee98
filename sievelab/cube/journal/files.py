"""The journal's files. Each is one save, named by its number and a hash of its content."""

import hashlib
import json
import logging
import re

from sievelab.cube.journal.batch import Batch
from sievelab.cube.layout import Layout
from sievelab.cube.location import Location

logger = logging.getLogger(__name__)
FOLDER = "sievelab-journal"  # which no axis or metric can be called
_NAME = re.compile(r"\d{10}-[0-9a-f]{16}\.npz")
# Zarr warns of a folder that is neither an array nor a group.
_GROUP = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": {}}).encode()


class Journal:
    """A cube's journal. Only the holder of the cube's lock may change it."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._next_number: int | None = None

    def names(self) -> list[str]:
        """The saves, oldest first."""
        return sorted(filter(_NAME.fullmatch, self.location.list(FOLDER)))

    def read(self, name: str, layout: Layout) -> Batch | None:
        """One save; None if its file is torn. Raises `FileNotFoundError` once it is folded."""
        content = self.location.read(f"{FOLDER}/{name}")
        if _checksum(content) in name:
            return Batch.from_bytes(content, layout)
        logger.warning(
            f"The file {FOLDER}/{name} of {self.location.name} is damaged, so the results that it "
            "held are left out. A run of the study computes them again."
        )
        return None

    def append(self, content: bytes) -> str:
        """Add a save, and give its name."""
        if self._next_number is None:
            self.location.write(f"{FOLDER}/zarr.json", [_GROUP])
            self._next_number = max((int(x.partition("-")[0]) for x in self.names()), default=0) + 1
        name = f"{self._next_number:010}-{_checksum(content)}.npz"
        self._next_number += 1
        self.location.write(f"{FOLDER}/{name}", [content])
        return name

    def remove(self, names: list[str]) -> None:
        """The oldest goes first, so that what a kill leaves can be folded again."""
        for name in sorted(names):
            self.location.remove(f"{FOLDER}/{name}")

    def remove_if_empty(self) -> None:
        """Leave no trace of a journal that is wholly folded."""
        if not self.names():
            self.location.remove(FOLDER)
            self._next_number = None


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
