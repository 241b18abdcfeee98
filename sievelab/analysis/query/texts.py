"""The texts that a cube keeps for its entries, read a block at a time and grouped."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sievelab.analysis.query.blocks import blocks_of
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import CubeLike, as_cube
from sievelab.core.arrays import Indices, Mask
from sievelab.core.entry import DETAILS, NOTES, WARNING, Status
from sievelab.cube.location import Location

_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?(?!\w)")
_VARIES = "#"


@dataclass
class Message:
    """One method's lines that differ only in their numbers, and the first of its `count` fits."""

    method: str
    words: tuple[str, ...]
    numbers: list[str]
    row: int = 0
    replicate: int = 0
    count: int = 0

    @property
    def text(self) -> str:
        """The line, with # for each number that varies."""
        pairs = zip(self.words, [*self.numbers, ""], strict=True)
        return "".join(words + number for words, number in pairs)


@dataclass(frozen=True)
class Messages:
    """Which entries have a message, as (rows, replicates), and the messages, commonest first."""

    mask: Mask
    groups: list[Message]


def with_written_texts(cube: CubeLike) -> xr.Dataset:
    """A cube of format 1 without the texts that it has none of, to spare a look at each cell."""
    opened = as_cube(cube)
    if isinstance(cube, xr.Dataset) or opened.attrs["format_version"] != 1:
        return opened
    location = Location.of(cube)
    unwritten = [name for name in (WARNING, NOTES, DETAILS) if not location.has_chunks(name)]
    return opened.drop_vars(unwritten, errors="ignore")


def text_blocks(
    entries: Entries, name: str, among: Status = Status.DONE, rows: Indices | None = None
) -> Iterator[tuple[Indices, slice, NDArray[Any]]]:
    """Some rows, some replicates and all their texts, for each block with a fit of this status.

    The blocks follow the store's chunks, and so need not come in the order of the rows.
    """
    if name not in entries.cube:
        return
    rows = entries.planned if rows is None else rows
    rows = rows[(entries.status[rows] == among).any(axis=1)]
    for block in blocks_of(entries.cube, name, entries.factors, entries.codes[rows]):
        if (entries.status[rows[block.members], block.replicates] == among).any():
            texts = block.read(entries.cube, name, entries.factors)
            yield rows[block.members], block.replicates, texts


def texts_at(entries: Entries, name: str, rows: Indices, places: Indices) -> list[str]:
    """The texts of single entries, given the row and the replicate's place of each."""
    found = np.full(len(rows), "", object)
    for block in blocks_of(entries.cube, name, entries.factors, entries.codes[rows]):
        offsets = places[block.members] - block.replicates.start
        is_inside = (offsets >= 0) & (places[block.members] < block.replicates.stop)
        if is_inside.any():
            texts = block.read(entries.cube, name, entries.factors)
            found[block.members[is_inside]] = texts[is_inside, offsets[is_inside]]
    return [str(text) for text in found]


def read_messages(
    entries: Entries, name: str, among: Status = Status.DONE, containing: Collection[str] = ()
) -> Messages:
    """The lines of `warning` or `error` in fits of one status, with each computation counted once.

    `containing` keeps the lines that have one of these texts.
    """
    mask = np.zeros(entries.status.shape, bool)
    counted = set(entries.distinct(entries.planned).tolist())
    groups: dict[tuple[str, tuple[str, ...]], Message] = {}
    firsts: dict[tuple[str, tuple[str, ...]], tuple[int, int, int]] = {}
    for rows, replicates, texts in text_blocks(entries, name, among):
        has_text = (entries.status[rows, replicates] == among) & (texts != "")
        for offset in np.flatnonzero(has_text.any(axis=1)).tolist():
            row, places = int(rows[offset]), np.flatnonzero(has_text[offset])
            held = texts[offset, places].tolist()
            places += replicates.start
            lines = {text: _lines(text, containing) for text in set(held)}
            mask[row, places] = [bool(lines[text]) for text in held]
            if row not in counted:
                continue
            method = entries.labels(row)["method"]
            first_places = dict(zip(held[::-1], places[::-1].tolist(), strict=True))
            for text, count in Counter(held).items():
                # A fit counts once for a message, however often it gave it.
                found = set()
                for number, line in enumerate(lines[text]):
                    key = method, tuple(_NUMBER.split(line))
                    numbers, at = _NUMBER.findall(line), (row, first_places[text], number)
                    if key not in groups:
                        groups[key] = Message(*key, numbers)
                    message = groups[key]
                    if key not in firsts or at < firsts[key]:
                        firsts[key] = at
                        message.row, message.replicate = row, entries.replicates[at[1]]
                    pairs = zip(message.numbers, numbers, strict=True)
                    message.numbers = [old if old == new else _VARIES for old, new in pairs]
                    message.count += count * (key not in found)
                    found.add(key)
    order = sorted(groups, key=lambda key: (-groups[key].count, firsts[key]))
    return Messages(mask, [groups[key] for key in order])


def without_numbers(line: str) -> str:
    """What lines that differ only in their numbers have in common."""
    return _NUMBER.sub(_VARIES, line)


def _lines(text: str, containing: Collection[str]) -> list[str]:
    lines = text.split("\n")
    return [line for line in lines if not containing or any(part in line for part in containing)]
