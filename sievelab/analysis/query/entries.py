"""A cube as rows (one for each position of the grid and method) by replicates."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sievelab.analysis.query.slicing import CubeLike, as_cube, factors_of, levels_of
from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, RunError
from sievelab.core.levels import as_list
from sievelab.core.metric import SCALAR_KINDS, MetricForm
from sievelab.cube.layout import Status
from sievelab.cube.location import Location
from sievelab.stats.uncertainty import Draws, Estimate, pooled_estimate

Labels = dict[str, Any]
COUNTED = ("done", "failed", "pending", "not_applicable")
MEAN_RATES = (
    *("fdp", "sensitivity", "precision", "recall", "f_score", "signed_accuracy"),
    *("interval_coverage", "auc", "concordance", "set_fdp", "set_sensitivity", "resolution_power"),
)
_SNAPSHOT_BYTES = 100e6
_CACHED_VALUES = 4_000_000
_PART_ENTRIES = 200_000


class Entries:
    """Reads a cube's values, masked by a `status` that was read before any of them.

    Attributes
    ----------
    factors : the axes, then `method`
    levels : each factor's levels
    status, done : arrays of shape (rows, replicates)
    planned : the rows that the study runs
    warned : like `done`, the fits to count as having warned; None until `mark_warned`
    """

    def __init__(self, cube: CubeLike) -> None:
        self.cube = as_cube(cube)
        self.factors = factors_of(self.cube)
        self.levels = {name: levels_of(self.cube, name) for name in self.factors}
        self.replicates = levels_of(self.cube, "replicate")
        self.shape = tuple(map(len, self.levels.values()))
        self.codes = np.indices(self.shape).reshape(len(self.shape), -1).T
        # `Dataset.where` leaves NaN in the entries that it drops.
        status = np.nan_to_num(self.read("status"), nan=Status.NOT_PLANNED)
        self.status = status.astype(np.int8, copy=False)
        self.done = self.status == Status.DONE
        self.warned: Mask | None = None
        self.planned = np.flatnonzero((self.status != Status.NOT_PLANNED).any(axis=1))
        self.cell_ids = self._ids("cell_id", np.arange(len(self.codes)))
        self.data_ids = self._ids("data_id", np.arange(len(self.codes)) // max(self.shape[-1], 1))
        self._recent = functools.lru_cache(maxsize=2)(self.read)
        self.is_rate = functools.cache(self._is_rate)
        # A chunk holds all methods of a cell, so they are read together where they fit.
        self._recent_cell = functools.lru_cache(maxsize=5)(self._read_at)

    def labels(self, row: int) -> Labels:
        """The level of each factor in a row."""
        return {
            name: self.levels[name][code]
            for name, code in zip(self.factors, self.codes[row], strict=True)
        }

    def groups(
        self, by: Sequence[str], rows: Indices | None = None
    ) -> list[tuple[Labels, Indices]]:
        """Split rows (by default all planned) by the levels of `by`, in the cube's order."""
        rows = self.planned if rows is None else rows
        codes = self.codes[rows][:, [self.factors.index(name) for name in by]]
        members: dict[tuple[int, ...], list[int]] = {}
        for key, row in zip(codes.tolist(), rows.tolist(), strict=True):
            members.setdefault(tuple(key), []).append(row)
        return [
            ({f: self.levels[f][code] for f, code in zip(by, key, strict=True)}, np.array(group))
            for key, group in sorted(members.items())
        ]

    def levels_in_use(self, factor: str) -> list[Any]:
        """The levels of a factor that some planned row has."""
        used = np.unique(self.codes[self.planned, self.factors.index(factor)])
        return [self.levels[factor][code] for code in used]

    def varying(self) -> list[str]:
        """The axes with several levels in use; if there is none, `method`."""
        return [f for f in self.factors[:-1] if len(self.levels_in_use(f)) > 1] or ["method"]

    def distinct(self, rows: Indices) -> Indices:
        """One row for each computation: of its copies, the one that is furthest on."""
        if len(rows) < 2:
            return rows
        rows = rows[np.argsort(-self.done[rows].sum(axis=1), kind="stable")]
        return np.sort(rows[np.unique(self.cell_ids[rows], return_index=True)[1]])

    def counts(self, rows: Indices | None = None) -> dict[str, int]:
        """How many distinct entries are done, failed, pending and not applicable."""
        status = self.status[self.distinct(self.planned if rows is None else rows)]
        return {name: int(np.count_nonzero(status == Status[name.upper()])) for name in COUNTED}

    def failures(self, rows: Indices) -> dict[int, int]:
        """The number of failed entries of each computation that has some, by its `cell_id`."""
        rows = self.distinct(rows)
        return self._by_cell(rows, self.status[rows] == Status.FAILED)

    def tally(self, mask: Mask, rows: Indices) -> dict[int, int]:
        """The number of marked entries of each computation that has some, by its `cell_id`."""
        rows = self.distinct(rows)
        return self._by_cell(rows, mask[rows])

    def mark_warned(self, mask: Mask, leave_out: bool) -> None:
        """Have results count these fits as having warned, and perhaps treat them as not done."""
        self.warned = mask
        if leave_out:
            self.done = self.done & ~mask

    def kind(self, metric: str) -> str | None:
        """A metric's kind; None if the cube has no such metric."""
        if metric not in self.cube.data_vars:
            return None
        return "mean" if metric == "seconds" else self.cube.variables[metric].attrs.get("kind")

    def form(self, metric: str) -> MetricForm:
        """How a scalar metric is summarised."""
        return MetricForm.from_attrs(self.cube.variables[metric].attrs)

    def metrics(self, wanted: str | Sequence[str] | None = None) -> list[str]:
        """The wanted scalar metrics, checked; by default all of them, in the study's order."""
        names = dict.fromkeys([*self.cube.attrs.get("metrics", ()), *map(str, self.cube.data_vars)])
        scalars = [name for name in names if self.kind(name) in SCALAR_KINDS]
        if not wanted:
            return [name for name in scalars if name != "seconds"] or scalars
        for name in as_list(wanted):
            check_choice("scalar metric", name, scalars)
        return list(dict.fromkeys(as_list(wanted)))

    def read(self, name: str) -> NDArray[Any]:
        """A variable as stored, of shape (rows, replicates). `done` says which entries count."""
        sizes = dict(zip(self.factors, self.shape, strict=True), replicate=len(self.replicates))
        if name not in self.cube.variables:
            raise InputError(f"This needs the variable '{name}', which the cube or slice lacks.")
        values = load(self.cube, name).set_dims(sizes).values
        return values.reshape(len(self.codes), len(self.replicates))

    def read_row(self, name: str, row: int) -> Floats:
        """A per-variable or curve output of one row, of shape (replicates, its own dimension).

        It is NaN where the replicate is not done, and everywhere if the cube lacks the output.
        """
        if name not in self.cube:
            return np.full((len(self.replicates), self.cube.sizes.get("variable", 0)), np.nan)
        return np.where(self.done[row, :, None], self.read_place(name, row), np.nan)

    def read_place(self, name: str, row: int) -> NDArray[Any]:
        """All that a variable holds for one row, done or not, with the replicates first."""
        *cell, method = self.codes[row].tolist()
        if self.cube.variables[name].size <= _CACHED_VALUES * math.prod(self.shape[:-1]):
            stored = self._recent_cell(name, *cell).isel(method=method, missing_dims="ignore")
        else:
            stored = self._read_at(name, *cell, method)
        return stored.set_dims({"replicate": len(self.replicates)} | dict(stored.sizes)).values

    def values(self, metric: str, rows: Indices) -> Floats:
        """The replicates' own values of a scalar metric in the distinct rows, as one array."""
        rows = self.distinct(rows)
        values = self._recent(metric)[rows][self.done[rows]].astype(float)
        return values[~np.isnan(values)]

    def draws(self, metric: str, rows: Indices) -> Draws:
        """A scalar metric in exactly these rows."""
        names = [metric]
        if self.kind(metric) == "ratio":
            names = [f"{metric}_numerator", f"{metric}_denominator"]
        values, *denominators = (self._recent(name)[rows].astype(float) for name in names)
        return Draws(values, self.done[rows], self.data_ids[rows], *denominators)

    def estimate(self, metric: str, rows: Indices) -> Estimate:
        """A scalar metric pooled over rows, each computation once."""
        found = pooled_estimate(self.form(metric), self.draws(metric, self.distinct(rows)))
        return found.as_rate() if self.is_rate(metric) else found

    def mean_curve(self, metric: str, rows: Indices) -> list[Estimate]:
        """A curve metric pooled over rows, step by step."""
        rows = self.distinct(rows)
        return self.estimate_curve(np.stack([self.read_row(metric, row) for row in rows]), rows)

    def estimate_curve(self, values: Floats, rows: Indices) -> list[Estimate]:
        """The mean at each step of `values`, of shape (distinct rows, replicates, steps)."""
        done, data_ids = self.done[rows], self.data_ids[rows]
        steps = np.moveaxis(values, -1, 0)
        found = [pooled_estimate("mean", Draws(step, done, data_ids)) for step in steps]
        return [each.as_rate() for each in found] if _look_like_rates(values) else found

    def setting(self, name: str, row: int, missing: Any = None) -> Any:
        """The value in a row of its method's setting or argument."""
        labels = self.labels(row)
        method = self.cube.attrs.get("methods", {}).get(labels["method"], {})
        value = (method.get("arguments", {}) | method.get("settings", {})).get(name, missing)
        by_reference = {f"${{grid.{axis}}}": level for axis, level in labels.items()}
        return by_reference.get(value, value) if isinstance(value, str) else value

    def _is_rate(self, metric: str) -> bool:
        """Whether a metric lies in [0, 1] by nature, so that its intervals end there."""
        is_known = metric in MEAN_RATES or self.kind(metric) == "proportion"
        return _look_like_rates(self._recent(metric)[self.done], is_known)

    def _by_cell(self, rows: Indices, marked: Mask) -> dict[int, int]:
        pairs = zip(self.cell_ids[rows], marked.sum(axis=1), strict=True)
        return {int(cell): int(count) for cell, count in pairs if count}

    def _read_at(self, name: str, *codes: int) -> xr.Variable:
        return load(self.cube, name, dict(zip(self.factors, codes, strict=False)))

    def _ids(self, name: str, default: Indices) -> Indices:
        if name not in self.cube.variables:
            return default
        sizes = dict(zip(self.factors, self.shape, strict=True))
        return load(self.cube, name).set_dims(sizes).values.ravel()


