"""Entries that a cube takes from itself: for new copies of a cell, and for a new chunking."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from sievelab.core.arrays import Indices
from sievelab.core.entry import FINISHED, Entry, Status
from sievelab.cube.entries import SPAN, EntryReader
from sievelab.cube.layout import Index

# From each position, the positions that get its entries, with the replicates that they get.
Transfers = Mapping[Index, Mapping[Index, Indices]]


def transfers_between_copies(reader: EntryReader, copies: list[list[Index]]) -> Transfers:
    """What each copy of a cell lacks, from the one that is furthest on."""
    several = [positions for positions in copies if len(positions) > 1]
    table = reader.table("status", [position for positions in several for position in positions])
    progress = np.isin(table, FINISHED).astype(np.int8) + (table == Status.DONE)
    transfers: dict[Index, dict[Index, Indices]] = defaultdict(dict)
    first = 0
    for positions in several:
        own = progress[first : (first := first + len(positions))]
        best, is_behind = own.argmax(axis=0), own < own.max(axis=0)
        for target in np.flatnonzero(is_behind.any(axis=1)):
            for source in np.unique(best[is_behind[target]]):
                replicates = np.flatnonzero(is_behind[target] & (best == source))
                transfers[positions[source]][positions[target]] = replicates
    return transfers


def transferred(reader: EntryReader, transfers: Transfers) -> Iterator[tuple[Index, Entry]]:
    """Each entry with the index that it goes to."""
    by_cell = defaultdict(list)
    for source in sorted(transfers):
        by_cell[source[:-1]].append(source)
    for start in range(0, reader.layout.replicates, SPAN):
        for sources in by_cell.values():
            targets = defaultdict(list)
            for number, source in enumerate(sources):
                for target, replicates in transfers[source].items():
                    within = replicates[(replicates >= start) & (replicates < start + SPAN)]
                    for replicate in within.tolist():
                        targets[replicate].append((number, target))
            for replicate, entries in reader.entries(sources, sorted(targets)):
                for number, target in targets[replicate]:
                    yield (*target, replicate), entries[number]
