"""Writing results into a cube. One process writes; values go first and `status` last."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from sievelab.cube.arrays import Region, region_of
from sievelab.cube.layout import FILL, Status
from sievelab.cube.location import Location
from sievelab.cube.structure import Structure
from sievelab.study.config import name_of
from sievelab.study.outputs import Entry
from sievelab.study.plan import Job, Plan
from sievelab.study.replicate import Result

Index = tuple[int, ...]
FINISHED = (Status.DONE, Status.FAILED, Status.NOT_APPLICABLE)


class CubeWriter:
    """A cube made ready for a plan: created or extended, with the missing entries pending."""

    def __init__(self, location: Location, plan: Plan) -> None:
        self.plan = plan
        self._cube = Structure(location, plan)
        self._arrays = self._cube.arrays
        self._status = self._arrays.read("status")
        self._copies = self._register_cells()
        stored = self._status.copy()
        for first, *others in self._copies.values():
            for other in others:
                self._copy_finished(other, first)
            for other in others:
                self._copy_finished(first, other)
            for index in (first, *others):
                row = self._status[index][: plan.config.replicates]
                row[row == Status.NOT_PLANNED] = Status.PENDING
        regions = self._arrays.chunk_regions("status")
        self._save_status(each for each in regions if (self._status[each] != stored[each]).any())

    def status_of(self, job: Job) -> np.ndarray:
        """A job's status for each replicate of the plan."""
        return self._status[self._copies[job.cell_id][0]][: self.plan.config.replicates].copy()

    def count(self, *states: Status) -> int:
        """How many of the plan's entries are in these states."""
        jobs = [job for cell in self.plan.cells for job in cell.jobs]
        return sum(int(np.isin(self.status_of(job), states).sum()) for job in jobs)

    def values_of(self, jobs: list[Job], name: str) -> np.ndarray:
        """One scalar output as (job, replicate)."""
        rows, blocks = [], {}
        for job in jobs:
            *place, method = self._copies[job.cell_id][0]
            if (key := tuple(place)) not in blocks:
                blocks[key] = self._arrays.read(name, *place)
            rows.append(blocks[key][method, : self.plan.config.replicates])
        return np.array(rows)

    def write(self, results: Iterable[Result], stops: Iterable[tuple[Job, int]] = ()) -> None:
        """Store results, and withdraw each stopped job's pending replicates past its count."""
        entries: dict[Index, Entry] = {}
        names: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for result in results:
            cell = self.plan.cells[result.task.cell]
            if result.names and "variable_name" in self._arrays.specs:
                names[cell.name].append(result.names)
            for job, entry in result.entries.items():
                for index in self._copies[cell.jobs[job].cell_id]:
                    entries[*index, result.task.replicate] = entry
        most_names = max((len(each) for found in names.values() for each in found), default=0)
        self._widen_for(list(entries.values()), most_names)
        for design, found in names.items():
            self._write_names(design, found)
        self._write_outputs(entries)
        changes = {index: entry.status for index, entry in entries.items()}
        for stopped, count in stops:
            for index in self._copies[stopped.cell_id]:
                for offset in np.flatnonzero(self._status[index][count:] == Status.PENDING):
                    changes[*index, count + int(offset)] = Status.NOT_PLANNED
        for index, status in changes.items():
            self._status[index] = status
        changed = _by_chunk(list(changes), self._arrays["status"].chunks)
        self._save_status(region for region, *_ in changed)

    def _register_cells(self) -> dict[int, list[Index]]:
        """Record the plan's ids; return where each job's copies lie, earlier runs' included."""
        levels = self._cube.layout.levels
        lookup = {axis: {name_of(x): i for i, x in enumerate(levels[axis])} for axis in levels}
        ids = {name: self._arrays.read(name) for name in ("data_id", "cell_id")}
        copies: dict[int, list[Index]] = {}
        for cell in self.plan.cells:
            for job in cell.jobs:
                copies[job.cell_id] = []
                for position in job.positions:
                    index = tuple(lookup[axis][name_of(position[axis])] for axis in levels)
                    ids["cell_id"][index], ids["data_id"][index[:-1]] = job.cell_id, cell.data_id
        for name, values in ids.items():
            if not np.array_equal(values, self._arrays.read(name)):
                self._arrays[name][...] = values
        for index, cell_id in np.ndenumerate(ids["cell_id"]):
            copies.get(int(cell_id), []).append(index)
        return copies

    def _copy_finished(self, source: Index, target: Index) -> None:
        """Fill a copy of a cell from another that is further on, rather than compute it again."""
        status = self._status
        ahead = np.isin(status[source], FINISHED) & ~np.isin(status[target], FINISHED)
        ahead |= (status[source] == Status.DONE) & (status[target] == Status.FAILED)
        replicates = np.flatnonzero(ahead)
        for start in range(0, replicates.size, 100):
            part = replicates[start : start + 100]
            # Values with no chunk of status beside them would read as damage after a kill.
            self._save_status(self._arrays.chunk_regions("status", (*target, part)))
            for name in self.plan.outputs:
                if (values := self._arrays.read(name, *source, part)).size:
                    self._arrays[name].oindex[(*target, part)] = values
        status[target][ahead] = status[source][ahead]

    def _write_names(self, design: str, found: list[tuple[str, ...]]) -> None:
        """A design has one row of names. It is blank if its cells name a column differently."""
        row = self._cube.layout.levels["design"].index(design)
        labels = np.full(self._arrays["variable_name"].shape[1], "", dtype=object)
        if (self._status[row, ..., 0] == Status.DONE).any():
            stored = list(self._arrays.read("variable_name", row))
            while stored and not stored[-1]:
                stored.pop()
            found = [*found, tuple(stored)]
        longest = max(found, key=len)
        if all(each and each == longest[: len(each)] for each in found):
            labels[: len(longest)] = longest
        self._arrays["variable_name"][row] = labels

    def _widen_for(self, entries: list[Entry], most_names: int) -> None:
        widths = defaultdict(int, variable=most_names)
        for name, output in self.plan.outputs.items():
            if output.along:
                longest = max((len(each.values.get(name, ())) for each in entries), default=0)
                widths[output.along] = max(widths[output.along], longest)
        if (widened := self._cube.layout.widened(widths)) != self._cube.layout:
            self._cube.grow(widened)

    def _write_outputs(self, entries: dict[Index, Entry]) -> None:
        by_chunk = cache(partial(_by_chunk, list(entries)))
        stored = [entry.values for entry in entries.values()]
        for name in self.plan.outputs:
            if self._arrays[name].size:
                extents = self._arrays[name].chunks[: self._status.ndim]
                for region, members, offsets in by_chunk(extents):
                    self._write_chunk(name, region, offsets, [stored[i].get(name) for i in members])

    def _write_chunk(
        self, name: str, region: Region, offsets: np.ndarray, values: list[Any]
    ) -> None:
        """Put values at their offsets; an entry without one gets the fill value."""
        spec = self._arrays.specs[name]
        present = [i for i, value in enumerate(values) if value is not None]
        if not (present or spec.always_stored or self._arrays.has_chunk(name, region)):
            return
        block = self._arrays.read(name, *region)
        block[*offsets.T] = FILL[spec.dtype]
        if block.ndim == self._status.ndim:
            block[*offsets[present].T] = [values[i] for i in present]
        else:
            for i, offset in zip(present, offsets[present].tolist(), strict=True):
                block[*offset, : len(values[i])] = values[i]
        self._arrays[name][region] = block

    def _save_status(self, regions: Iterable[Region]) -> None:
        for region in regions:
            self._arrays["status"][region] = self._status[region]


def _by_chunk(indices: list[Index], extents: Index) -> list[tuple[Region, list[int], np.ndarray]]:
    """Each chunk that holds some of `indices`, which of them it holds, and their offsets in it."""
    numbers, offsets = np.divmod(np.array(indices, int).reshape(-1, len(extents)), extents)
    members = defaultdict(list)
    for i, number in enumerate(numbers.tolist()):
        members[tuple(number)].append(i)
    return [(region_of(number, extents), each, offsets[each]) for number, each in members.items()]
