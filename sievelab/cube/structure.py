"""Creating, growing and clearing a cube's arrays, in an order that survives a kill at any point.

The root attributes are written last and are the commit. Until then readers see the old layout,
and the next run repeats whatever was left half done.
"""

import logging
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec
from zarr.core.sync import sync

from sievelab.cube.arrays import CubeArrays, read_layout
from sievelab.cube.layout import COORDINATES, FILL, FORMAT_VERSION, ArraySpec, Layout, Status
from sievelab.cube.location import Location
from sievelab.cube.provenance import Conflict, describe_study, find_conflicts
from sievelab.errors import InputError
from sievelab.study.config import EVERYTHING
from sievelab.study.limits import check_grid_size
from sievelab.study.plan import Plan

logger = logging.getLogger(__name__)


class Structure:
    """A cube's arrays, open for writing, with its layout and attributes."""

    def __init__(self, location: Location, plan: Plan) -> None:
        """Create the cube, or extend it to hold the plan. The caller holds the lock."""
        self.location = location
        self.store = location.store(read_only=False)
        stored = location.read_attrs()
        outdated = outdated_parts(location, plan, stored)
        location.remove_unfinished_writes()
        wanted = Layout.of_plan(plan)
        if stored is None or outdated is None:
            self.attrs = describe_study(plan, {})
            self._create(wanted, plan.axes_within_task)
            return
        self.layout = read_layout(location, stored)
        extended = self.layout.extended_by(wanted)
        check_grid_size(extended.levels, extended.replicates)
        self.arrays = CubeArrays(location, self.layout, writable=True)
        for axis, name in outdated:
            logger.info(f"Discarding the results of the {axis} '{name}'.")
            self._clear(axis, name)
            stored[f"{axis}s"].pop(name, None)  # what it recorded for other levels is void too
        self.attrs = describe_study(plan, stored)
        self.grow(extended)

    def grow(self, layout: Layout) -> None:
        """Give every array the shape of `layout`, then commit it."""
        for name, spec in layout.arrays().items():
            if self.arrays[name].shape != layout.shape(spec):
                self.arrays[name].resize(layout.shape(spec))
        for dim in layout.sizes:
            self._write_labels(dim, layout.labels(dim))
        coordinates = " ".join(name for name in COORDINATES if name in self.arrays.specs)
        self._commit(self.attrs | layout.to_attrs() | {"coordinates": coordinates})
        self.layout = layout

    def _create(self, layout: Layout, within_task: list[str]) -> None:
        self._commit({"format_version": FORMAT_VERSION, "creating": True})
        for member in self.location.filesystem.ls(self.location.path, detail=False):
            if self.location.filesystem.exists(f"{member}/zarr.json"):
                self.location.filesystem.rm(member, recursive=True)
        for name, spec in layout.arrays().items():
            self._new_array(name, spec, layout.shape(spec), layout.chunks(spec, within_task))
        self.arrays = CubeArrays(self.location, layout, writable=True)
        self.grow(layout)

    def _clear(self, axis: str, name: str) -> None:
        index = self.layout.levels[axis].index(name)
        # `status` comes first among the arrays, so no entry is ever done without its values.
        for key, spec in self.layout.arrays().items():
            if axis in spec.dims and self.arrays[key].size:
                region = tuple(index if dim == axis else slice(None) for dim in spec.dims)
                self.arrays[key][region] = FILL[spec.dtype]

    def _write_labels(self, dim: str, labels: np.ndarray) -> None:
        try:
            if np.array_equal(zarr.open_array(self.store, path=dim, mode="r")[:], labels):
                return
        except (FileNotFoundError, ValueError):
            pass
        spec = ArraySpec((dim,), "str" if labels.dtype == object else labels.dtype.name, {})
        self._new_array(dim, spec, labels.shape, (max(labels.size, 1),))[:] = labels

    def _new_array(
        self, name: str, spec: ArraySpec, shape: tuple[int, ...], chunks: tuple[int, ...]
    ) -> zarr.Array:
        return zarr.create_array(
            self.store,
            name=name,
            shape=shape,
            chunks=chunks,
            dtype=str if spec.dtype == "str" else spec.dtype,
            fill_value=FILL[spec.dtype],
            dimension_names=spec.dims,
            attributes=spec.attrs,
            compressors=ZstdCodec(level=1, checksum=True),
            chunk_key_encoding={"name": "default", "separator": "."},
            overwrite=True,
        )

    def _commit(self, attrs: dict[str, Any]) -> None:
        metadata = zarr.core.group.GroupMetadata(attributes=attrs, zarr_format=3)
        prototype = zarr.core.buffer.default_buffer_prototype()
        sync(self.store.set("zarr.json", metadata.to_buffer_dict(prototype)["zarr.json"]))


def would_discard(location: Location, plan: Plan) -> bool:
    """Whether making the cube ready for this plan clears any of it. Changes nothing."""
    stored = location.read_attrs()
    return stored is not None and outdated_parts(location, plan, stored) != []


def outdated_parts(
    location: Location, plan: Plan, stored: dict[str, Any] | None
) -> list[tuple[str, str]] | None:
    """The (axis, name) pairs whose results must go, or None to start afresh.

    Raises `InputError` if that would discard a finished result which `recompute=` does not name.
    """
    asked = plan.config.recompute
    axes = ("design", "method")
    if stored is None or stored.get("creating") or EVERYTHING in asked:
        return None
    layout = read_layout(location, stored)
    conflicts = [each for each in find_conflicts(plan, stored, layout) if each.name not in asked]
    if conflicts:
        _refuse_to_lose_work(location, layout, conflicts)
    if any(each.axis is None for each in conflicts):
        return None
    parts = [(axis, name) for axis in axes for name in asked if name in layout.levels[axis]]
    return list(dict.fromkeys([*parts, *((str(each.axis), each.name) for each in conflicts)]))


def _refuse_to_lose_work(location: Location, layout: Layout, conflicts: list[Conflict]) -> None:
    status = CubeArrays(location, layout, writable=False).read("status")
    done = (status == Status.DONE).any(axis=-1)

    def holds_work(conflict: Conflict) -> bool:
        if conflict.axis is None:
            return bool(done.any())
        index = layout.levels[conflict.axis].index(conflict.name)
        return bool(done.take(index, list(layout.levels).index(conflict.axis)).any())

    if blocking := [each for each in conflicts if holds_work(each)]:
        names = dict.fromkeys(each.name for each in blocking)
        part = EVERYTHING if EVERYTHING in names else ",".join(names)
        scope = "every result in it" if part == EVERYTHING else "just those results"
        raise InputError(
            f"{location.name} holds results of a different study: "
            f"{'; '.join(each.reason for each in blocking)}. Nothing was changed. "
            f"Add recompute={part} to replace {scope}, or choose another out=."
        )
