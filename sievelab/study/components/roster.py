"""Who takes part in a study, each with the axes of the grid that it gets."""

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import LEVELS, metric_entries, name_of, with_leaves
from sievelab.core.sample import SNR_SCALES
from sievelab.study.components.component import Component, axes_in, resolve_component
from sievelab.study.components.helpers import namesakes
from sievelab.study.components.plugins import Sources, beside, collect_sources, install_sources
from sievelab.study.components.routing import (
    Context,
    Routing,
    as_in_its_file,
    is_r_design,
    reaches_any,
    route_axes,
    routed,
    warn_of_lost_axes,
)
from sievelab.study.config.grid import DATA_AXES, Grid
from sievelab.study.config.settings import Config

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Roster:
    """A study's components by name, and the users' files that they come from."""

    designs: dict[str, Component]
    methods: dict[str, Component]
    metrics: dict[str, Component]
    sources: Sources
    routing: Routing = field(default_factory=dict)

    @property
    def components(self) -> list[Component]:
        return [*self.designs.values(), *self.methods.values(), *self.metrics.values()]

    @property
    def for_workers(self) -> Sources:
        """The files, with those that a Python study's functions import when they are called."""
        late: Sources = {}
        for reach in (reach for part in self.components for reach in part.reaches()):
            for name, source in reach.sources.items():
                if (known := late.setdefault(name, source)).text != source.text:
                    raise namesakes(name, known.path, source.path)
        return late | self.sources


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

    metrics = list(every["metric"].values())
    parts = [*(_with_scale(design, config) for design in designs), *methods, *metrics]
    axes = grid.axes[1:]
    _check_references(axes, parts)
    has_r_design = any(map(is_r_design, every["design"].values()))
    with beside(config.file):
        parts = [as_in_its_file(part, grid.levels, has_r_design) for part in parts]
    left_out = _arguments_in_file(config, "design", but=grid.levels["design"])
    varying = {x for x in axes if len(grid.levels[x]) > 1 or len(config.levels_in_file(x)) > 1}
    routing = route_axes(axes, parts, Context(varying, set(axes_in(own)), left_out))
    _refuse_misspelt_axes(routing, parts, config)
    warn_of_lost_axes(routing, parts, grid.levels)
    by_group: dict[str, dict[str, Component]] = {group: {} for group in own}
    for part in parts:
        by_group[part.group][part.name] = routed(part, routing)
    loaded = {name: design.with_data_loaded() for name, design in by_group["design"].items()}
    return Roster(loaded, by_group["method"], by_group["metric"], sources, routing)


def load_plugins(folder: Path, components: list[Component]) -> Sources:
    """Make the files in `folder` that these components need importable."""
    sources = collect_sources(folder, [name for each in components for name in each.targets])
    install_sources(sources)
    return sources


def _available(designs: list[Component], config: Config) -> list[Component]:
    """Leave out the designs that need a file which was not given."""
    lacking = [each for each in designs if each.needs and config.values.get(each.needs) is None]
    if len(lacking) == len(designs):
        raise InputError(f"The study needs a file. Give it as {lacking[0].needs}=FILE.")
    for each in lacking:
        logger.warning(f"Leaving out the design '{each.name}': it needs {each.needs}=FILE.")
    return [_with_file(each, config) for each in designs if each not in lacking]


def _with_file(design: Component, config: Config) -> Component:
    """A built-in entry names its file as `${key}`, which only a study's own text has filled in."""
    if not design.needs:
        return design
    mark, file = f"${{{design.needs}}}", config.values[design.needs]
    filled = with_leaves(
        design.arguments, lambda x: file if isinstance(x, str) and x == mark else x
    )
    return replace(design, arguments=filled)


def _with_scale(design: Component, config: Config) -> Component:
    scale = config.values["snr_scale"]
    check_choice("snr_scale", scale, SNR_SCALES)
    if "snr_scale" not in design.parameters:
        return design
    return replace(design, arguments={"snr_scale": scale} | design.arguments)


def _check_references(axes: list[str], parts: list[Component]) -> None:
    for part in parts:
        if part.axes and part.group == "metric":
            raise InputError(f"The metric '{part.name}' cannot take an axis of the grid.")
        for axis in part.axes:
            check_choice(f"axis in the {part.group} '{part.name}':", axis, axes)


def _refuse_misspelt_axes(routing: Routing, parts: list[Component], config: Config) -> None:
    """Refuse an axis that nothing takes, unless the file has it for a part that is left out."""
    written = config.written.get("grid") or {}
    for axis, row in routing.items():
        if reaches_any(row):
            continue
        takers = {*DATA_AXES, *axes_in([config.values["designs"], config.values["methods"]])}
        takers |= _arguments_in_file(config, "design") | _arguments_in_file(config, "method")
        if axis not in written or axis not in takers:
            known = [*written, *(x for p in parts if p.group != "metric" for x in p.parameters)]
            others = dict.fromkeys(f"grid.{name}" for name in known if name != axis)
            error = unknown_name("key", f"grid.{axis}", others)
            raise InputError(
                f"No design or method of this study takes '{axis}'. To hand it to one, as a method "
                f'in R needs, add {axis}: "${{grid.{axis}}}" to its definition. {error}'
            )


def _arguments_in_file(config: Config, group: str, but: Collection[str] = ()) -> set[str]:
    """The arguments of the designs or methods that the file lists, whatever the overrides."""
    arguments: set[str] = set()
    for name in map(name_of, config.levels_in_file(group)):
        if name not in but:
            with suppress(InputError):  # its file is not loaded
                part = resolve_component(group, name, config.values[f"{group}s"])
                levels = {x: config.levels_in_file(x) for x in config.written.get("grid") or ()}
                with beside(config.file):
                    part = as_in_its_file(part, levels)
                arguments.update(part.parameters, part.arguments.get(LEVELS, ()))
    return arguments
