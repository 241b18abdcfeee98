"""Designs whose stored checksums show that they did not draw one new data set a replicate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.per_variable import own_widths, row_pieces
from sievelab.analysis.query.texts import text_blocks, texts_at
from sievelab.core.arrays import Floats, Indices
from sievelab.core.entry import DETAILS
from sievelab.core.levels import describe, name_of
from sievelab.study.config import catalog
from sievelab.study.execute.stored_fit import are_other_data, read_checksums, read_whole_data

_FEWEST_WITHOUT_WHOLE_DATA = 5
_TRUTH = "true_coefficient"
_CONTINUOUS = ("coefficient", "p_value", "statistic")


@dataclass(frozen=True)
class DataFault:
    """One fault of one design, with its cause and its fix in `message`."""

    design: str
    fault: Literal["different_data", "same_data"]
    message: str


def data_faults(entries: Entries) -> list[DataFault]:
    """Where methods of one replicate saw different data, and where all replicates saw the same."""
    if DETAILS not in entries.cube or "design" not in entries.factors:
        return []
    checksums, faults = _read_all_checksums(entries), []
    for labels, rows in entries.groups(["design"], entries.distinct(entries.planned)):
        design = name_of(labels["design"])
        cells = _by_data(entries, rows)
        mixed = [found for cell in cells for found in _mixed_replicates(checksums, cell)]
        if mixed:
            message = _different_data(entries, design, sum(x.count for x in mixed), mixed[0])
            faults.append(DataFault(design, "different_data", message))
        if _is_fixed_on_purpose(entries, design):
            continue
        if repeating := _repeating(entries, checksums, cells):
            message = _same_data(entries, design, repeating, len(cells))
            faults.append(DataFault(design, "same_data", message))
    return faults


@dataclass(frozen=True)
class _Mixed:
    """How many of a cell's replicates have several data sets; of the first, two unlike rows."""

    count: int
    place: int
    rows: Indices


def _read_all_checksums(entries: Entries) -> Floats:
    """Of shape (rows, replicates, 2), and NaN where a fit is not done or has none."""
    checksums = np.full((*entries.status.shape, 2), np.nan)
    for rows, replicates, texts in text_blocks(entries, DETAILS):
        done = entries.done[rows, replicates]
        offsets, places = np.nonzero(done)
        checksums[rows[offsets], replicates.start + places] = read_checksums(texts[done].tolist())
    return checksums


def _by_data(entries: Entries, rows: Indices) -> list[Indices]:
    cells: dict[int, list[int]] = {}
    for row in rows.tolist():
        cells.setdefault(entries.data_ids[row], []).append(row)
    return [np.array(cell) for cell in cells.values()]


def _mixed_replicates(checksums: Floats, cell: Indices) -> Iterator[_Mixed]:
    own = checksums[cell]
    lowest = np.fmin.reduce(own)
    differs = are_other_data(own, lowest)
    if (places := np.flatnonzero(differs.any(axis=0))).size:
        first = own[:, places[0]]
        one = int(np.argmax(differs[:, places[0]]))
        other = int(np.argmax(are_other_data(first, first[one])))
        yield _Mixed(places.size, int(places[0]), np.sort(cell[[one, other]]))


def _repeating(entries: Entries, checksums: Floats, cells: list[Indices]) -> list[Indices]:
    """The cells whose replicates all have one data set, and are too many for an accident."""
    with_whole_data, without = {}, {}
    for number, cell in enumerate(cells):
        own = checksums[cell]
        if (np.fmax.reduce(own, axis=(0, 1)) > np.fmin.reduce(own, axis=(0, 1))).any():
            continue
        n_partial, n_whole = (~np.isnan(own)).any(axis=0).sum(axis=0)
        if n_whole >= 2:
            offset, place = np.argwhere(~np.isnan(own[..., 1]))[0]
            with_whole_data[number] = cell[offset], place, n_whole
        elif n_partial >= _FEWEST_WITHOUT_WHOLE_DATA:
            without[number] = cell[entries.done[cell].any(axis=1)]
    found = _with_repeating_results(entries, without) if without else []
    rows, places, counts = np.array(list(with_whole_data.values()), int).reshape(-1, 3).T
    details = texts_at(entries, DETAILS, rows, places)
    for number, text, count in zip(with_whole_data, details, counts, strict=True):
        if (enough := read_whole_data(text).suspect_from) is not None and count >= enough:
            found.append(number)
    return [cells[number] for number in sorted(found)]


