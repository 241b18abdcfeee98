"""Making and resizing a cube's arrays, and committing its root attributes.

Readers cut the arrays to the layout in those attributes, so a commit comes last.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from sievelab.core.errors import InputError
from sievelab.cube.arrays import KEEP_BLANK_CHUNKS, KEY_ENCODING, CubeArrays, region_of
from sievelab.cube.layout import COORDINATES, FORMAT_VERSION, NAMES, ArraySpec, Index, Layout
from sievelab.cube.location import Location
from sievelab.cube.writing.shards import ZSTD_LEVEL

# Enough to hide some of a slow store's latency, and few enough to bound the memory.
_FILES_AT_ONCE = 4


def in_parallel(steps: Iterable[Callable[[], object]]) -> None:
    """Take steps that write different files. The first error ends those not yet begun."""
    with ThreadPoolExecutor(_FILES_AT_ONCE, "sievelab-writer") as threads:
        list(threads.map(lambda step: step(), steps))


def commit(location: Location, attrs: dict[str, Any], layout: Layout) -> None:
    """Write the root attributes, with those that follow from the layout."""
    coordinates = " ".join(name for name in COORDINATES if name in layout.arrays())
    own = {"format_version": FORMAT_VERSION, "coordinates": coordinates} | layout.to_attrs()
    group = {"attributes": attrs | own, "zarr_format": 3, "node_type": "group"}
    location.write("zarr.json", [json.dumps(group).encode()])


def make_array(
    location: Location,
    name: str,
    spec: ArraySpec,
    shape: Index,
    chunks: Index,
    shards: Index | None = None,
) -> zarr.Array:
    """A blank array, in place of any with that name."""
    location.remove(name)
    return _create(location.store(read_only=False), name, spec, shape, chunks, shards)


def _create(
    store: Store, name: str, spec: ArraySpec, shape: Index, chunks: Index, shards: Index | None
) -> zarr.Array:
    return zarr.create_array(
        store,
        name=name,
        shape=shape,
        chunks=chunks,
        shards=shards,
        dtype=str if spec.dtype == "str" else spec.dtype,
        fill_value=spec.fill,
        dimension_names=spec.dims,
        attributes=spec.attrs,
        compressors=ZstdCodec(level=ZSTD_LEVEL, checksum=True),
        chunk_key_encoding=KEY_ENCODING,
        config=KEEP_BLANK_CHUNKS,
    )


def write_whole(location: Location, name: str, spec: ArraySpec, values: np.ndarray) -> None:
    """Have an array of one chunk hold these values."""
    array = None
    with suppress(InputError), location.reading(name):  # what cannot be read is made afresh
        stored = zarr.open_array(location.store(read_only=False), path=name, zarr_format=3)
        if np.array_equal(stored[...], values):
            return
        if stored.shape == values.shape and stored.dtype == values.dtype:
            array = stored.with_config(KEEP_BLANK_CHUNKS)
    if array is not None:
        array[...] = values
        return
    files: dict[str, Any] = {}
    chunks = tuple(max(size, 1) for size in values.shape)
    _create(MemoryStore(files), name, spec, values.shape, chunks, None)[...] = values
    # Its zarr.json goes first and comes last, or plain xarray would take blanks for labels.
    metadata = f"{name}/zarr.json"
    location.remove(metadata)
    location.remove(name)
    for key in [*(key for key in files if key.startswith(f"{name}/c.")), metadata]:
        location.write(key, [files[key].to_bytes()])


def write_labels(location: Location, layout: Layout, dim: str) -> None:
    """Have a dimension's coordinate be that of the layout."""
    labels = layout.labels(dim)
    spec = ArraySpec((dim,), "str" if labels.dtype == object else labels.dtype.name, {})
    write_whole(location, dim, spec, labels)


def resize(arrays: CubeArrays, layout: Layout, name: str) -> None:
    """Give an array its shape in the layout."""
    if arrays[name].shape != (shape := layout.shape(arrays.specs[name])):
        arrays[name].resize(shape)


def complete_names(arrays: CubeArrays, before: Mapping[str, int]) -> None:
    """Store each chunk of the variables' names, blank or not, so that the loss of one shows.

    Those within the sizes that the array had `before` are left as they are, lost or not.
    """
    if NAMES in arrays.specs:
        array, dims = arrays[NAMES], arrays.specs[NAMES].dims
        earlier = _chunk_numbers([before.get(dim, 0) for dim in dims], array.chunks)
        for number in sorted(_chunk_numbers(array.shape, array.chunks) - earlier):
            array[region_of(number, array.chunks)] = ""


def _chunk_numbers(shape: Sequence[int], chunks: Index) -> set[Index]:
    counts = map(math.ceil, np.divide(shape, chunks))
    return set(itertools.product(*map(range, counts)))
