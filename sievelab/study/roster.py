"""Who takes part in a study, and which axes of the grid each one gets."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sievelab.designs.noise import SNR_SCALES
from sievelab.errors import InputError, unknown_name
from sievelab.study.components import Component, axes_in, metric_entries, resolve_component
from sievelab.study.config import Config
from sievelab.study.grid import DATA_AXES, Grid, read_levels
from sievelab.study.plugins import Sources, collect_sources, install_sources
from sievelab.study.targets import targets_in

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Roster:
    """A study's components by name, and the users' files that they come from."""

    designs: dict[str, Component]
    methods: dict[str, Component]
    metrics: dict[str, Component]
    sources: Sources


def resolve_roster(config: Config, grid: Grid) -> Roster:
    """Resolve every name of the study, and load its plug-ins and data files."""
    values = config.values
    own = {"design": values["designs"], "method": values["methods"]}
    own["metric"] = metric_entries(values["metrics"])
    every = {
        group: {
            name: resolve_component(group, name, entries)
            for name in [*grid.levels.get(group, []), *entries]
        }
        for group, entries in own.items()
    }
    designs = _available([every["design"][name] for name in grid.levels["design"]], config)
    methods = [every["method"][name] for name in grid.levels["method"]]
    sources = load_plugins(config.file.parent, [*designs, *methods, *every["metric"].values()])

    axes = grid.axes[1:]
    referenced = set(axes_in(own))
    for_methods = referenced.union(*(each.parameters for each in methods)) - set(DATA_AXES)
    designs = [
        _with_scale(each, config).taking(axes, if_any=set(axes) - for_methods).with_data_loaded()
        for each in designs
    ]
    of_designs = {*DATA_AXES, *(axis for each in designs for axis in each.axes)}
    methods = [
        each.taking([a for a in axes if a not in of_designs | referenced]) for each in methods
    ]
    for each in methods:
        for axis in sorted(
            (referenced - of_designs).intersection(each.parameters) - set(each.axes)
        ):
            logger.warning(
                f"The method '{each.name}' keeps its own {axis} at every level of grid.{axis}. "
                f"For it to follow that axis, add {axis}: ${{grid.{axis}}} to its entry."
            )
    _check_axes(axes, [*designs, *methods], config)
    for each in every["metric"].values():
        if each.axes:
            raise InputError(f"The metric '{each.name}' cannot take an axis of the grid.")
    return Roster(
        {each.name: each for each in designs},
        {each.name: each for each in methods},
        every["metric"],
        sources,
    )


def load_plugins(folder: Path, components: list[Component]) -> Sources:
    """Make the files in `folder` that these components need importable."""
    entries = [{"_target_": each.target, **each.arguments} for each in components]
    sources = collect_sources(folder, targets_in(entries))
    install_sources(sources)
    return sources


def _available(designs: list[Component], config: Config) -> list[Component]:
    """Leave out the designs that need a file which was not given."""
    lacking = [each for each in designs if each.needs and config.values.get(each.needs) is None]
    if len(lacking) == len(designs):
        raise InputError(f"The study needs a file. Give it as {lacking[0].needs}=FILE.")
    for each in lacking:
        logger.warning(f"Leaving out the design '{each.name}': it needs {each.needs}=FILE.")
    return [each for each in designs if each not in lacking]


def _with_scale(design: Component, config: Config) -> Component:
    scale = config.values["snr_scale"]
    if scale not in SNR_SCALES:
        raise unknown_name("snr_scale", scale, SNR_SCALES)
    if "snr_scale" not in design.parameters:
        return design
    return replace(design, arguments={"snr_scale": scale} | design.arguments)


def _check_axes(axes: list[str], components: list[Component], config: Config) -> None:
    """Refuse a reference to no axis, and an axis that nothing takes: both are misspellings."""
    for each in components:
        for axis in each.axes:
            if axis not in axes:
                raise unknown_name(f"axis in the {each.group} '{each.name}':", axis, axes)
    unused = [axis for axis in axes if not any(axis in each.axes for each in components)]
    if not unused:
        return
    # An override may have narrowed the grid to components that do not use an axis of the file.
    written = config.written.get("grid") or {}
    takers = {*DATA_AXES, *axes_in([config.values["designs"], config.values["methods"]])}
    for group in ("design", "method"):
        for name in read_levels(group, written.get(group) or "none"):
            with suppress(InputError):
                takers |= set(resolve_component(group, name, config.values[f"{group}s"]).parameters)
    for axis in unused:
        if axis not in written or axis not in takers:
            known = [*written, *(name for each in components for name in each.parameters)]
            others = dict.fromkeys(f"grid.{name}" for name in known if name != axis)
            error = unknown_name("key", f"grid.{axis}", others)
            raise InputError(f"No design or method of this study takes '{axis}'. {error}")
