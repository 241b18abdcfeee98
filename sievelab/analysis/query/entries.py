"""A cube as rows (one for each planned position of the grid and method) by replicates."""

import copy
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sievelab.analysis.query.blocks import chunk_extents, load, read_positions, runs
from sievelab.analysis.query.declared import is_declared_rate
from sievelab.analysis.query.estimation.measures import (
    FEW_ESTIMANDS,
    HEADLINES,
    MEASURES,
    Measure,
    read_name,
)
from sievelab.analysis.query.estimation.metrics import Estimation
from sievelab.analysis.query.estimation.reading import EstimateReader
from sievelab.analysis.query.shared_seeds import seed_ids
from sievelab.analysis.query.slicing import CubeLike, as_cube, factors_of, levels_of
from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.checks import check_choice
from sievelab.core.entry import FINISHED, NOTES, Status, read_notes
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list
from sievelab.core.metric import REPORTED, SCALAR_KINDS, MetricForm
from sievelab.stats.performance import CONFIDENCE
from sievelab.stats.uncertainty import Draws, Estimate, cell_estimates, pooled_estimate
from sievelab.study.config import catalog

Labels = dict[str, Any]
COUNTED = ("done", "failed", "pending", "not_applicable")
_CACHED_VALUES = 4_000_000
_CURVE_VALUES = 16_000_000
_BATCH_ENTRIES = 50_000
_FEW_POSITIONS = 1000


