"""The values of a merge. An entry comes from the run that is furthest on, and all that finished
it must agree. Runs are matched by `cell_id`, so a computation is found at any of its positions."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sievelab.core.entry import UNEVENLY_STORED, Entry, MetricState, Note, Status
from sievelab.core.errors import InputError
from sievelab.core.levels import describe
from sievelab.cube.copies import with_layout
from sievelab.cube.entries import SPAN, EntryReader, count_planned
from sievelab.cube.layout import NAMES, Index, Layout
from sievelab.cube.revising.new_axes import with_axes_of
from sievelab.cube.revising.reported import new_names
from sievelab.cube.schema import Place, Schema
from sievelab.cube.variable_names import common_names, read_names

logger = logging.getLogger(__name__)

_PROGRESS = (Status.NOT_PLANNED, Status.PENDING, Status.FAILED, Status.NOT_APPLICABLE, Status.DONE)
_METRIC_PROGRESS = {MetricState.PENDING: 0, MetricState.FAILED: 1, MetricState.NO_VALUE: 2}
_COMPUTED = _METRIC_PROGRESS[MetricState.NO_VALUE]
# Another processor may round differently; a selection or a count must still be equal.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


class Source:
    """One of the runs. `held` has the place of each position at which `reader` has entries."""

    def __init__(self, opened: xr.Dataset, name: str) -> None:
        self.name, recorded = name, Layout.from_attrs(opened.attrs)
        cube, layout = with_layout(opened)
        for dim, width in recorded.widths.items():
            if dim not in cube.coords or cube[dim].values.tolist() != [*range(width)]:
                raise InputError(f"{name} is cut or sorted along '{dim}'. Merge the whole of it.")
        if lacking := recorded.outputs.keys() - layout.outputs.keys():
            raise InputError(f"{name} lacks '{min(lacking)}'. Merge a cube with all its variables.")
        self.reader = EntryReader(cube, layout)
        places, self.finished_designs = self.reader.places(), set[int]()
        positions = list(places)
        for number, status in self.reader.rows("status", positions):
            position = positions[number]
            places[position] = places[position]._replace(planned=count_planned(status))
            if Status.DONE in status:
                self.finished_designs.add(position[0])
        self.schema = Schema(layout, places, dict(cube.attrs))
        self._stored_at = {position: position for position in places}

    @property
    def held(self) -> dict[Index, Place]:
        return {at: self.schema.places[position] for position, at in self._stored_at.items()}

    def take_axes_of(self, other: "Source") -> None:
        """Have the schema be as a run of the other's study would leave it."""
        if revision := with_axes_of(other.schema, self.schema):
            self.schema = revision.schema
            self._stored_at = {new: self._stored_at[old] for new, old in revision.sources.items()}


class _Held(NamedTuple):
    """An entry as one run has it."""

    source: Source
    entry: Entry


@dataclass
class _DisagreementError(Exception):
    name: str
    pair: tuple[_Held, _Held]


def merged_names(sources: list[Source]) -> dict[str, tuple[str, ...]]:
    """As in a run, a design's columns are named only if all its cells agree."""
    found = defaultdict(list)
    for source in (source for source in sources if NAMES in source.reader.cube.variables):
        for row in source.finished_designs:
            design = source.schema.layout.levels["design"][row]
            found[design].append(read_names(source.reader.cube, row))
    return {design: common_names(names) for design, names in found.items()}


def merged_entries(sources: list[Source], schema: Schema) -> Iterator[tuple[int, int, Entry]]:
    """Each `cell_id`, replicate and entry that a new cube of this schema is to get."""
    copies, merger = schema.copies(), _Merger(schema)
    # The methods of one data set share chunks, so they are read together.
    by_data: dict[int, dict[Source, dict[Index, int]]] = {
        place.data_id: defaultdict(dict) for _, place in sorted(schema.places.items())
    }
    for source in sources:
        for position, place in source.held.items():
            by_data[place.data_id][source][position] = place.cell_id
    for start in range(0, schema.layout.replicates, SPAN):
        replicates = range(start, min(start + SPAN, schema.layout.replicates))
        for holders in by_data.values():
            for cell_id, replicate, held in _held_entries(holders, replicates, schema.layout):
                position = copies[cell_id][0]
                entry = merger.merged(held, position, replicate)
                is_planned = replicate < schema.places[position].planned
                if entry.status != (Status.PENDING if is_planned else Status.NOT_PLANNED):
                    yield cell_id, replicate, entry
    if merger.mended:
        logger.warning(f"{merger.mended:,} fits failed in one run and are taken from another.")


def _held_entries(
    holders: dict[Source, dict[Index, int]], replicates: range, layout: Layout
) -> Iterator[tuple[int, int, list[_Held]]]:
    streams = [source.reader.entries(list(at), replicates) for source, at in holders.items()]
    names = {source: new_names(source.schema.layout, layout) for source in holders}
    for replicate, *found in zip(replicates, *streams, strict=True):
        by_cell = defaultdict(list)
        for (source, cell_ids), (_, entries) in zip(holders.items(), found, strict=True):
            for cell_id, entry in zip(cell_ids.values(), entries, strict=True):
                by_cell[cell_id].append(_Held(source, entry.renamed(names[source])))
        for cell_id, held in by_cell.items():
            yield cell_id, replicate, held


