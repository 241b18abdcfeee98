"""What a kind of figure is given: the cube, its labels and styles, and a grid of panels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sievelab.analysis.plotting.canvas import WIDE_PANEL, Canvas, Key, Panel, Trace
from sievelab.analysis.plotting.palette import Palette
from sievelab.analysis.plotting.sheets import completed
from sievelab.analysis.plotting.style import Style
from sievelab.analysis.query.coverage import pooling_notes
from sievelab.analysis.query.entries import Entries, Labels, completeness_notes
from sievelab.analysis.query.estimation.measures import (
    FEW_ESTIMANDS,
    MEASURES,
    metric_name,
    read_name,
)
from sievelab.analysis.query.metric_notes import describe_gaps, metric_notes
from sievelab.analysis.query.slicing import NothingToShow, narrow
from sievelab.analysis.spec import FigureSpec
from sievelab.analysis.stats.pairing import differences, distinct_pairs, partners
from sievelab.analysis.stats.summary import summary_notes
from sievelab.analysis.tables.pivot import shown_level
from sievelab.core.arrays import Indices
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.metric import SCALAR_KINDS
from sievelab.stats.uncertainty import Estimate

_MOST_PANELS = 24
_LABELS = {"fdp": "FDP", "rho": "ρ", "snr": "SNR", "n_selected": "variables selected"}
_LABELS |= {"auc": "AUC", "rmse": "RMSE", "empirical_se": "empirical SE"}


@dataclass(frozen=True)
class _Piece:
    labels: Labels
    rows: Indices


class View:
    """The part of a cube that a figure's `where` keeps.

    Attributes
    ----------
    cube, entries : that part, as a lazy Dataset and as `Entries`
    notes : sentences for the caption, to which a kind may add
    pooling : the one among them that names the pooled axes, if any are
    crowding : a caution, if the finished figure's text has no room
    """

    def __init__(self, cube: xr.Dataset, spec: FigureSpec) -> None:
        self.spec = completed(spec)
        self.entries = Entries(narrow(cube, spec.where))
        self.cube = self.entries.cube
        self.notes: list[str] = []
        self.pooling = ""
        self.crowding: str | None = None
        self._uneven: list[str] = []
        self._own_labels = {self.as_text(name): text for name, text in spec.labels.items()}
        self._labels = _LABELS | self._own_labels
        self._palette = Palette(cube, spec)
        self._partner: Indices | None = None
        if not self.entries.done.any():
            raise NothingToShow("none of its replicates is done")

    def as_text(self, name: str) -> str:
        """A name from the cube, such that its dollar signs never start mathematics."""
        return name.replace("$", r"\$") if self.spec.math else name

    def label(self, name: str) -> str:
        """The text for a factor or metric."""
        name = self.as_text(name)
        if name not in self._labels and (parts := read_name(name)):
            return f"{self.measure_label(parts[0])}, {self._own_labels.get(parts[1], parts[1])}"
        return str(self._labels.get(name, name.replace("_", " ")))

    def measure_label(self, name: str) -> str:
        """The text for a measure of estimands."""
        return self.own_label(name, MEASURES[name].label if name in MEASURES else name)

    def own_label(self, name: str, default: str | None = None) -> str:
        """The author's label for a name; without one, `default` or else the name as it is."""
        return str(self._own_labels.get(self.as_text(name), self.as_text(default or name)))

    def axis_labels(self, x_label: str, y_label: str) -> dict[str, Any]:
        """The author's axis labels or else these, for `Axes.set` in a layout of a kind's own."""
        spec = self.spec
        return {
            "xlabel": x_label if spec.x_label is None else spec.x_label,
            "ylabel": y_label if spec.y_label is None else spec.y_label,
        }

    def level_label(self, factor: str, level: Any, *, with_factor: bool = False) -> str:
        """The text for one level of a factor."""
        if factor == "metric":
            return self.label(level)
        level = self.as_text(level) if isinstance(level, str) else level
        return shown_level(self._labels, self.as_text(factor), level, with_factor=with_factor)

    def style(self, method: str) -> Style:
        """A method's colour, marker and dashes."""
        return self._palette.methods[method]

    def numbered_style(self, number: int) -> Style:
        """The same for a series that is no method."""
        return self._palette.numbered(number)

    def metrics(self, wanted: Sequence[str], kinds: Sequence[str] = SCALAR_KINDS) -> list[str]:
        """The wanted metrics that the cube has."""
        found = [name for name in wanted if self.entries.kind(name) in kinds]
        if not found:
            kind = "scalar" if "mean" in kinds else "curve"
            raise NothingToShow(f"the cube has no {kind} metric {' or '.join(wanted)}")
        return found

    def of_estimands(self, names: Sequence[str], estimands: Sequence[Any] | None) -> list[str]:
        """Metrics in which each measure stands for these estimands, by default the first few."""
        known = self.entries.estimation.estimands
        chosen = [str(name) for name in estimands or known[:FEW_ESTIMANDS]]
        if not estimands and len(known) > len(chosen):
            self.notes.append(f"These are the first {len(chosen)} of {len(known):,} estimands.")
        for estimand in chosen:
            check_choice("estimand", estimand, known)
        measures = [name for name in names if name in MEASURES and known]
        derived = [metric_name(name, estimand) for estimand in chosen for name in measures]
        found = derived + [name for name in names if name not in measures]
        if not any(map(self.entries.kind, found)):
            raise NothingToShow("the cube holds no estimates")
        return found

    def compare_precision_with(self, baseline: str) -> None:
        """Make a method the baseline of `relative_precision`."""
        if baseline not in self.entries.levels_in_use("method"):
            raise NothingToShow(f"it lacks its baseline, {baseline}")
        self.entries.set_baseline(baseline)

    def subtract(self, baseline: str, metrics: Sequence[str] = ()) -> None:
        """From here on, show each other method's paired difference from this one."""
        if baseline not in self.entries.levels_in_use("method"):
            raise NothingToShow(f"it lacks its baseline, {baseline}")
        self._partner = partners(self.entries, baseline)
        name = self.level_label("method", baseline)
        for metric in dict.fromkeys([*self.entries.metrics(), "seconds", *metrics]):
            self._labels[self.as_text(metric)] = f"{self.label(metric)},\nminus {name}'s"
        self.notes.append(f"Each method minus {name} on the same data sets.")

    def estimate(self, metric: str, rows: Indices, min_share: float = 0) -> Estimate:
        """A metric's mean; unknown if less than `min_share` of the finished fits have a value."""
        if self._partner is None:
            estimate = self.entries.estimate(metric, rows)
        else:
            rows = distinct_pairs(self.entries, rows, self._partner)
            (estimate,) = differences(self.entries, metric, [rows], self._partner)
        self.note_once(*summary_notes(self.entries, [metric]))
        if estimate.n >= min_share * self.entries.done[self.entries.distinct(rows)].sum():
            return estimate
        share = f"{100 * min_share:g}%"
        self.note_once(f"A mean is left out where under {share} of the fits have a value.")
        return Estimate()

    def note_pooling(self, pooled: Sequence[str]) -> None:
        """Say in the caption which axes are pooled, and whether the methods' cells differ."""
        if pooled:
            self.pooling = f"Pooled over {', '.join(pooled)}."
            self._uneven = pooling_notes(self.entries, pooled)
            self.notes += [self.pooling, *self._uneven]

    def cautions(self, metrics: Sequence[str]) -> list[str]:
        """What is missing from the figure, or makes its series differ in their cells."""
        counts = self.entries.counts()
        is_partial = counts["pending"] or counts["failed"]
        notes = metric_notes(self.entries)
        gaps = [
            gap for state in ("failed", "pending") for gap in describe_gaps(notes, state, metrics)
        ]
        return self._uneven + gaps + (completeness_notes(counts) if is_partial else [])

    def require(self, *factors: str) -> None:
        """Skip the figure unless the cube has these factors."""
        for name in factors:
            if name not in self.entries.factors:
                raise NothingToShow(f"the cube has no factor {name}")

    def canvas(
        self,
        metrics: Sequence[str] = ("",),
        uses: Sequence[str] = (),
        panel_size: tuple[float, float] = (3.1, 2.5),
    ) -> Canvas:
        """Panels with a trace for each series. `uses` names the factors that the kind shows."""
        levels = {name: self.entries.levels_in_use(name) for name in self.entries.factors}
        levels["metric"] = list(metrics)
        rows, columns, series = self._arrange(levels, uses)
        by = [name for name in dict.fromkeys([*rows, *columns, *series]) if name != "metric"]
        shown = None if self._partner is None else np.flatnonzero(self._partner >= 0)
        pieces = [
            _Piece(labels | {"metric": metric}, members)
            for labels, members in self.entries.groups(by, shown)
            for metric in metrics
        ]

        def key(piece: _Piece, factors: Sequence[str]) -> Key:
            return tuple(levels[name].index(piece.labels[name]) for name in factors)

        wrap = 1 if panel_size[0] > WIDE_PANEL else self.spec.wrap or 1
        places = _panel_places({(key(p, rows), key(p, columns)) for p in pieces}, wrap)
        canvas = Canvas(self.spec, list(places.values()), panel_size)
        series_keys = sorted({key(piece, series) for piece in pieces})
        for piece in sorted(pieces, key=lambda piece: key(piece, series)):
            place = places[key(piece, rows), key(piece, columns)]
            metric, number = piece.labels["metric"], series_keys.index(key(piece, series))
            if place not in canvas.panels:
                title = self._text(piece.labels, [n for n in (*rows, *columns) if n != "metric"])
                own = "" if "metric" in series and len(metrics) > 1 else self.label(metric)
                canvas.panels[place] = Panel(canvas.new_axes(place), title, own)
            name = self._text(piece.labels, series)
            style = self._series_style(piece.labels, series, series_keys, number)
            axes = canvas.panels[place].axes
            canvas.traces.append(
                Trace(axes, name, style, metric, piece.rows, number, len(series_keys))
            )
        return canvas

    def note_once(self, *notes: str) -> None:
        """Add those of these sentences to the caption that it lacks."""
        self.notes += [note for note in notes if note not in self.notes]

    def _arrange(
        self, levels: dict[str, list[Any]], uses: Sequence[str]
    ) -> tuple[list[str], list[str], list[str]]:
        """The factors of panel rows, panel columns and series. No other may vary unremarked."""
        spec = self.spec
        rows, columns, series = (
            [name for name in side if name in levels]
            for side in (spec.rows, spec.columns, spec.series)
        )
        series = [name for name in series if name == "method" or name not in uses]
        varying = [name for name in levels if len(levels[name]) > 1]
        pooled = [name for name in spec.pool if name in varying]
        named = {*rows, *columns, *series, *pooled, *uses}
        for name in sorted(varying, key=lambda name: name not in ("metric", "method")):
            if name in named:
                continue
            count = math.prod(len(levels[each]) for each in (*rows, *columns, name))
            if count > _MOST_PANELS and name not in ("metric", "method"):
                pooled.append(name)
            else:
                (rows if name == "metric" or set(columns) & set(varying) else columns).append(name)
        if math.prod(len(levels[name]) for name in (*rows, *columns)) > 50 * _MOST_PANELS:
            raise InputError("It would have too many panels; narrow it with 'where' or 'pool'.")
        self.note_pooling(pooled)
        return rows, columns, series

    def _text(self, labels: Labels, factors: Sequence[str]) -> str:
        return ", ".join(self.level_label(name, labels[name], with_factor=True) for name in factors)

    def _series_style(
        self, labels: Labels, series: list[str], keys: list[Key], number: int
    ) -> Style:
        """A method keeps its colour; other factors then change the marker and the dashes."""
        if "method" not in series:
            return self.numbered_style(number)
        place = series.index("method")
        others = [key[:place] + key[place + 1 :] for key in keys]
        own = self.style(labels["method"])
        if len(set(others)) == 1:
            return own
        if self.spec.greyscale:  # A grey alone would not tell the methods apart.
            return self.numbered_style(number)
        other = self.numbered_style(sorted(set(others)).index(others[number]))
        return replace(other, colour=own.colour)


def _panel_places(keys: set[tuple[Key, Key]], wrap: int) -> dict[tuple[Key, Key], tuple[int, int]]:
    """Each panel's row and column. A single row or column of panels wraps."""
    rows, columns = (sorted(set(side)) for side in zip(*keys, strict=True))
    if len(rows) == 1 or len(columns) == 1:
        return {key: divmod(number, wrap) for number, key in enumerate(sorted(keys))}
    return {key: (rows.index(key[0]), columns.index(key[1])) for key in keys}