class Entries:
    """Reads a cube's values, masked by a `status` that was read before any of them.

    Only planned positions have a row, so that a study which lists its cells costs what it lists.

    Attributes
    ----------
    factors : the axes, then `method`
    levels, shape : each factor's levels, and their number
    codes : of shape (rows, factors), the places of each row's levels
    status, done : arrays of shape (rows, replicates)
    cell_ids, data_ids, seed_ids : equal where rows share their fits, data, or random numbers
    planned : all rows, in the cube's order
    baseline, confidence : for `estimation`; at first the stored cube's first method, and 0.95
    warned : like `done`, the fits to count as having warned; None until `mark_warned`
    """

    def __init__(self, cube: CubeLike) -> None:
        self.cube = as_cube(cube)
        self.factors = factors_of(self.cube)
        self.levels = {name: levels_of(self.cube, name) for name in self.factors}
        self.replicates = levels_of(self.cube, "replicate")
        self.shape = tuple(map(len, self.levels.values()))
        cell_ids = self._by_position("cell_id")
        positions = self._possibly_planned(cell_ids)
        codes = np.column_stack(np.unravel_index(positions, self.shape))
        status = read_positions(self.cube, "status", self.factors, codes)
        # `Dataset.where` leaves NaN in the entries that it drops.
        status = np.nan_to_num(status, copy=False, nan=Status.NOT_PLANNED)
        is_planned = (status != Status.NOT_PLANNED).any(axis=1)
        self.codes, self._positions = codes[is_planned], positions[is_planned]
        self.status = status[is_planned].astype(np.int8, copy=False)
        self.done = self.status == Status.DONE
        self.warned: Mask | None = None
        self.planned = np.arange(len(self.codes))
        self.cell_ids = self._ids(cell_ids, self._positions)
        cells = self._positions // max(self.shape[-1], 1)
        self.data_ids = self._ids(self._by_position("data_id"), cells)
        self.seed_ids = seed_ids(self.cube, self.levels, self.codes, self.data_ids)
        stored = self.cube.attrs.get("layout", {}).get("levels", {}).get("method", [])
        self.baseline = next(iter(stored or self.levels["method"]), None)
        self.confidence = CONFIDENCE
        self._estimates = EstimateReader(self.cube, self.factors, self.codes, self.done)
        self._estimate_rows = self.planned
        # A figure or a report turns from metric to metric, and a ratio has two variables.
        n_kept = max(_CACHED_VALUES // max(self.status.size, 1), 4)
        self._recent = functools.lru_cache(maxsize=n_kept)(self.read)
        self.is_rate = functools.cache(self._is_rate)
        # A chunk holds all methods of a cell, so they are read together where they fit.
        self._recent_cell = functools.lru_cache(maxsize=5)(self._read_at)

    def narrowed(self, where: Mapping[str, Sequence[Any]]) -> "Entries":
        """The rows at these levels, which share what has been read. `cube` and `levels` stay."""
        is_kept = np.ones(len(self.planned), bool)
        for name, levels in where.items():
            places = [self.levels[name].index(level) for level in levels]
            is_kept &= np.isin(self.codes[:, self.factors.index(name)], places)
        return self.of_rows(is_kept)

    def of_rows(self, is_kept: Mask) -> "Entries":
        """As `narrowed`, for any rows."""
        if is_kept.all():
            return self
        part = copy.copy(self)
        part._has_idle_defaults = self._has_idle_defaults
        for name in (
            "codes",
            "_positions",
            "status",
            "done",
            "cell_ids",
            "data_ids",
            "seed_ids",
            "_counts",
            "_estimate_rows",
        ):
            setattr(part, name, getattr(self, name)[is_kept])
        part.warned = None if self.warned is None else self.warned[is_kept]
        part.planned = np.arange(len(part.codes))
        part._recent = functools.lru_cache(maxsize=2)(lambda name: self._recent(name)[is_kept])
        part.is_rate = functools.cache(part._is_rate)
        vars(part).pop("estimation", None)
        return part

    def labels(self, row: int) -> Labels:
        """The level of each factor in a row."""
        return self.labels_at(self.codes[row])

    def labels_at(self, codes: Indices) -> Labels:
        """The level of each factor at a position, planned or not."""
        pairs = zip(self.factors, codes.tolist(), strict=True)
        return {name: self.levels[name][code] for name, code in pairs}

    def rows_at(self, codes: Indices) -> Indices:
        """The row at each of these positions, or -1 where the study plans none."""
        positions = np.ravel_multi_index(tuple(codes.T), self.shape)
        rows = np.searchsorted(self._positions, positions)
        return np.where(np.append(self._positions, -1)[rows] == positions, rows, -1)

    def groups(
        self, by: Sequence[str], rows: Indices | None = None
    ) -> list[tuple[Labels, Indices]]:
        """Split rows (by default all planned) by the levels of `by`, in the cube's order."""
        rows = self.planned if rows is None else rows
        return self.split(by, self.codes[rows], rows)

    def split(
        self, by: Sequence[str], codes: Indices, members: Indices
    ) -> list[tuple[Labels, Indices]]:
        """As `groups`, for any `members` that stand at the positions `codes`."""
        places, keys = [self.factors.index(name) for name in by], np.zeros(len(codes), np.int64)
        for place in places:
            keys = keys * self.shape[place] + codes[:, place]
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        bounds, members = pairwise([*starts.tolist(), len(order)]), members[order]
        groups = []
        for key, (start, end) in zip(codes[order[starts]][:, places].tolist(), bounds, strict=True):
            labels = {name: self.levels[name][code] for name, code in zip(by, key, strict=True)}
            groups.append((labels, members[start:end]))
        return groups

    def levels_in_use(self, factor: str) -> list[Any]:
        """The levels of a factor that some planned row has."""
        used = np.unique(self.codes[:, self.factors.index(factor)])
        return [self.levels[factor][code] for code in used]

    def varying_axes(self) -> list[str]:
        """The axes with several levels in use."""
        return [name for name in self.factors[:-1] if len(self.levels_in_use(name)) > 1]

    def varying(self) -> list[str]:
        """`varying_axes`; if there is none, `method`."""
        return self.varying_axes() or ["method"]

    def distinct(self, rows: Indices) -> Indices:
        """One row for each computation: of its copies, the one that is furthest on."""
        if len(rows) < 2:
            return rows
        rows = rows[np.argsort(-self.done[rows].sum(axis=1), kind="stable")]
        return np.sort(rows[np.unique(self.cell_ids[rows], return_index=True)[1]])

    def counts(self, rows: Indices | None = None) -> dict[str, int]:
        """How many distinct entries are done, failed, pending and not applicable."""
        rows = self.distinct(self.planned if rows is None else rows)
        totals = self._counts[rows[0]] if len(rows) == 1 else self._counts[rows].sum(axis=0)
        return dict(zip(COUNTED, totals.tolist(), strict=True))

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
            vars(self).pop("estimation", None)

    def set_baseline(self, method: Any) -> None:
        """Have `relative_precision` compare with this method."""
        self.baseline = method
        vars(self).pop("estimation", None)

    @functools.cached_property
    def estimation(self) -> Estimation:
        """The measures of estimands, which serve as metrics under names such as `bias[slope]`."""
        partners = np.full(len(self.planned), -1)
        if self.baseline in self.levels["method"]:
            beside = self.codes.copy()
            beside[:, -1] = self.levels["method"].index(self.baseline)
            partners = self.rows_at(beside)
        rows, finished = self._estimate_rows, np.isin(self.status, FINISHED)
        return Estimation(
            self._estimates, rows, self.done, finished, self.seed_ids, partners, self.confidence
        )

    def kind(self, metric: str) -> str | None:
        """A metric's kind; None if the cube has no such metric."""
        if metric not in self.cube.data_vars:
            return measure.form.kind if (measure := self._measure(metric)) else None
        if metric in catalog.default_metrics() and self._has_idle_defaults:
            return None
        return "mean" if metric == "seconds" else self.cube.variables[metric].attrs.get("kind")

    def reported(self) -> list[str]:
        """The metrics that methods have reported themselves."""
        variables = self.cube.variables
        return [str(name) for name in self.cube.data_vars if REPORTED in variables[name].attrs]

    def has_rows(self, name: str) -> bool:
        """Whether the cube has this per-variable or curve output, and not a number of its name."""
        return name in self.cube and REPORTED not in self.cube.variables[name].attrs

    def form(self, metric: str) -> MetricForm:
        """How a scalar metric is summarised."""
        if measure := self._measure(metric):
            return measure.form
        return MetricForm.from_attrs(self.cube.variables[metric].attrs)

    def metrics(self, wanted: str | Sequence[str] | None = None) -> list[str]:
        """The wanted scalar metrics, checked; by default all of them, in the study's order.

        A study of estimators that lists none has the main measures of its estimands in front.
        """
        names = dict.fromkeys([*self.cube.attrs.get("metrics", ()), *map(str, self.cube.data_vars)])
        scalars = [name for name in names if self.kind(name) in SCALAR_KINDS]
        if not wanted:
            own = [name for name in scalars if name != "seconds"]
            if {*own} <= {*self.reported()}:
                own[:0] = self.estimation.metrics(HEADLINES, FEW_ESTIMANDS)
            return own or scalars
        for name in as_list(wanted):
            if name not in scalars and not self._measure(name):
                known = [*scalars, *self.estimation.metrics(MEASURES, FEW_ESTIMANDS)]
                check_choice("scalar metric", name, known)
        return list(dict.fromkeys(as_list(wanted)))

    def metrics_and_seconds(self, measures: Sequence[str] = (), n_estimands: int = 0) -> list[str]:
        """All scalar metrics, these measures of the first estimands, and the time of a fit."""
        derived = self.estimation.metrics(measures, n_estimands) if measures else []
        own = [name for name in self.metrics() if name not in ("seconds", *derived)]
        return self.metrics([*own, *derived, *["seconds"] * ("seconds" in self.cube)])

    def read(self, name: str, rows: Indices | None = None) -> NDArray[Any]:
        """A variable as stored, of shape (rows, replicates). `done` says which entries count."""
        if self._measure(name):
            return self.estimation.values(name)[self.planned if rows is None else rows]
        codes = self.codes if rows is None else self.codes[rows]
        return read_positions(self.cube, name, self.factors, codes)

    def read_row(self, name: str, row: int) -> Floats:
        """A per-variable or curve output of one row, of shape (replicates, its own dimension).

        It is NaN where the replicate is not done, and everywhere if the cube lacks the output.
        `per_variable.row_pieces` reads a wide one in bounded memory.
        """
        if not self.has_rows(name):
            return np.full((len(self.replicates), self.cube.sizes.get("variable", 0)), np.nan)
        return np.where(self.done[row, :, None], self.read_window(name, row), np.nan)

    def read_window(
        self, name: str, row: int, replicates: slice = slice(None), steps: slice = slice(None)
    ) -> NDArray[Any]:
        """Part of such an output as stored, done or not."""
        along = self.own_dimension(name)
        spans = range(len(self.replicates))[replicates], range(self.cube.sizes[along])[steps]
        *cell, method = self.codes[row].tolist()
        if self.shape[-1] * math.prod(map(len, spans)) <= _CACHED_VALUES:
            stored = self._recent_cell(name, spans, *cell)
            stored = stored.isel(method=method, missing_dims="ignore")
        else:
            stored = self._read_at(name, spans, *cell, method)
        return stored.set_dims({"replicate": len(spans[0]), along: len(spans[1])}).values

    def own_dimension(self, name: str) -> str:
        """The dimension that a per-variable or curve output has beyond those of `status`."""
        own = set(map(str, self.cube.variables[name].dims)) - {*self.factors, "replicate"}
        if len(own) != 1:
            raise InputError(f"This needs '{name}' with its own dimension, which the slice lacks.")
        return own.pop()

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
        return Draws(values, self.done[rows], self.seed_ids[rows], *denominators)

    def estimate(self, metric: str, rows: Indices) -> Estimate:
        """A scalar metric pooled over rows, each computation once."""
        return self.estimates(metric, [self.distinct(rows)])[0]

    def estimates(self, metric: str, groups: Sequence[Indices]) -> list[Estimate]:
        """`estimate` for each group of distinct rows. Groups of one are computed together."""
        if (measure := self._measure(metric)) and measure.score is None:
            return [self.estimation.ratio(metric, rows) for rows in groups]
        form, alone = self.form(metric), []
        for rows in self.batches(np.array([rows[0] for rows in groups if len(rows) == 1], int)):
            alone += cell_estimates(form, self.draws(metric, rows))
        in_turn = iter(alone)
        found = [
            next(in_turn) if len(rows) == 1 else pooled_estimate(form, self.draws(metric, rows))
            for rows in groups
        ]
        return list(map(Estimate.as_rate, found)) if self.is_rate(metric) else found

    def batches(self, rows: Indices) -> Iterator[Indices]:
        """Rows in turn, so few at a time that the arithmetic on them needs little memory."""
        for batch in runs(len(rows), _BATCH_ENTRIES // max(len(self.replicates), 1)):
            yield rows[batch]

    def mean_curve(self, metric: str, rows: Indices) -> list[Estimate]:
        """A curve metric pooled over rows, step by step."""
        rows, along = self.distinct(rows), self.own_dimension(metric)
        done, found, ranges = self.done[rows], [], []
        for steps in runs(self.cube.sizes[along], _CURVE_VALUES // max(done.size, 1)):
            stored = np.stack([self.read_window(metric, row, steps=steps) for row in rows])
            values = np.where(done[..., None], stored, np.nan)
            found += self._step_means(values, rows)
            ranges += [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
        return list(map(Estimate.as_rate, found)) if _look_like_rates(np.array(ranges)) else found

    def estimate_curve(self, values: Floats, rows: Indices) -> list[Estimate]:
        """The mean at each step of `values`, of shape (distinct rows, replicates, steps)."""
        found = self._step_means(values, rows)
        return list(map(Estimate.as_rate, found)) if _look_like_rates(values) else found

    def setting(self, name: str, row: int, missing: Any = None) -> Any:
        """The value in a row of its method's setting or argument."""
        return self.setting_at(name, self.labels(row), missing)

    def setting_at(self, name: str, labels: Labels, missing: Any = None) -> Any:
        """As `setting`, at these levels, planned or not."""
        method = self.cube.attrs.get("methods", {}).get(labels["method"], {})
        value = (method.get("arguments", {}) | method.get("settings", {})).get(name, missing)
        by_reference = {f"${{grid.{axis}}}": level for axis, level in labels.items()}
        return by_reference.get(value, value) if isinstance(value, str) else value

    @functools.cached_property
    def _counts(self) -> Indices:
        states = [Status[name.upper()] for name in COUNTED]
        return np.column_stack([(self.status == state).sum(axis=1) for state in states])

    def _measure(self, metric: str) -> Measure | None:
        is_derived = metric not in self.cube.variables and read_name(metric)
        return self.estimation.measure(metric) if is_derived else None

    @functools.cached_property
    def _has_idle_defaults(self) -> bool:
        """Whether the default metrics have no value, since they pass over fits such as these.

        Only then is a metric without a value also without a note.
        """
        names, rows = catalog.default_metrics(), np.flatnonzero(self.done.any(axis=1))
        is_listed = all(name in self.cube.attrs.get("metrics", ()) for name in names)
        if not (is_listed and all(name in self.cube for name in (*names, NOTES))):
            return False
        for part in (rows[:1], rows):  # The first row settles it for a study of selection.
            if any(not np.isnan(self.read(x, part)[self.done[part]]).all() for x in names):
                return False
        for part in self.batches(rows):
            texts = set(self.read(NOTES, part)[self.done[part]].tolist())
            if any(read_notes(text).keys().isdisjoint(names) for text in texts):
                return True
        return False

    def _step_means(self, values: Floats, rows: Indices) -> list[Estimate]:
        done, sources = self.done[rows], self.seed_ids[rows]
        steps = np.moveaxis(values, -1, 0)
        return [pooled_estimate("mean", Draws(step, done, sources)) for step in steps]

    def _is_rate(self, metric: str) -> bool:
        """Whether a metric lies in [0, 1] by nature, so that its intervals end there."""
        if measure := self._measure(metric):
            return measure.form.kind == "proportion"
        is_known = self.kind(metric) == "proportion" or is_declared_rate(self.cube.attrs, metric)
        return _look_like_rates(self._recent(metric)[self.done], is_known)

    def _by_cell(self, rows: Indices, marked: Mask) -> dict[int, int]:
        pairs = zip(self.cell_ids[rows], marked.sum(axis=1), strict=True)
        return {int(cell): int(count) for cell, count in pairs if count}

    def _read_at(self, name: str, spans: tuple[range, range], *codes: int) -> xr.Variable:
        place: dict[str, Any] = dict(zip(self.factors, codes, strict=False))
        for dim, span in zip(("replicate", self.own_dimension(name)), spans, strict=True):
            place[dim] = slice(span.start, span.stop)
        return load(self.cube, name, place)

    def _by_position(self, name: str) -> Indices | None:
        if name not in self.cube.variables:
            return None
        sizes = dict(zip(self.factors, self.shape, strict=True))
        return load(self.cube, name).set_dims(sizes).values

    def _possibly_planned(self, cell_ids: Indices | None) -> Indices:
        """Where to read `status`. A cube made by hand may well number its cells from 0."""
        is_stored = bool(chunk_extents(self.cube.variables["status"]))
        if cell_ids is not None and is_stored and cell_ids.size > _FEW_POSITIONS:
            return np.flatnonzero(cell_ids)
        return np.arange(math.prod(self.shape))

    def _ids(self, by_position: Indices | None, default: Indices) -> Indices:
        return default if by_position is None else by_position[tuple(self.codes.T)]


def _look_like_rates(values: Floats, is_known: bool = False) -> bool:
    """A user's rate shows itself by reaching 0 or 1, which a small error or bias never does."""
    if ((values < 0) | (values > 1)).any():
        return False
    return is_known or bool(((values == 0) | (values == 1)).any())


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