def _with_repeating_results(entries: Entries, cells: dict[int, Indices]) -> list[int]:
    """The first checksum may be blind to what varies, so every result must bear it out.

    Data with no truth are taken to be real.
    """
    for metric in entries.metrics():
        if metric != "seconds" and metric in entries.cube and cells:
            values = entries.read(metric)
            cells = {
                number: rows
                for number, rows in cells.items()
                if all(_is_constant([values[row, entries.done[row]]]) for row in rows)
            }
    widths = own_widths(entries)

    def pieces(name: str, row: int) -> Iterator[Floats]:
        return (values for _, (values,) in row_pieces(entries, [name], row, widths[row]))

    found, names = [], [name for name in _CONTINUOUS if name in entries.cube]
    for number, rows in cells.items():
        if _TRUTH in entries.cube and all(np.isnan(x).all() for x in pieces(_TRUTH, rows[0])):
            continue
        if all(_is_constant(pieces(name, row)) for name in names for row in rows):
            found.append(number)
    return found


def _is_constant(pieces: Iterable[Floats]) -> bool:
    """Whether all replicates, which come in pieces, equal the first."""
    first = None
    for values in pieces:
        first = values[0] if first is None else first
        if not np.array_equal(values, np.broadcast_to(first, values.shape), equal_nan=True):
            return False
    return True


def _is_fixed_on_purpose(entries: Entries, design: str) -> bool:
    """As the study's entry says, or a built-in entry with that target. No code is run to ask."""
    attrs = entries.cube.attrs
    target = attrs.get("designs", {}).get(design, {}).get("target")
    declared = [x for x in catalog.entries("design").values() if x["_target_"] == target]
    declared.append(attrs.get("config", {}).get("designs", {}).get(design))
    return any(isinstance(x, dict) and x.get(catalog.SAME_DATA) is True for x in declared)


def _different_data(entries: Entries, design: str, count: int, example: _Mixed) -> str:
    one, other = (entries.labels(row) for row in example.rows)
    shared = {axis: level for axis, level in one.items() if other[axis] == level}
    fits = [
        describe({k: x for k, x in labels.items() if k not in shared}) for labels in (one, other)
    ]
    where = describe(shared | {"replicate": entries.replicates[example.place]})
    return (
        f"Methods saw different data in {count:,} replicates of the design '{design}', as "
        f"{fits[0]} and {fits[1]} did at {where}, so comparisons between them are not paired. "
        "This happens when a design draws from a generator of its own, or reads something that "
        "changes, and a method is added or resumed later. Have it draw from its argument rng "
        f"alone, and run again with recompute={design}."
    )


def _same_data(entries: Entries, design: str, repeating: list[Indices], n_cells: int) -> str:
    cell = repeating[0]
    count = int(entries.done[cell].any(axis=0).sum())
    where = ""
    if len(repeating) < n_cells:
        labels = entries.labels(cell[0])
        example = describe({axis: labels[axis] for axis in entries.varying()})
        where = f" in {len(repeating)} of its {n_cells} cells, such as {example}"
    return (
        f"The design '{design}' gave the same data in every replicate{where}: the {count:,} "
        "replicates are identical, so their means rest on one data set and their standard errors "
        "are too small. This happens when a design sets a seed of its own, as with "
        "np.random.seed(42), default_rng(0) or random_state=0, or returns data that it drew once. "
        f"Have it take an argument rng and draw from that alone, and run again with "
        f"recompute={design}. If it is meant to, add `{catalog.SAME_DATA}: true` to its definition."
    )
