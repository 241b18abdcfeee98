"""Planning an edit, and bringing the arrays into line with one that is recorded."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from sievelab.core.entry import FINISHED, LENGTHS, NOTES
from sievelab.cube.arrays import CubeArrays
from sievelab.cube.chunking import Chunking
from sievelab.cube.journal.edit import Edit
from sievelab.cube.layout import FORMAT_VERSION, IDS, NAMES, Index, Layout, Picks
from sievelab.cube.location import Location
from sievelab.cube.schema import Schema
from sievelab.cube.writing import store
from sievelab.cube.writing.fold import group_by_file, revise_chunk
from sievelab.cube.writing.shards import Shard


def edit_afresh(
    schema: Schema, chunking: Chunking, removed: Collection[str], journal: Collection[str] = ()
) -> Edit:
    """The edit that leaves blank arrays, and of the journal only these saves."""
    flat = np.ravel_multi_index(np.array(list(schema.places)).T, schema.layout.grid_shape)
    places = [[at, *place] for at, place in zip(flat.tolist(), schema.places.values(), strict=True)]
    return Edit(schema.layout, chunking, places, [], {}, list(removed), {}, [], list(journal))


def edit_keeping(
    schema: Schema,
    chunking: Chunking,
    stored: Layout,
    kept: Layout,
    cleared: dict[str, list[int]],
) -> Edit:
    """The edit that grows the part `kept` of a `stored` cube into the schema."""
    removed = {*stored.arrays(), *stored.sizes} - {*kept.arrays(), *kept.sizes}
    return replace(
        edit_afresh(schema, chunking, sorted(removed)),
        kept=[name for name in kept.arrays() if name not in IDS],
        sizes=kept.sizes,
        cleared=cleared,
        awaited=[name for name in schema.attrs["metrics"] if name not in kept.outputs],
    )


def apply_edit(location: Location, edit: Edit) -> None:
    """Make the arrays what readers see already. It can be cut off anywhere, and repeated."""
    layout, specs = edit.layout, edit.layout.arrays()
    made = [name for name in specs if name not in (*edit.kept, *IDS)]
    # Plain xarray goes by `status`, so it must not outlast the values that it vouches for.
    for name in sorted({*made, *edit.removed}, key=lambda name: name != "status"):
        if edit.kept:  # Where it stays, an array that is half removed must not open.
            location.remove(f"{name}/zarr.json")
        location.remove(name)
    kept = CubeArrays(location, layout, FORMAT_VERSION, edit, writable=True)
    shaping = [partial(store.resize, kept, layout, name) for name in edit.kept]
    shaping += [partial(_make, location, edit, name) for name in made]
    shaping += [partial(store.write_labels, location, layout, dim) for dim in layout.sizes]
    shaping += [partial(store.write_whole, location, x, specs[x], edit.ids[x]) for x in IDS]
    store.in_parallel(shaping)
    whole = replace(edit, kept=[*edit.kept, *made], sizes=layout.sizes)
    arrays = CubeArrays(location, layout, FORMAT_VERSION, whole, writable=True)
    store.complete_names(arrays, kept.sizes if NAMES in edit.kept else {})
    blocks = _planned_blocks(edit, arrays.extents("status"))
    _revise(arrays, edit, {"status": sorted({*blocks, *_affected(arrays, edit, "status")})})
    if edit.kept:
        _complete_scalars(arrays, [name for name in made if specs[name].is_scalar], blocks)
    revised = [name for name in edit.kept if specs[name].is_scalar or name == NAMES]
    if not edit.cleared:
        revised = [NOTES, LENGTHS] if edit.awaited else []
    _revise(arrays, edit, {x: _affected(arrays, edit, x) for x in revised if x != "status"})
    store.in_parallel(
        partial(_clear_shard, arrays, edit, name, number)
        for name in edit.kept
        if edit.cleared and specs[name].along
        for number in _affected(arrays, edit, name)
    )


def _make(location: Location, edit: Edit, name: str) -> None:
    spec, chunking = edit.layout.arrays()[name], edit.chunking
    shape = edit.layout.shape(spec)
    store.make_array(
        location, name, spec, shape, chunking.chunks(name, spec), chunking.shards(spec)
    )


def _planned_blocks(edit: Edit, extents: Index) -> list[Index]:
    """The chunks of `status` that hold a planned position. All are stored, so that a loss shows."""
    positions = group_by_file(np.argwhere(edit.ids["cell_id"]), extents[:-1])
    spans = range(-(-edit.layout.replicates // extents[-1]))
    return [(*block, span) for block in positions for span in spans]


def _revise(arrays: CubeArrays, edit: Edit, files: dict[str, list[Index]]) -> None:
    def lay_over(name: str, picks: Picks, values: np.ndarray) -> None:
        edit.lay_over(name, picks, values, lambda: arrays.read("status", picks))

    store.in_parallel(
        partial(revise_chunk, arrays, name, number, partial(lay_over, name))
        for name, numbers in files.items()
        for number in numbers
    )


def _complete_scalars(arrays: CubeArrays, names: list[str], blocks: list[Index]) -> None:
    """Where an entry is finished, every scalar array has its chunk, a new one too."""

    def complete(number: Index) -> None:
        picks = arrays.picks_of("status", number)
        if np.isin(arrays.read("status", picks), FINISHED).any():
            for name in names:
                arrays.write(name, picks, arrays.specs[name].blank(tuple(map(len, picks))))

    store.in_parallel(partial(complete, number) for number in blocks if names)


def _affected(arrays: CubeArrays, edit: Edit, name: str) -> list[Index]:
    """The stored files of an array that the edit may change."""
    dims, extents = arrays.specs[name].dims, arrays.extents(name)
    files = sorted(arrays.stored_files(name))
    if name in (NOTES, LENGTHS) and edit.awaited:
        return files
    cleared = {
        (dim, level // extents[dim])
        for dim, axis in enumerate(dims)
        for level in edit.cleared.get(axis, ())
    }
    return [number for number in files if not cleared.isdisjoint(enumerate(number))]


def _clear_shard(arrays: CubeArrays, edit: Edit, name: str, number: Index) -> None:
    spec, picks = arrays.specs[name], arrays.picks_of(name, number)[:-1]
    index = np.stack(np.meshgrid(*picks, indexing="ij"), axis=-1).reshape(-1, len(picks))
    is_cleared = np.zeros(len(index), bool)
    for axis, levels in edit.cleared.items():
        is_cleared |= np.isin(index[:, spec.dims.index(axis)], levels)
    shard = Shard(arrays.location, arrays[name], spec, number)
    shard.put(index[is_cleared], [None] * int(is_cleared.sum()), is_stored=True)
