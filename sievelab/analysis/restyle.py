"""Changes to a finished study's figures, and the checks of a figure's look against its study."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from sievelab.analysis.look import BY_METHOD, overlaid
from sievelab.analysis.plotting.lettering import check_mathematics
from sievelab.analysis.plotting.palette import chosen_marks
from sievelab.analysis.plotting.sheets import read_sheets
from sievelab.analysis.plotting.style import methods_of
from sievelab.analysis.query.slicing import factors_of, levels_of
from sievelab.analysis.spec import (
    FigureSpec,
    ReadFigure,
    entries_of,
    figure_factors,
    read_figure,
    read_figure_style,
)
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, unknown_name, within
from sievelab.core.levels import as_list, level_key, name_of


@dataclass(frozen=True)
class Restyle:
    """Options for all figures, and keys for single ones by name. Both win over the cube's."""

    figure_style: Mapping[str, Any] = field(default_factory=dict)
    figures: Mapping[str, Any] = field(default_factory=dict)

    def read(self, cube: xr.Dataset, stored: Mapping[str, Any]) -> dict[str, ReadFigure]:
        """Each of the `stored` entries with the changes, checked. One with a `kind` may be new."""
        changed = entries_of({"figures": self.figures}, "figures")
        with within("figure_style"):
            common = read_figure_style(self.figure_style)
            _check_methods(common, methods_of(cube))
            _check_look(common)
            _check_label_names(self.figure_style, cube, stored)
        figures = {}
        for name in {**stored, **changed}:
            changes = changed.get(name, {})
            with within(f"figures.{name}"):
                if not isinstance(changes, Mapping):
                    raise InputError(f"A definition must map keys to values, not {changes!r}.")
                if "kind" not in changes:
                    check_choice("figure", name, stored)
                entry = {} if "kind" in changes else stored[name]
                figures[name] = self.read_one(cube, entry, changes)
                if changes:
                    _check_factors(overlaid(entry, changes), cube)
                if entry:
                    _check_label_names(changes, cube, stored)
        return figures

    def read_one(
        self, cube: xr.Dataset, entry: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> ReadFigure:
        """A figure of the cube. A method that only the cube's own keys name may have left it."""
        study_style = cube.attrs.get("config", {}).get("figure_style") or {}
        spec, draw, options = read_figure(entry, study_style, self.figure_style, changes)
        for key in BY_METHOD:
            if key not in options:
                for method in changes.get(key) or ():
                    check_choice(f"method in '{key}':", name_of(method), methods_of(cube))
        _check_look(spec)
        return spec, draw, options


def check_study_looks(config: Mapping[str, Any], other_methods: Sequence[Any]) -> None:
    """Before a run, refuse a look that could not be drawn after it."""
    listed = [*as_list(config["grid"].get("method", [])), *config["methods"], *other_methods]
    methods = dict.fromkeys(map(name_of, listed))
    study_style = config.get("figure_style") or {}
    with within("figure_style"):
        common = read_figure_style(study_style)
        _check_methods(common, methods)
        _check_look(common)
    for name, entry in entries_of(config, "figures").items():
        with within(f"figures.{name}"):
            spec = read_figure(entry, study_style)[0]
            _check_methods(spec, methods)
            _check_look(spec)


def _check_look(spec: FigureSpec) -> None:
    read_sheets(spec.style)
    chosen_marks(spec)
    if spec.math:
        for text in (spec.title, spec.x_label, spec.y_label, *spec.labels.values()):
            check_mathematics(str(text))


def _check_methods(spec: FigureSpec, methods: Collection[str]) -> None:
    for key in BY_METHOD:
        for method in getattr(spec, key):
            check_choice(f"method in '{key}':", method, methods)


def _check_factors(entry: Mapping[str, Any], cube: xr.Dataset) -> None:
    axes = cube.attrs.get("config", {}).get("grid") or ()
    known = dict.fromkeys([*axes, *factors_of(cube), "design", "metric"])
    for factor in figure_factors(entry):
        check_choice("factor", factor, known)


def _check_label_names(
    changes: Mapping[str, Any], cube: xr.Dataset, stored: Mapping[str, Any]
) -> None:
    """A label for a misspelt name would change nothing, and say nothing."""
    config = cube.attrs.get("config", {})
    known = [*methods_of(cube), *cube.attrs.get("axes", ()), "method", *cube.data_vars]
    if "variable_name" in cube.coords:
        known += list(filter(None, cube["variable_name"].values.flat))
    for factor in factors_of(cube):
        known += [factor, *levels_of(cube, factor)]
    for levels in config.get("grid", {}).values():  # A slice lacks some of them.
        known += as_list(levels)
    for entry in stored.values():
        known += [*(entry.get("labels") or ()), *(entry.get("panels") or ())]
    keys = set(map(level_key, known))
    for name in changes.get("labels") or ():
        if level_key(name) not in keys:
            raise unknown_name("name in 'labels':", name, dict.fromkeys(map(name_of, known)))
