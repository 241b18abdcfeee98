"""The matplotlib style files that a study's figures need. A cube keeps only their paths."""

import copy
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sievelab.core.levels import as_list
from sievelab.cube.location import Location

FOLDER = "styles"


class StyleFiles:
    """Those that a config names, as they are today."""

    def __init__(self, config: dict[str, Any], cube: Location, folders: list[Path]) -> None:
        """One that has moved is looked for in `folders`."""
        self._found: dict[str, Path | None] = {}
        for entry in _styled_entries(config):
            for style in filter(_is_file, as_list(entry["style"])):
                places = [Path(style).expanduser(), Path(cube.path).parent / style]
                places += [folder / Path(style).name for folder in folders]
                self._found[style] = next(filter(Path.is_file, places), None)
        self._places: dict[str, str] = {}
        for number, (style, path) in enumerate(self._found.items(), start=1):
            if path:
                self._places[style] = f"{FOLDER}/{number}/{path.name}"

    def write(self, folder: Path) -> list[str]:
        """Copy them into an archive's folder. Returns what a reader must be told."""
        notes = []
        for style, path in self._found.items():
            if path is None:
                notes.append(f"The style file {style} is gone. Figures are drawn without it.")
                continue
            (folder / self._places[style]).parent.mkdir(parents=True)
            shutil.copyfile(path, folder / self._places[style])
        return notes

    def at_originals(self, config: dict[str, Any]) -> dict[str, Any]:
        """The config, for drawing on this machine."""
        return _renamed(config, {style: str(path) for style, path in self._found.items() if path})

    def at_copies(self, config: dict[str, Any], way_up: str = ".") -> dict[str, Any]:
        """The config, for use in a folder from which `way_up` leads to the archive's own."""
        places = self._places.items()
        return _renamed(config, {style: Path(way_up, place).as_posix() for style, place in places})


def _renamed(config: dict[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    """A file that `paths` lacks is left out."""
    config = copy.deepcopy(config)
    for entry in _styled_entries(config):
        kept = [style for style in as_list(entry["style"]) if style in paths or not _is_file(style)]
        entry["style"] = [paths.get(style, style) for style in kept]
    return config


def _styled_entries(config: dict[str, Any]) -> list[dict[str, Any]]:
    entries = [config.get("figure_style"), *(config.get("figures") or {}).values()]
    return [entry for entry in entries if isinstance(entry, dict) and entry.get("style")]


def _is_file(style: Any) -> bool:
    return str(style).endswith(".mplstyle")