def _look_like_rates(values: Floats, is_known: bool = False) -> bool:
    """A user's rate shows itself by reaching 0 or 1, which a small error or bias never does."""
    if ((values < 0) | (values > 1)).any():
        return False
    return is_known or bool(((values == 0) | (values == 1)).any())


def load(cube: xr.Dataset, name: str, place: dict[str, Any] | None = None) -> xr.Variable:
    """Read a variable in this process, since a cluster's workers may not see the store."""
    variable = cube.variables[name].isel(place or {}, missing_dims="ignore")
    try:
        return variable.compute(scheduler="synchronous")
    except (InputError, RunError, MemoryError):
        raise
    except Exception:  # xarray reads a copy by itself, so those errors have no meaning yet.
        with Location.of(cube.encoding.get("source", "in memory")).reading(f"'{name}'"):
            raise


def snapshot(cube: CubeLike) -> xr.Dataset:
    """The cube with `status`, and its scalar metrics if they are small, read once."""
    cube = as_cube(cube)
    dimensions = set(cube["status"].dims)
    scalars = [
        str(name)
        for name, variable in cube.variables.items()
        if name not in cube.indexes
        and set(variable.dims) <= dimensions
        and variable.dtype.kind in "fiub"
    ]
    small = sum(cube.variables[name].nbytes for name in scalars) < _SNAPSHOT_BYTES
    copy = cube.copy()
    for name in dict.fromkeys(["status", *(scalars if small else ())]):
        copy.variables[name].data = load(cube, name).data
    return copy


def parts(cube: xr.Dataset, most_entries: int | None = None) -> Iterator[xr.Dataset]:
    """Cut a cube along its leading axes into slices that are small enough to read whole."""
    axes = [name for name in factors_of(cube)[:-1] if cube.sizes.get(name, 1) > 1]
    if cube["status"].size <= (most_entries or _PART_ENTRIES) or not axes:
        yield cube
        return
    for place in range(cube.sizes[axes[0]]):
        yield from parts(cube.isel({axes[0]: slice(place, place + 1)}), most_entries)


def completeness_notes(counts: dict[str, int]) -> list[str]:
    """What a reader must know about entries that are missing from the means."""
    total = sum(counts.values())
    templates = {
        "pending": "Partial results: {} of {} fits are still pending.",
        "failed": "{} of {} fits failed and are left out; `sievelab status` lists them.",
        "not_applicable": "{} of {} fits are not applicable.",
    }
    return [
        template.format(f"{counts[name]:,}", f"{total:,}")
        for name, template in templates.items()
        if counts[name]
    ]
