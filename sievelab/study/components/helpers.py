"""Finding the user's modules that a study needs from other folders than its own."""

import ast
import importlib.util
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.text import with_parents
from sievelab.study.components.loads import DEFINITIONS, Kind, Load, Reading
from sievelab.study.components.sources import (
    SourceFile,
    Sources,
    imports_of,
    is_installed,
    parse,
    read_text,
)

_NEVER_HELPERS = {*sys.stdlib_module_names, "sievelab", "__main__"}
# A bare ".so" is as a rule a library for ctypes, which Python does not import.
_COMPILED = (".pyx", *(suffix for suffix in EXTENSION_SUFFIXES if suffix != ".so"))
_FOLDERS = (Kind.FIRST_FOLDER, Kind.LAST_FOLDER)


class HelperSearch:
    """Follows imports and other loads from the modules in `sources` to the user's other files."""

    def __init__(self, folder: Path, sources: Sources) -> None:
        self.sources = dict(sources)
        self._study_folder, self._added_folders = folder, list[Path]()
        self._packages = {name: [Path(source.path)] for name, source in sources.items()}
        self._unread = list(sources)
        self._unfound: list[str] = []

    def follow(self, dotted: str, first: Iterable[Path] = ()) -> bool:
        """Take in the user's modules along a name, looked for in `first` before `sys.path`.

        Returns whether Python finds its package at all.
        """
        top = dotted.partition(".")[0]
        if top in _NEVER_HELPERS or not top.isidentifier():
            return True
        places = _places(top, first)
        if top in self.sources:
            self._refuse_namesake(top, places)
        elif is_installed(str(getattr(sys.modules.get(top), "__file__", ""))):
            return True
        else:
            if not (places and places[0].exists()):  # A bare folder gives way to any module.
                on_path = _places_on_path(top)
                places = on_path if on_path and on_path[0].exists() else [*places, *on_path]
            if not places:
                self._unfound.append(dotted)
                return False
            self._packages[top] = [place for place in places if not _is_library(place)]
        places = self._packages[top]
        for name in with_parents(dotted):
            if name != top:
                packages = [place.parent for place in places if place.name == "__init__.py"]
                places = _places(name.rpartition(".")[2], packages)
            if not places or not self._add(name, places[0]):
                break
        return True

    def finish(self) -> Sources:
        """All the modules, once each has been read for what it needs."""
        while self._unread or self._unfound:
            if self._unread:
                self._read(self._unread.pop())
                continue
            # One function may put on the path what another imports.
            dotted, folders = self._unfound.pop(), [*self._added_folders, self._study_folder]
            if _places(dotted.partition(".")[0], folders):
                self.follow(dotted, folders)
        # A folder that only shares its name with an import is no package of the user's.
        files = [name for name, source in self.sources.items() if os.path.exists(source.path)]
        needed = {parent for name in files for parent in with_parents(name)}
        return {name: x for name, x in self.sources.items() if name in needed or not x.is_helper}

    def scan(
        self, module: str, source: SourceFile, reading: Reading, statements: list[ast.stmt]
    ) -> SourceFile:
        """Follow these top-level statements of a file. Returns it with its other loads noted."""
        loads = {statement: list(reading.loads_in(statement)) for statement in statements}
        edits = [load for found in loads.values() for load in found if load.kind in _FOLDERS]
        self._added_folders += _folders(edits, *_FOLDERS)
        at_import = [
            x for top in statements if not isinstance(top, DEFINITIONS) for x in loads[top]
        ]
        # Once the module has run, the path shows which of its folders count, and in what order.
        shared = _folders(at_import, Kind.FIRST_FOLDER)
        if module in sys.modules:
            shared = [folder for folder in _on_path() if folder in shared]
        named, untracked = [], []
        for statement in statements:
            own = loads[statement] if isinstance(statement, DEFINITIONS) else []
            first = [*reversed(_folders(own, Kind.FIRST_FOLDER)), *shared]
            wanted = [(statement.lineno, name) for name in imports_of(statement, module, source)]
            for load in (load for load in loads[statement] if load.kind not in _FOLDERS):
                names = self._names(load, module, reading)
                named += [(load.line, name) for name in names]
                wanted += [(load.line, name) for name in names]
                if load.values is None and not names:
                    untracked.append((load.line, ast.unparse(load.expression)))
            for line, name in wanted:
                if not self.follow(name, first) and any(edit.values is None for edit in edits):
                    untracked.append((line, name))
        return replace(source, loads=tuple(named), untracked=tuple(untracked))

    def _read(self, name: str) -> None:
        source = self.sources[name]
        package = name if source.is_package else name.rpartition(".")[0]
        known = {"__file__": source.path, "__name__": name, "__package__": package}
        if getattr(sys.modules.get(name), "__file__", None) == source.path:
            known |= vars(sys.modules[name])
        tree = parse(source)
        self.sources[name] = self.scan(name, source, Reading(tree, known), tree.body)

    def _names(self, load: Load, module: str, reading: Reading) -> list[str]:
        """The names in `sources` that a load stands for."""
        if load.kind == Kind.FILE:
            return [name for path in load.values or () if (name := self._add_file(module, path))]
        package = reading.known.get("__package__")
        names = []
        for name in [load.pattern] if load.values is None else load.values:
            with suppress(ImportError):
                names.append(importlib.util.resolve_name(name, package))
        if load.values is not None or not names:
            return names
        # A computed name stands for each module that it could be.
        folders = self._added_folders
        if names[0].strip("*"):
            folders = [*folders, self._study_folder, *_on_path()]
        return [name for name in _matching(names[0], folders) if name != module]

    def _add_file(self, module: str, path: str) -> str | None:
        """A file that is loaded by its path gets a name that no module can have."""
        file = Path(os.path.abspath(path))
        if file.is_file() and not is_installed(str(file)):
            for length in range(1, len(file.parts) + 1):
                name = f"{module}:{'/'.join(file.parts[-length:])}"
                if name not in self.sources or self.sources[name].path == str(file):
                    return name if self._add(name, file) else None
        return None

    def _add(self, name: str, file: Path) -> bool:
        if name not in self.sources:
            try:
                source = SourceFile(str(file), read_text(file) if file.exists() else "", True)
                parse(source)
            except InputError:  # Python says so, if the import ever runs
                return False
            self.sources[name] = source
            self._unread.append(name)
        return True

    def _refuse_namesake(self, name: str, places: list[Path]) -> None:
        """Python keeps one module of a name, so one of two parts would run the other's helper."""
        known = self.sources[name]
        if known.is_helper and places and places[0].exists() and read_text(places[0]) != known.text:
            raise namesakes(name, known.path, places[0])


