"""The files of parts whose records do not list them, as in cubes of earlier releases.

Each such part is built from today's files, which runs its code, and compared with its record.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from sievelab.analysis.query.entries import Entries
from sievelab.core.errors import InputError
from sievelab.core.levels import level_key, name_of
from sievelab.cube.code import FILES
from sievelab.cube.layout import Layout
from sievelab.cube.location import Location
from sievelab.cube.older_records import is_older
from sievelab.cube.provenance import conflicts_between
from sievelab.engine.replay import recorded_part
from sievelab.study.components import adapters
from sievelab.study.components.component import Component
from sievelab.study.components.data_files import DataLoader
from sievelab.study.components.plugins import beside, install_sources
from sievelab.study.components.roster import Roster, load_plugins
from sievelab.study.config.grid import of_one_type
from sievelab.study.origins.finding import Finder
from sievelab.study.origins.used_files import Kind, UsedFile
from sievelab.supplement.parts import Part, records_in

_OF_FILES = ("source", "modules", "data", "code")


def list_files(
    location: Location, cube: xr.Dataset, attrs: dict[str, Any], moved_to: Path | None
) -> list[str]:
    """Add `files` to the records in `attrs` that lack it. Returns what a reader must be told."""
    unlisted = [(part, record) for part, record in records_in(attrs) if FILES not in record]
    if not unlisted:
        return []
    notes, has_found, entries = [], False, Entries(cube)
    folder = moved_to or Path(attrs.get("plugin_folder") or ".").absolute()
    if len(unlisted) == len(list(records_in(attrs))):
        attrs["plugin_folder"] = str(folder)
    for part, record in unlisted:
        try:
            files, differences = _find(location, entries, folder, part, record)
        except (InputError, ValueError) as error:
            notes.append(
                f"The files of {part} are missing, since it cannot be loaded: {error} If the "
                "study's folder has moved, archive again with --plugins FOLDER."
            )
            continue
        if differences:
            notes.append(f"Today's files are not those that ran {part}: {'; '.join(differences)}.")
            files = [_in_doubt(file, record) for file in files]
        helpers = [Path(file.path).name for file in files if file.is_helper]
        if helpers and is_older(record):
            notes.append(f"The cube cannot tell whether {', '.join(helpers)} changed for {part}.")
        record[FILES] = {file.key: replace(file, stored="").record() for file in files}
        has_found |= any(file.kind != Kind.FOLDER for file in files)
    if has_found:
        notes.append(
            "The release that made this cube kept no copy of the study's files, so they were read "
            "from the disk when it was archived. They were compared with the cube's fingerprints, "
            "which ignore comments in Python, and data that a part opens for itself."
        )
    return notes


def _in_doubt(file: UsedFile, record: dict[str, Any]) -> UsedFile:
    """A file of a part that has changed. Only an R file has a hash of its own in the record."""
    recorded = record.get("code", {}).get(file.name)
    return file if recorded and file.sha256.startswith(recorded) else replace(file, sha256="")


def _find(
    location: Location, entries: Entries, folder: Path, part: Part, record: dict[str, Any]
) -> tuple[list[UsedFile], list[str]]:
    component = recorded_part(location, *part, record)
    sources = load_plugins(folder, [component])
    sources = Roster({}, {part.name: component}, {}, sources).for_workers
    install_sources(sources)
    stored_levels = Layout.from_attrs(entries.cube.attrs).levels
    levels = {axis: of_one_type(stored_levels[axis]) for axis in component.axes}
    with beside(folder / "study.yaml"):
        if part.group == "design":
            component = component.with_data_loaded()
        loader = DataLoader(component, sources)
        for position in _positions(entries, component, levels):
            entry = loader.entry_at(position)
            if part.group == "method" and "code" in record:
                loader.note_code(adapters.make_method(entry).prototype)
        files = Finder(folder, sources, levels).search(component, loader.r_files).files
    now = component.record(sources) | {"data": loader.hashes, "code": loader.code}
    # Only the files are in question. The built-ins' versions may well have risen since.
    loaded = {key: now["arguments"][key] for key in component.loaded}
    now = record | {key: now[key] for key in _OF_FILES if key in now}
    now["arguments"] = record["arguments"] | loaded
    before, after = (_with_only(part, version) for version in (record, now))
    layout = Layout.from_attrs(entries.cube.attrs)
    return files, [found.subject for found in conflicts_between(before, layout, after, layout)]


def _with_only(part: Part, record: dict[str, Any]) -> dict[str, Any]:
    attrs = {"seed": 0, "designs": {}, "methods": {}, "metrics": {}}
    return attrs | {f"{part.group}s": {part.name: record}}


def _positions(
    entries: Entries, component: Component, levels: dict[str, list[Any]]
) -> list[dict[str, Any]]:
    """The levels of its axes at which a part is planned."""
    if component.group == "metric":
        return [{}]
    positions = []
    for labels, _ in entries.groups([component.group, *component.axes]):
        if name_of(labels[component.group]) == component.name:
            position = {}
            for axis, known in levels.items():  # A cube's labels may be text for any level.
                position[axis] = known[[*map(level_key, known)].index(level_key(labels[axis]))]
            positions.append(position)
    return positions
