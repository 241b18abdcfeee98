"""The matplotlib style files that a study names."""

from pathlib import Path
from typing import Any


def with_style_files_found(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With their whole paths, so that the cube's report can be written from any folder."""
    found = values | {"figure_style": _in_entry(values.get("figure_style"), folder)}
    if isinstance(figures := values.get("figures"), dict):
        found["figures"] = {name: _in_entry(entry, folder) for name, entry in figures.items()}
    return found


def _in_entry(entry: Any, folder: Path) -> Any:
    if not isinstance(entry, dict) or "style" not in entry:
        return entry
    return entry | {"style": _whole_path(entry["style"], folder)}


def _whole_path(style: Any, folder: Path) -> Any:
    if isinstance(style, list):
        return [_whole_path(name, folder) for name in style]
    if isinstance(style, str) and style.endswith(".mplstyle"):
        for path in (folder / style, Path(style)):
            if path.is_file():
                return str(path.resolve())
    return style