class _Merger:
    """Makes one entry of several, and counts those in which a failure was mended."""

    def __init__(self, schema: Schema) -> None:
        self.layout, self.mended = schema.layout, 0
        self.metrics = {name: self.layout.outputs_of(name) for name in schema.attrs["metrics"]}
        self.of_metrics = {name for outputs in self.metrics.values() for name in outputs}
        self.of_metrics.update(self.layout.reported.values())

    def merged(self, held: list[_Held], position: Index, replicate: int) -> Entry:
        # An entry with details is of a release that stored more.
        main = max(held, key=lambda x: (_PROGRESS.index(x.entry.status), bool(x.entry.details)))
        if main.entry.status != Status.DONE:
            return main.entry
        self.mended += any(other.entry.status == Status.FAILED for other in held)
        try:
            return self._done(main, held)
        except _DisagreementError as found:
            where = self.layout.levels_at(position) | {"replicate": replicate}
            first, second = (one.source.name for one in found.pair)
            raise InputError(
                f"{first} and {second} disagree in '{found.name}' at {describe(where)}. Nothing "
                "was merged. `sievelab replay` shows which of them this machine reproduces."
            ) from None

    def _done(self, main: _Held, held: list[_Held]) -> Entry:
        """The fit of `main`, with each metric from the run that is furthest on with it."""
        for other in held:
            if other.entry.status == Status.NOT_APPLICABLE:
                raise _DisagreementError("status", (other, main))
        done = [other for other in held if other.entry.status == Status.DONE]
        outputs = {k: x for k, x in main.entry.outputs.items() if k not in self.of_metrics}
        notes = {}
        for other in done:
            names = (other.entry.outputs.keys() - self.of_metrics | outputs.keys()) - {"seconds"}
            _refuse_disagreement(sorted(names), main, other)
        outputs |= self._reported(done)
        for metric, names_of_metric in self.metrics.items():
            progress = [_progress(other, metric) for other in done]
            best = done[progress.index(max(progress))]
            if not max(progress):
                notes[metric] = Note(MetricState.PENDING)
            elif metric in best.entry.notes:
                notes[metric] = best.entry.notes[metric]
            for other, own in zip(done, progress, strict=True):
                if own == _COMPUTED:
                    _refuse_disagreement(names_of_metric, best, other)
            for name in names_of_metric if max(progress) == _COMPUTED else ():
                if name in best.entry.outputs:
                    outputs[name] = best.entry.outputs[name]
        return replace(main.entry, outputs=outputs, notes=notes)

    def _reported(self, done: list[_Held]) -> dict[str, float]:
        """Each reported number, from the runs that keep it. An edit may have dropped it."""
        values = {}
        for key, name in self.layout.reported.items():
            keeping = [held for held in done if key in held.source.schema.layout.reported]
            for other in keeping:
                _refuse_disagreement([name], keeping[0], other)
            if keeping and name in keeping[0].entry.outputs:
                values[name] = keeping[0].entry.outputs[name]
        return values


def _progress(held: _Held, metric: str) -> int:
    if metric not in held.source.schema.layout.outputs:
        return _METRIC_PROGRESS[MetricState.PENDING]
    note = held.entry.notes.get(metric)
    return _METRIC_PROGRESS[note.state] if note else _COMPUTED


def _refuse_disagreement(names: list[str], best: _Held, other: _Held) -> None:
    for name in names if other is not best else ():
        # An entry of the first release lacks the arrays that came later.
        if name not in other.entry.outputs and not other.entry.details:
            continue
        is_in_both = name in best.entry.outputs and name in other.entry.outputs
        if name in UNEVENLY_STORED and not is_in_both:
            continue
        if not _agree(best.entry.outputs.get(name), other.entry.outputs.get(name)):
            raise _DisagreementError(name, (best, other))


def _agree(first: Any, second: Any) -> bool:
    """Whether two numbers or two rows, either of which may be missing, differ only by rounding."""
    if not isinstance(first, np.ndarray) and not isinstance(second, np.ndarray):
        if first is None or second is None:
            return first is second
        return (
            first == second or abs(first - second) <= _ABSOLUTE + _RELATIVE * abs(first) < math.inf
        )
    rows = [np.empty(0) if row is None else row for row in (first, second)]
    if rows[0].tobytes() == rows[1].tobytes():
        return True
    padded = np.full((2, max(map(len, rows))), np.nan)
    for number, row in enumerate(rows):
        padded[number, : len(row)] = row
    return bool(np.allclose(padded[1], padded[0], _RELATIVE, _ABSOLUTE, equal_nan=True))
