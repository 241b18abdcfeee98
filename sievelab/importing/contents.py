"""The schema and the entries of the cube that a table becomes."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from sievelab import __version__
from sievelab.core.arrays import Floats
from sievelab.core.entry import Entry, MetricState, Note, Status
from sievelab.core.errors import within
from sievelab.cube.chunking import REPLICATE_BLOCK
from sievelab.cube.journal.batch import Batch
from sievelab.cube.layout import Index, Layout
from sievelab.cube.limits import check_grid_size, check_limit
from sievelab.cube.provenance import AXES, IMPORTED
from sievelab.cube.revising.revision import place_at
from sievelab.cube.schema import Schema
from sievelab.cube.writing.saves import BYTES_A_SAVE, ENTRIES_A_SAVE
from sievelab.importing.columns import Labels
from sievelab.importing.rows import UNNAMED_PART, Rows, first_rows, numbered
from sievelab.importing.values import Metric
from sievelab.study.execute.outputs import TAKEN_NAMES, declare_outputs

_STORED_AS = {
    "estimate": "coefficient",
    "se": "coefficient_se",
    "df": "coefficient_df",
    "lower": "interval_lower",
    "upper": "interval_upper",
    "p_value": "p_value",
    "truth": "true_coefficient",
}
# Queries have columns and options of these names.
_OF_QUERIES = ("method", "metric", "estimand", "seed_id", "all")
_NO_VALUE = Note(MetricState.NO_VALUE, "the table has none")


class Contents:
    """What a table's cube holds. `renamed` pairs the names that it cannot take with its own."""

    def __init__(
        self,
        study: str,
        source: str,
        rows: Rows,
        estimation: Mapping[str, Floats],
        metrics: list[Metric],
    ) -> None:
        self._study, self._source, self._rows = study, source, rows
        self._arrays = {_STORED_AS[role]: values for role, values in estimation.items()}
        self.renamed: list[tuple[str, str]] = []
        self._wanted = {part.name for part in rows.factors} | {part.name for part in metrics}
        self._taken = {*TAKEN_NAMES, *_OF_QUERIES, "design"}
        self._axes = {"design": Labels.constant("design", UNNAMED_PART, len(rows.cells))}
        for factor in rows.factors:
            is_design = factor.name == "design"
            self._axes["design" if is_design else self._free(factor.name, _for_axis)] = factor
        self._axes["method"] = rows.method
        self._metrics = {self._free(metric.name, _for_metric): metric for metric in metrics}
        self.schema = self._schema()

    def estimand_names(self) -> dict[str, list[str]]:
        """By design, its row of `variable_name`."""
        designs = self._axes["design"].names if self._arrays else []
        return dict.fromkeys(designs, self._rows.estimand.names)

    def done_fits(self) -> Iterator[Batch]:
        """The fits that have a row, as many at a time as one save holds."""
        layout, fit_rows = self.schema.layout, self._rows.fit_rows
        codes = [column.codes[fit_rows] for column in self._axes.values()]
        index = np.column_stack([*codes, self._rows.replicates.numbers[fit_rows]])
        outputs = self._arrays | {name: metric.values for name, metric in self._metrics.items()}
        nbytes = sum(values[0].nbytes for values in outputs.values())
        size = max(min(ENTRIES_A_SAVE, BYTES_A_SAVE // nbytes), 1)
        # In the order of a run, for which the arrays are cut, most files are written once.
        order = np.argsort(index[:, -1] // REPLICATE_BLOCK, kind="stable")
        for fits in np.split(order, range(size, len(order), size)):
            own = {name: values[fits] for name, values in outputs.items()}
            # Fits that lack the same metrics have the same texts.
            gaps = [np.isnan(own[name]).astype(np.intp) for name in self._metrics]
            kinds = numbered(np.zeros(len(fits), np.intp), *gaps)
            models = [(tuple(index[fit]), self._done(fit)) for fit in fits[first_rows(kinds)]]
            yield Batch.of(layout, models).taken(kinds).with_outputs(index[fits], own)

    def missing_fits(self) -> Iterator[tuple[int, int, Entry]]:
        """The `cell_id`, replicate and entry of each fit that has no row."""
        for row, numbers in self._rows.missing.items():
            cell_id = self.schema.places[self._index(row)].cell_id
            for number in numbers:
                error = f"The table has no row for {self._rows.describe_replicate(row, number)}."
                yield cell_id, number, Entry(Status.FAILED, error=error)

    def _done(self, fit: int) -> Entry:
        outputs: dict[str, Any] = {name: values[fit] for name, values in self._arrays.items()}
        notes = {}
        for name, metric in self._metrics.items():
            if math.isnan(value := float(metric.values[fit])):
                notes[name] = _NO_VALUE
            else:
                outputs[name] = value
        return Entry(Status.DONE, outputs, notes=notes)

    def _free(self, wanted: str, spelling: Callable[[str], str]) -> str:
        """A name that the cube can take, and that nothing else has or asks for."""
        name = spelling(wanted)
        while name in self._taken or (name != wanted and name in self._wanted):
            name += "_"
        self._taken.add(name)
        if name != wanted:
            self.renamed.append((wanted, name))
        return name

    def _index(self, row: int) -> Index:
        return tuple(int(column.codes[row]) for column in self._axes.values())

    def _schema(self) -> Schema:
        rows = self._rows
        levels = {
            axis: column.names if axis in ("design", "method") else column.levels
            for axis, column in self._axes.items()
        }
        replicates = max(map(len, rows.replicates.ids))
        for axis, own in levels.items():
            with within(f"{self._source}, column '{self._axes[axis].name}'"):
                check_limit("levels on one axis", len(own))
        check_grid_size(levels, replicates, len(rows.position_rows))
        forms = {name: metric.form for name, metric in self._metrics.items()}
        outputs = declare_outputs(forms, list(levels), per_variable=bool(self._arrays))
        widths = {"variable": len(rows.estimand.levels)} if self._arrays else {}
        layout = Layout(levels, replicates, widths, outputs)
        attrs, places = self._attrs(layout), {}
        for row in rows.position_rows.tolist():
            place = place_at(layout.levels_at(self._index(row)), attrs)
            places[self._index(row)] = place._replace(planned=rows.planned(row))
        return Schema(layout, places, attrs)

    def _attrs(self, layout: Layout) -> dict[str, Any]:
        """Those of a run, less the seed. A design takes every factor, so cells share no data."""
        factors = list(layout.levels)[1:-1]
        of_table = _record(f"As in {self._source}")
        config = {
            "description": f"Results imported from {self._source}.",
            "replicates": layout.replicates,
            "grid": layout.levels,
            "cells": [],
            "designs": {},
            "methods": {},
            "metrics": list(self._metrics),
            "precision": {"metric": None, "se": None},
            "factor_descriptions": {x: f"The column {self._axes[x].name}" for x in factors},
        }
        return {
            IMPORTED: self._source,
            "study": self._study,
            "versions": {"sievelab": __version__},
            "packages": {},
            "plugin_folder": "",
            "config": config,
            "designs": {name: of_table | {AXES: factors} for name in layout.levels["design"]},
            "methods": dict.fromkeys(layout.levels["method"], of_table),
            "metrics": {k: _record(f"The column {x.column}") for k, x in self._metrics.items()},
        }


def _record(description: str) -> dict[str, Any]:
    """That of a part with no code."""
    blank: dict[str, Any] = {"target": "", "arguments": {}, "result_version": None, "source": None}
    return blank | {"description": description}


def _for_axis(name: str) -> str:
    """It names a folder of the cube, and stands before the = of `--where`."""
    name = re.sub(r"[^\w. -]+", "_", name).strip("_. -") or "factor"
    return name.replace(".", "_") if name.startswith(("grid.", "zarr.")) else name


def _for_metric(name: str) -> str:
    name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in name).strip("_")
    return name if name.isidentifier() else f"metric_{name}"
