"""The fits that no task holds yet, and the order in which they start."""

import heapq
import itertools
import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sievelab.core.arrays import Indices, Mask
from sievelab.cube.chunking import REPLICATE_BLOCK
from sievelab.engine.orders import Span
from sievelab.engine.records import Rows
from sievelab.engine.scheduling.timings import Timings

# Cells within this factor of the usual time keep their order, and so fill the same files together.
_SLOWER_BY = 4
# A slow cell goes first once the rest of the run would take fewer of its replicates than this.
_URGENT_FROM = 10


class Tier(IntEnum):
    """What goes first."""

    OPENING = 0  # one replicate of each cell, which shows its time and its faults
    QUICK = 1  # the quick methods of cells that also have a very slow one
    URGENT = 2  # slow replicates, which would otherwise be the run's tail
    IN_TURN = 3  # a block of each cell, so that all have results early
    AHEAD = 4  # replicates that precision stopping may not want


@dataclass
class Lane:
    """Jobs of one cell that are fitted together. It may go on from `start` up to `end`."""

    cell: int
    jobs: list[int]
    rows: Indices
    is_quick: bool
    seconds: float
    start: int = 0
    end: int = 0
    tier: Tier = Tier.IN_TURN
    is_current: bool = True


class Backlog:
    """`waiting` is a (row, replicate) mask. A row's replicates below `certain` are wanted in any
    case, and those below `allowed` may start. Whoever changes these calls `requeue`."""

    def __init__(
        self, rows: Rows, waiting: Mask, timings: Timings, certain: Indices, allowed: Indices
    ) -> None:
        self._rows, self._timings = rows, timings
        self._waiting, self._counts = waiting, waiting.sum(axis=1)
        self._certain, self._allowed = certain, allowed
        self._opened: set[int] = set()
        self._lanes: dict[int, list[Lane]] = {}
        self._heap: list[tuple[tuple[int, ...], int, Lane]] = []
        self._serial = itertools.count()
        self.reorder(math.inf)

    def reorder(self, seconds_left: float) -> None:
        """Part and rank all cells by the latest timings, for a run that lasts this much longer."""
        self._usual, self._seconds_left = self._timings.of_usual_replicate(), seconds_left
        self._heap.clear()
        for cell in np.unique(self._rows.cell[self._counts > 0]).tolist():
            self.requeue(cell)

    def requeue(self, cell: int) -> None:
        """Part and rank one cell."""
        for lane in self._lanes.pop(cell, []):
            lane.is_current = False
        jobs = np.flatnonzero(self._counts[self._rows.of(cell)]).tolist()
        parts = self._timings.parted(cell, jobs) if jobs else []
        self._lanes[cell] = []
        for part in parts:
            rows, seconds = (
                np.add(part, self._rows.first[cell]),
                self._timings.of_replicate(cell, part),
            )
            lane = Lane(cell, part, rows, part is not parts[-1], seconds)
            self._lanes[cell].append(lane)
            self._push(lane, may_open=part is parts[0])

    def put_back(self, rows: Indices, replicates: Indices) -> None:
        """Have these fits wait again. Their cells need `requeue`."""
        np.add.at(self._counts, rows, ~self._waiting[rows, replicates])
        self._waiting[rows, replicates] = True

    def remove(self, rows: Indices, replicates: Indices) -> None:
        """Have these fits wait no more."""
        np.subtract.at(self._counts, rows[self._waiting[rows, replicates]], 1)
        self._waiting[rows, replicates] = False

    def first(self) -> Lane | None:
        """The lane whose turn it is."""
        while self._heap and not self._heap[0][-1].is_current:
            heapq.heappop(self._heap)
        return self._heap[0][-1] if self._heap else None

    def take_from_first(self, most: int) -> list[Span]:
        """Up to `most` replicates of the lane that `first` has just given."""
        lane = heapq.heappop(self._heap)[-1]
        start, end = lane.start, min(lane.end, lane.start + most)
        taken = self._waiting[lane.rows, start:end]
        self._waiting[lane.rows, start:end] = False
        self._counts[lane.rows] -= taken.sum(axis=1)
        self._opened.add(lane.cell)
        lane.start = end
        self._push(lane)
        if taken.all():
            return [Span(lane.cell, lane.jobs, range(start, end))]
        spans = []
        for column, equals in itertools.groupby(taken.T.tolist()):
            count = len(list(equals))
            if jobs := list(itertools.compress(lane.jobs, column)):
                spans.append(Span(lane.cell, jobs, range(start, start + count)))
            start += count
        return spans

    def _push(self, lane: Lane, may_open: bool = False) -> None:
        rows = lane.rows[self._counts[lane.rows] > 0]
        if not rows.size:
            return
        if not self._waiting[rows, lane.start].any():
            lane.start += min(int(self._waiting[row, lane.start :].argmax()) for row in rows)
        block, slowness = lane.start // REPLICATE_BLOCK, self._slowness(lane.seconds)
        certain = int(self._certain[rows].min())
        lane.end = min((block + 1) * REPLICATE_BLOCK, certain)
        if lane.start >= certain:
            lane.tier, rank = Tier.AHEAD, (lane.start - certain, -slowness)
            lane.end = int(self._allowed[rows].max())
        elif may_open and lane.cell not in self._opened:
            lane.tier, rank, lane.end = Tier.OPENING, (0, 0), lane.start + 1
        elif lane.is_quick:
            lane.tier, rank = Tier.QUICK, (block, -slowness)
        elif slowness and lane.seconds * _URGENT_FROM > self._seconds_left:
            lane.tier, rank = Tier.URGENT, (-slowness, block)
        else:
            lane.tier, rank = Tier.IN_TURN, (block, -slowness)
        if lane.start < lane.end:
            heapq.heappush(self._heap, ((lane.tier, *rank, lane.cell), next(self._serial), lane))

    def _slowness(self, seconds: float) -> int:
        if not 0 < self._usual < seconds < math.inf:
            return 0
        return int(math.log(seconds / self._usual, _SLOWER_BY))
