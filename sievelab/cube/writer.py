"""Writing results into a cube. One process writes; values go first and `status` last."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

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
        self._status = self._cube.read("status")
        self._copies = self._register_cells()
        planned = self._status.copy()
        for first, *others in self._copies.values():
            for other in others:
                self._copy_finished(other, first, planned)
            for other in others:
                self._copy_finished(first, other, planned)
            for index in (first, *others):
                row = planned[index][: plan.config.replicates]
                row[row == Status.NOT_PLANNED] = Status.PENDING
        self._write_status(planned, np.ndindex(planned.shape[:-2]))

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
                blocks[key] = self._cube.read(name, *place)
            rows.append(blocks[key][method, : self.plan.config.replicates])
        return np.array(rows)

    def write(self, results: Iterable[Result], stops: Iterable[tuple[Job, int]] = ()) -> None:
        """Store results, and withdraw each stopped job's pending replicates past its count."""
        by_place: dict[Index, dict[tuple[int, int], Entry]] = defaultdict(dict)
        names = {}
        for result in results:
            cell = self.plan.cells[result.task.cell]
            if result.names and "variable_name" in self._cube.arrays:
                names[cell.name] = result.names
            for job, entry in result.entries.items():
                for *place, method in self._copies[cell.jobs[job].cell_id]:
                    by_place[tuple(place)][method, result.task.replicate] = entry
        self._widen_for([each for entries in by_place.values() for each in entries.values()], names)
        for design, labels in names.items():
            row = self._cube.layout.levels["design"].index(design)
            self._cube.arrays["variable_name"][row, : len(labels)] = np.array(labels, dtype=object)
        for place, entries in by_place.items():
            for name in self.plan.outputs:
                self._write_output(name, place, entries)
            updated = self._status[place].copy()
            for position, entry in entries.items():
                updated[position] = entry.status
            self._write_status({place: updated}, [place])
        for job, first in stops:
            for *place_of_copy, method in self._copies[job.cell_id]:
                updated = self._status[place := tuple(place_of_copy)].copy()
                rest = updated[method, first:]
                rest[rest == Status.PENDING] = Status.NOT_PLANNED
                self._write_status({place: updated}, [place])

    def _register_cells(self) -> dict[int, list[Index]]:
        """Record the plan's ids; return where each job's copies lie, earlier runs' included."""
        levels = self._cube.layout.levels
        lookup = {axis: {name_of(x): i for i, x in enumerate(levels[axis])} for axis in levels}
        ids = {name: self._cube.read(name) for name in ("data_id", "cell_id")}
        copies: dict[int, list[Index]] = {}
        for cell in self.plan.cells:
            for job in cell.jobs:
                copies[job.cell_id] = []
                for position in job.positions:
                    index = tuple(lookup[axis][name_of(position[axis])] for axis in levels)
                    ids["cell_id"][index], ids["data_id"][index[:-1]] = job.cell_id, cell.data_id
        for name, values in ids.items():
            if not np.array_equal(values, self._cube.read(name)):
                self._cube.arrays[name][...] = values
        for index, cell_id in np.ndenumerate(ids["cell_id"]):
            copies.get(int(cell_id), []).append(index)
        return copies

    def _copy_finished(self, source: Index, target: Index, status: np.ndarray) -> None:
        """Fill a copy of a cell from another that is further on, rather than compute it again."""
        ahead = np.isin(status[source], FINISHED) & ~np.isin(status[target], FINISHED)
        ahead |= (status[source] == Status.DONE) & (status[target] == Status.FAILED)
        replicates = np.flatnonzero(ahead)
        for start in range(0, replicates.size, 100):
            part = replicates[start : start + 100]
            for name in self.plan.outputs:
                if (values := self._cube.read(name, *source, part)).size:
                    self._cube.arrays[name].oindex[(*target, part)] = values
        status[target][ahead] = status[source][ahead]

    def _widen_for(self, entries: list[Entry], names: dict[str, tuple[str, ...]]) -> None:
        widths = defaultdict(int, variable=max(map(len, names.values()), default=0))
        for name, output in self.plan.outputs.items():
            if output.along:
                longest = max((len(each.values.get(name, ())) for each in entries), default=0)
                widths[output.along] = max(widths[output.along], longest)
        if (widened := self._cube.layout.widened(widths)) != self._cube.layout:
            self._cube.grow(widened)

    def _write_output(self, name: str, place: Index, entries: dict[tuple[int, int], Entry]) -> None:
        """Rewrite the chunks that hold these entries; one without a value gets the fill value."""
        array, fill = self._cube.arrays[name], FILL[self.plan.outputs[name].dtype]
        if not array.size:
            return
        length = array.chunks[len(place) + 1]
        by_chunk = defaultdict(list)
        for (method, replicate), entry in entries.items():
            chunk, offset = divmod(replicate, length)
            by_chunk[chunk].append((method, offset, entry.values.get(name)))
        for chunk, items in by_chunk.items():
            region = (*place, slice(None), slice(chunk * length, (chunk + 1) * length))
            block = self._cube.read(name, *region)
            if all(value is None for *_, value in items) and _is_blank(block, fill):
                continue
            for method, offset, value in items:
                if block.ndim == 2 or value is None:
                    block[method, offset] = fill if value is None else value
                else:
                    block[method, offset, : len(value)] = value
                    block[method, offset, len(value) :] = fill
            array[region] = block

    def _write_status(self, wanted: Any, places: Iterable[Index]) -> None:
        for place in places:
            changed = np.flatnonzero((wanted[place] != self._status[place]).any(axis=0))
            if changed.size:
                span = slice(changed[0], changed[-1] + 1)
                self._cube.arrays["status"][(*place, slice(None), span)] = wanted[place][:, span]
                self._status[place] = wanted[place]


def _is_blank(block: np.ndarray, fill: Any) -> bool:
    return bool(np.isnan(block).all() if block.dtype.kind == "f" else (block == fill).all())
