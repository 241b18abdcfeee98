"""What `edit` is asked for, checked against a cube, and the revision that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import describe, name_of
from sievelab.core.metric import MetricForm
from sievelab.cube.layout import Layout
from sievelab.cube.provenance import RANDOM_WHEN_MADE
from sievelab.cube.revising.reported import RENAMED
from sievelab.cube.revising.revision import Revision, place_at
from sievelab.cube.schema import Schema
from sievelab.cube.where import find_levels
from sievelab.study.config.settings import EVERYTHING
from sievelab.study.execute.outputs import declare_outputs
from sievelab.study.storing.edited_config import config_renamed, config_without

_RENAMEABLE = ("method", "metric")


@dataclass(frozen=True)
class Changes:
    """By factor or `metric`: the levels that go, and then the new names of others."""

    dropped: dict[str, list[Any]]
    renamed: dict[str, dict[str, str]]

    def revision(self, stored: Schema) -> Revision:
        """The cube as a run of the study with these changes would have made it."""
        old, kept = stored.layout, {}
        for axis, levels in old.levels.items():
            going = {*map(name_of, self.dropped.get(axis, ()))}
            kept[axis] = [i for i, level in enumerate(levels) if name_of(level) not in going]
        renamed = self._arrays_renamed(old)
        layout, attrs = self._layout(old, kept, renamed), self._attrs(stored.attrs)
        moved = [{index: new for new, index in enumerate(own)} for own in kept.values()]
        sources, places = {}, {}
        for source, place in stored.places.items():
            if all(index in own for index, own in zip(source, moved, strict=True)):
                target = tuple(own[index] for index, own in zip(source, moved, strict=True))
                is_renamed = old.levels["method"][source[-1]] in self.renamed["method"]
                places[target] = place_at(layout.levels_at(target), attrs) if is_renamed else place
                sources[target] = source
        if not places:
            raise InputError("That would leave no cell of the study. Delete the cube instead.")
        return Revision(Schema(layout, places, attrs), sources, renamed)

    def without(self, metrics: list[str]) -> "Changes":
        """The changes that drop these metrics too, unless they are renamed."""
        going = [name for name in metrics if name not in self.renamed["metric"]]
        return replace(
            self, dropped=self.dropped | {"metric": [*self.dropped.get("metric", ()), *going]}
        )

    def _arrays_renamed(self, layout: Layout) -> dict[str, str | None]:
        renamed: dict[str, str | None] = {}
        for metric in self.dropped.get("metric", ()):
            renamed |= dict.fromkeys(layout.outputs_of(metric))
        for old, new in self.renamed["metric"].items():
            renamed |= {name: new + name.removeprefix(old) for name in layout.outputs_of(old)}
        return renamed

    def _layout(
        self, old: Layout, kept: dict[str, list[int]], renamed: dict[str, str | None]
    ) -> Layout:
        levels = {axis: [old.levels[axis][index] for index in kept[axis]] for axis in kept}
        levels["method"] = [self.renamed["method"].get(name, name) for name in levels["method"]]
        layout = old.without(self.dropped.get("metric", ()))
        outputs = {renamed.get(name) or name: output for name, output in layout.outputs.items()}
        for name in self.renamed["metric"].keys() & old.reported.values():
            new = self.renamed["metric"][name]
            outputs[new] = replace(outputs[new], attrs=outputs[new].attrs | {RENAMED: new})
        # The widest cell may be among those that go. The others' results give the new widths.
        is_cut = self.dropped.keys() - {"metric"}
        widths = dict.fromkeys(layout.widths, 0) if is_cut else layout.widths
        return replace(layout, levels=levels, outputs=outputs, widths=widths)

    def _attrs(self, stored: dict[str, Any]) -> dict[str, Any]:
        config = config_renamed(config_without(stored["config"], self.dropped), self.renamed)
        attrs = stored | {"config": config}
        for group in ("design", *_RENAMEABLE):
            going, names = self.dropped.get(group, ()), self.renamed.get(group, {})
            attrs[f"{group}s"] = {
                names.get(name, name): self._without_dropped_levels(record)
                for name, record in stored[f"{group}s"].items()
                if name not in going
            }
        return attrs

    def _without_dropped_levels(self, record: dict[str, Any]) -> dict[str, Any]:
        """Or a level that is run again later would be held to the data that it had."""
        gone = [describe({axis: x}) for axis, levels in self.dropped.items() for x in levels]
        data = record.get("data", {})
        by_level = {
            "data": {k: x for k, x in data.items() if not any(f" {at} " in f"{k} " for at in gone)},
            "ones": {k: x for k, x in record.get("ones", {}).items() if f"{k}=1" not in gone},
        }
        return {key: x for key, x in (record | by_level).items() if x or key not in by_level}


def read_changes(stored: Schema, rename: Mapping[str, str], drop: Mapping[str, Any]) -> Changes:
    """Raises `InputError` for anything that the cube lacks or could not hold."""
    reported = stored.layout.reported.values()
    known = stored.layout.levels | {"metric": [*stored.attrs["metrics"], *reported]}
    dropped = {}
    for factor, places in find_levels(drop, known).items():
        dropped[factor] = [known[factor][place] for place in places]
        if len(places) == len(known[factor]):
            raise InputError(f"That would leave no {factor}. Keep one, or delete the cube instead.")
    staying = {
        group: [name for name in known[group] if name not in dropped.get(group, ())]
        for group in _RENAMEABLE
    }
    renamed: dict[str, dict[str, str]] = {group: {} for group in _RENAMEABLE}
    for asked, new in rename.items():
        group, old = _find_part(name_of(asked), staying, stored.layout)
        renamed[group][old] = name_of(new)
    for group, names in renamed.items():
        _check_names(group, names, staying[group], stored)
    outputs = stored.layout.outputs
    forms = {
        renamed["metric"].get(name, name): replace(
            MetricForm.from_attrs(outputs[name].attrs), along=outputs[name].along
        )
        for name in staying["metric"]
        if name not in reported or name in renamed["metric"]
    }
    declare_outputs(forms, list(stored.layout.levels), per_variable=False)  # which checks names
    return Changes(dropped, renamed)


def _find_part(asked: str, staying: dict[str, list[str]], layout: Layout) -> tuple[str, str]:
    found = [(group, asked) for group, names in staying.items() if asked in names]
    if len(found) > 1:
        raise InputError(
            f"'{asked}' is both a method and a metric. Write methods.{asked} or metrics.{asked}."
        )
    found += [
        (k, name) for k, names in staying.items() for name in names if asked == f"{k}s.{name}"
    ]
    if found:
        return found[0]
    if asked in (*layout.levels, *layout.levels["design"]):
        raise InputError(
            f"'{asked}' cannot be renamed, since seeds follow from the names of designs and axes. "
            "Give it another label in the study's tables and figures, under `labels:`."
        )
    raise unknown_name("method or metric", asked, [*staying["method"], *staying["metric"]])


def _check_names(group: str, renamed: dict[str, str], staying: list[str], stored: Schema) -> None:
    names = [renamed.get(name, name) for name in staying]
    for old, new in renamed.items():
        if new in ("", EVERYTHING, old) or new != new.strip():
            raise InputError(f"The {group} '{old}' cannot be renamed '{new}'. Choose another name.")
        if names.count(new) > 1:
            fix = f", or replace it by adding --drop {group}={new}" if new in staying else ""
            raise InputError(f"The cube would have two {group}s '{new}'. Choose another name{fix}.")
        if RANDOM_WHEN_MADE in stored.attrs[f"{group}s"].get(old, ()):
            raise InputError(
                f"The method '{old}' draws random numbers as it is made, which follow from its "
                "name. Give it another label in the study's tables and figures, under `labels:`."
            )
