"""The texts that a cube keeps for its entries, read a block at a time and grouped."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sievelab.analysis.query.entries import Entries, load, parts
from sievelab.analysis.query.slicing import CubeLike, as_cube
from sievelab.core.arrays import Mask
from sievelab.cube.layout import Status
from sievelab.cube.location import Location
from sievelab.study.execute.notes import DETAILS, NOTES

WARNING = "warning"
_BLOCK_ENTRIES, _CHUNK_REPLICATES = 50_000, 1000
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?(?!\w)")
_VARIES = "#"


@dataclass
class Message:
    """One method's lines that differ only in their numbers, and the first of its `count` fits."""

    method: str
    words: tuple[str, ...]
    numbers: list[str]
    row: int
    replicate: int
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
    """The cube without the texts that its store has none of, which spares a look at each cell."""
    opened = as_cube(cube)
    if isinstance(cube, xr.Dataset):
        return opened
    location = Location.of(cube)
    unwritten = [name for name in (WARNING, NOTES, DETAILS) if not location.has_chunks(name)]
    return opened.drop_vars(unwritten, errors="ignore")


def text_blocks(
    entries: Entries, name: str, among: Status = Status.DONE
) -> Iterator[tuple[slice, slice, NDArray[Any]]]:
    """Some rows, some replicates and all their texts, for each block with a fit of this status."""
    if name not in entries.cube:
        return
    first = 0
    for part in parts(entries.cube[["status", name]], _BLOCK_ENTRIES):
        sizes = {factor: part.sizes.get(factor, 1) for factor in entries.factors}
        rows = slice(first, first := first + math.prod(sizes.values()))
        chunks = _BLOCK_ENTRIES // (_CHUNK_REPLICATES * max(rows.stop - rows.start, 1))
        step = _CHUNK_REPLICATES * max(chunks, 1)
        for start in range(0, len(entries.replicates), step):
            replicates = slice(start, start + step)
            status = entries.status[rows, replicates]
            if not (status == among).any():
                continue
            texts = load(part, name, {"replicate": replicates})
            texts = texts.set_dims(sizes | {"replicate": status.shape[1]})
            yield rows, replicates, texts.values.reshape(status.shape)


def read_messages(
    entries: Entries, name: str, among: Status = Status.DONE, containing: Collection[str] = ()
) -> Messages:
    """The lines of `warning` or `error` in fits of one status, with each computation counted once.

    `containing` keeps the lines that have one of these texts.
    """
    mask = np.zeros(entries.status.shape, bool)
    counted = set(entries.distinct(entries.planned).tolist())
    groups: dict[tuple[str, tuple[str, ...]], Message] = {}
    for rows, replicates, texts in text_blocks(entries, name, among):
        has_text = (entries.status[rows, replicates] == among) & (texts != "")
        for offset in np.flatnonzero(has_text.any(axis=1)).tolist():
            row, places = rows.start + offset, np.flatnonzero(has_text[offset])
            held = texts[offset, places].tolist()
            places += replicates.start
            lines = {text: _lines(text, containing) for text in set(held)}
            mask[row, places] = [bool(lines[text]) for text in held]
            if row not in counted:
                continue
            method = entries.labels(row)["method"]
            for text, count in Counter(held).items():
                # A fit counts once for a message, however often it gave it.
                found = set()
                for line in lines[text]:
                    key = method, tuple(_NUMBER.split(line))
                    if key not in groups:
                        replicate = entries.replicates[places[held.index(text)]]
                        groups[key] = Message(*key, _NUMBER.findall(line), row, replicate)
                    pairs = zip(groups[key].numbers, _NUMBER.findall(line), strict=True)
                    groups[key].numbers = [old if old == new else _VARIES for old, new in pairs]
                    groups[key].count += count * (key not in found)
                    found.add(key)
    return Messages(mask, sorted(groups.values(), key=lambda message: -message.count))


def _lines(text: str, containing: Collection[str]) -> list[str]:
    lines = text.split("\n")
    return [line for line in lines if not containing or any(part in line for part in containing)]
