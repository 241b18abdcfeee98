"""The shape of a cube. Its root attributes hold the layout, and the arrays are made to fit it."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sievelab.core.arrays import Indices, Mask
from sievelab.core.entry import TEXTS, Status
from sievelab.core.errors import InputError
from sievelab.core.levels import name_of
from sievelab.core.metric import REPORTED, is_reported_key, reported_key

FORMAT_VERSION = 2
IDS, NAMES = ("cell_id", "data_id"), "variable_name"
COORDINATES = (*IDS, NAMES)
_FILL: dict[str, Any] = {
    "float64": np.nan,
    "float32": np.nan,
    "int8": -1,
    "uint8": 0,
    "int64": 0,
    "str": "",
}

Index = tuple[int, ...]
Picks = list[Indices]  # a part of an array, as ascending indices along each dimension


@dataclass(frozen=True)
class Output:
    """One stored quantity: its type, its extra dimension if any, and its attributes.

    In format 1, only for one that is `always_stored` does a done entry's blank chunk exist.
    """

    dtype: str
    along: str | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    always_stored: bool = False


BOOKKEEPING = {
    "seconds": Output("float32", always_stored=True),
    **dict.fromkeys(TEXTS, Output("str")),
}


@dataclass(frozen=True)
class ArraySpec:
    """One array of the cube. `along` is its dimension after `replicate`, if it has one."""

    dims: tuple[str, ...]
    dtype: str
    attrs: dict[str, Any]
    always_stored: bool = False
    along: str | None = None

    @property
    def is_scalar(self) -> bool:
        """Whether it holds one value for each entry."""
        return self.dims[-1] == "replicate"

    @property
    def fill(self) -> Any:
        """What it holds where it has no value."""
        return _FILL[self.dtype]

    def blank(self, shape: Index) -> np.ndarray:
        """A part of it without values."""
        return np.full(shape, self.fill, object if self.dtype == "str" else self.dtype)

    def is_blank(self, values: np.ndarray) -> Mask:
        """Where a part of it has no value."""
        return np.asarray(np.isnan(values) if values.dtype.kind == "f" else values == self.fill)


@dataclass(frozen=True)
class Layout:
    """The levels of each axis (`method` last), and the lengths of the other dimensions."""

    levels: dict[str, list[Any]]
    replicates: int
    widths: dict[str, int]
    outputs: dict[str, Output]

    @classmethod
    def from_attrs(cls, attrs: dict[str, Any]) -> "Layout":
        """The layout that a cube's attributes record."""
        stored = attrs["layout"]
        return cls(
            {axis: stored["levels"][axis] for axis in (*attrs["axes"], "method")},
            int(stored["replicates"]),
            dict(stored["widths"]),
            {name: Output(**output) for name, output in stored["outputs"].items()},
        )

    def to_attrs(self) -> dict[str, Any]:
        """The attributes that record this layout."""
        return {"axes": list(self.levels)[:-1], "layout": asdict(self)}

    def extended_by(self, other: "Layout") -> "Layout":
        """The smallest layout that holds both. New levels go last, so that nothing moves."""
        levels = {
            axis: list({name_of(x): x for x in [*own, *other.levels[axis]]}.values())
            for axis, own in self.levels.items()
        }
        outputs = self.outputs | {k: x for k, x in other.outputs.items() if k not in self.outputs}
        replicates = max(self.replicates, other.replicates)
        return Layout(levels, replicates, other.widths | self.widths, outputs).widened(other.widths)

    def without(self, metrics: Collection[str]) -> "Layout":
        """The layout less these metrics, and the dimensions that only they have."""
        dropped = [name for metric in metrics for name in self.outputs_of(metric)]
        outputs = {name: output for name, output in self.outputs.items() if name not in dropped}
        used = {output.along for output in outputs.values()}
        widths = {dim: width for dim, width in self.widths.items() if dim in used}
        return replace(self, outputs=outputs, widths=widths)

    def outputs_of(self, metric: str) -> list[str]:
        """The arrays that hold a metric."""
        is_ratio = self.outputs[metric].attrs["kind"] == "ratio"
        return [metric, *(f"{metric}_{part}" for part in ("numerator", "denominator") if is_ratio)]

    @cached_property
    def reported(self) -> dict[str, str]:
        """By `reported_key`, the array of each number that a method has reported."""
        outputs = self.outputs.items()
        return {reported_key(x.attrs[REPORTED]): k for k, x in outputs if REPORTED in x.attrs}

    def spec_of(self, name: str) -> ArraySpec:
        """That of an array, or of a reported number that may have none yet."""
        if is_reported_key(name):
            return ArraySpec((*self.levels, "replicate"), "float64", {})
        return self._arrays[name]

    def extends(self, earlier: "Layout") -> bool:
        """Whether every position of `earlier` is here too, with the same labels and outputs."""
        # An array of no width has nothing to lose.
        held = {k: x for k, x in earlier.outputs.items() if not x.along or earlier.widths[x.along]}
        return (
            list(self.levels) == list(earlier.levels)
            and all(self.outputs.get(name) == each for name, each in held.items())
            and all(self.sizes[dim] >= size for dim, size in earlier.sizes.items())
            and all(
                name_of(old) == name_of(new)
                for axis, levels in earlier.levels.items()
                for old, new in zip(levels, self.levels[axis], strict=False)
            )
        )

    def widened(self, widths: dict[str, int]) -> "Layout":
        """The layout with at least these widths."""
        return replace(self, widths={k: max(v, widths.get(k, 0)) for k, v in self.widths.items()})

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        counts = {axis: len(levels) for axis, levels in self.levels.items()}
        return counts | {"replicate": self.replicates} | self.widths

    @property
    def grid_shape(self) -> Index:
        """The number of levels of each axis."""
        return tuple(map(len, self.levels.values()))

    def indices(self, axis: str) -> dict[str, int]:
        """The index of each level of an axis, by its name."""
        return {name_of(level): index for index, level in enumerate(self.levels[axis])}

    def levels_at(self, position: Index) -> dict[str, Any]:
        """The level of each axis at a position."""
        return {axis: self.levels[axis][i] for axis, i in zip(self.levels, position, strict=True)}

    def labels(self, dim: str) -> np.ndarray:
        """A dimension's coordinate: numbers if all its levels are, else text."""
        if dim not in self.levels:
            return np.arange(self.sizes[dim])
        if all(type(level) in (int, float) for level in self.levels[dim]):
            return np.array(self.levels[dim])
        return np.array([name_of(level) for level in self.levels[dim]], dtype=object)

    def arrays(self) -> dict[str, ArraySpec]:
        """Every array but the dimensions' own coordinates."""
        return self._arrays

    @cached_property
    def _arrays(self) -> dict[str, ArraySpec]:
        cell = tuple(self.levels)
        entry = (*cell, "replicate")
        flags = {
            "flag_values": [int(each) for each in Status],
            "flag_meanings": " ".join(each.name.lower() for each in Status),
        }
        specs = {
            "status": ArraySpec(entry, "uint8", flags, always_stored=True),
            "cell_id": ArraySpec(cell, "int64", {}, always_stored=True),
            "data_id": ArraySpec(cell[:-1], "int64", {}, always_stored=True),
        }
        if "variable" in self.widths:
            specs[NAMES] = ArraySpec(("design", "variable"), "str", {})
        for name, output in self.outputs.items():
            dims = (*entry, output.along) if output.along else entry
            specs[name] = ArraySpec(
                dims, output.dtype, output.attrs, output.always_stored, output.along
            )
        return specs

    def shape(self, spec: ArraySpec) -> Index:
        """An array's shape."""
        return tuple(self.sizes[dim] for dim in spec.dims)


def check_format(attrs: dict[str, Any], where: str) -> None:
    """Refuse a Zarr store that is no cube, or one in a format that this release does not know."""
    version = attrs.get("format_version")
    if type(version) is not int:
        raise InputError(f"{where} is a Zarr store but not a sievelab cube. Check the path.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where} has cube format version {version}, which is newer than this sievelab "
            f"reads (up to {FORMAT_VERSION}). Upgrade sievelab."
        )