def namesakes(name: str, first: object, second: object) -> InputError:
    """The error for two files that are imported under one name."""
    return InputError(
        f"{first} and {second} are both imported as '{name}', so whichever is loaded first would "
        "stand for both. Rename one."
    )


def spec_on_disk(name: str, path: Any = None) -> ModuleSpec | None:
    """Where Python would find a module, were it not for the study's collected texts."""
    for finder in sys.meta_path:
        if not type(finder).__module__.startswith("sievelab."):
            with suppress(Exception):  # a library's finder may raise anything
                if spec := finder.find_spec(name, path):
                    return spec
    return None


def _places(name: str, folders: Iterable[Path]) -> list[Path]:
    """A module's file; for a namespace package, the `__init__.py` that each of its parts lacks."""
    parts = []
    for folder in folders:
        for file in (folder / name / "__init__.py", folder / f"{name}.py"):
            if os.path.isfile(file):
                return [Path(os.path.abspath(file))]
        if os.path.isdir(folder / name):
            parts.append(Path(os.path.abspath(folder / name / "__init__.py")))
    return parts


def _places_on_path(name: str) -> list[Path]:
    spec = getattr(sys.modules.get(name), "__spec__", None) or spec_on_disk(name)
    if spec is None:
        return []
    if spec.origin:
        return [Path(os.path.abspath(spec.origin))]
    return [Path(folder, "__init__.py") for folder in spec.submodule_search_locations or ()]


def _is_library(file: Path) -> bool:
    """Whether a top-level module is installed, or has compiled parts, which cannot be sent."""
    if file.suffix != ".py" or is_installed(str(file)):
        return True
    is_package = file.name == "__init__.py"
    if any(file.parents[is_package].glob("*.dist-info")):  # as `pip install --target` leaves it
        return True
    parts = file.parent.rglob("*") if is_package and file.exists() else ()
    return any(part.name.endswith(_COMPILED) for part in parts)


def _on_path() -> list[Path]:
    return [Path(os.path.abspath(entry)) for entry in sys.path]


def _folders(loads: list[Load], *kinds: Kind) -> list[Path]:
    texts = [text for load in loads if load.kind in kinds for text in load.values or ()]
    return [Path(os.path.abspath(text)) for text in texts]


def _matching(pattern: str, folders: list[Path]) -> list[str]:
    """The user's modules in these folders whose dotted names fit a pattern."""
    stem, names = re.sub(r"\*+", "*", pattern).replace(".", "/"), set()
    for folder in folders:
        for file in [*folder.glob(f"{stem}.py"), *folder.glob(f"{stem}/__init__.py")]:
            name = ".".join(file.relative_to(folder).with_suffix("").parts)
            if not is_installed(str(file)) and name.partition(".")[0] not in _NEVER_HELPERS:
                names.add(name.removesuffix(".__init__"))
    return sorted(names)
