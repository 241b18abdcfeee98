"""Users' Python files: found once, then imported from memory on every worker."""

import importlib.abc
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

import psutil

from sievelab.core.errors import InputError
from sievelab.core.runtime.source_lines import compile_showing
from sievelab.core.seeding import seeded_globally
from sievelab.study.components.helpers import HelperSearch, spec_on_disk
from sievelab.study.components.sources import (
    SourceFile,
    Sources,
    is_installed,
    read_text,
    sources_in,
)
from sievelab.study.components.targets import locate

_IS_IMPORTING = ContextVar("is_importing", default=False)
STUDY_FOLDER: ContextVar[Path] = ContextVar("study_folder", default=Path())


@contextmanager
def beside(study_file: Path) -> Iterator[None]:
    """Within the block, a part that reads a file of code looks beside this study first."""
    token = STUDY_FOLDER.set(study_file.parent)
    try:
        yield
    finally:
        STUDY_FOLDER.reset(token)


def collect_sources(folder: Path, dotted_names: Iterable[str]) -> Sources:
    """The user's modules that these names lie in, in `folder` or elsewhere, and all that they load.

    It imports them, since only that shows where their own imports lead.
    """
    names = [name for name in dotted_names if not name.startswith("sievelab.")]
    in_folder = sources_in(folder, names)
    install_sources(in_folder)
    loaded_before = set(sys.modules)
    for name in names:
        with suppress(InputError):  # it is raised again where the part is built
            locate(name)
    search = HelperSearch(folder, in_folder)
    for name in names:
        search.follow(name)
    sources = search.finish()
    for name in sources.keys() - in_folder.keys() - loaded_before:
        sys.modules.pop(name, None)  # to be imported again, from the text that is fingerprinted
    return sources


class _FromMemory(SourceFileLoader):
    """Loads a module from its collected text. Its data files are read from the disk as usual."""

    def get_source(self, fullname: str) -> str | None:
        source = _IMPORTER.sources.get(self.name)
        return source.text if source else None

    def get_code(self, fullname: str) -> CodeType:
        return compile_showing(_IMPORTER.sources[self.name].text, self.path)

    def exec_module(self, module: ModuleType) -> None:
        for name, loaded in list(sys.modules.items()):
            package, _, part = name.rpartition(".")
            if package == self.name:  # Python binds a submodule only when it first imports it.
                setattr(module, part, loaded)
        before = list(sys.path)
        # Every worker imports the file, and what it draws then must be the same on each.
        is_nested = _IS_IMPORTING.get()
        token = _IS_IMPORTING.set(True)
        try:
            with nullcontext() if is_nested else seeded_globally(zlib.crc32(self.name.encode())):
                super().exec_module(module)
        finally:
            _IS_IMPORTING.reset(token)
            _IMPORTER.added_to_path += [entry for entry in sys.path if entry not in before]


class _MemoryImporter(importlib.abc.MetaPathFinder):
    """Imports from the collected text, so that an edit during a run cannot reach a worker."""

    def __init__(self) -> None:
        self.sources: Sources = {}
        self.added_to_path: list[str] = []

    def find_spec(self, fullname: str, path: object = None, *_: object) -> ModuleSpec | None:
        if (source := self.sources.get(fullname)) is None:
            return None
        file, folders = source.path, [os.path.dirname(source.path)]
        if source.is_helper and not os.path.exists(file) and (here := spec_on_disk(fullname, path)):
            # A worker's own copy, or a namespace's other parts, have what was not collected.
            file = here.origin or file
            folders += here.submodule_search_locations or []
        spec = ModuleSpec(fullname, _FromMemory(fullname, file), origin=file)
        spec.has_location = True
        spec.submodule_search_locations = folders if source.is_package else None
        return spec


_IMPORTER = _MemoryImporter()
_code_on_disk = SourceFileLoader.get_code


def _code_by_path(loader: SourceFileLoader, fullname: str) -> CodeType | None:
    for source in _IMPORTER.sources.values():
        if source.is_helper and source.path == os.path.abspath(loader.path):
            return compile_showing(source.text, source.path)
    return _code_on_disk(loader, fullname)


def install_sources(sources: Sources) -> None:
    """Make these modules importable, in place of an earlier study's."""
    if sources == _IMPORTER.sources:
        return
    for name, source in sources.items():
        if name in sys.stdlib_module_names or _is_other_library(name, source):
            raise InputError(f"{source.path} has the name of the module '{name}'. Rename it.")
    # A helper that the session imported itself stays if it can, since its objects are in use.
    are_current = all(_is_as_loaded(name, x) for name, x in sources.items() if x.is_helper)
    for name, source in (_IMPORTER.sources | sources).items():
        may_stay = source.is_helper and (are_current or name not in sources)
        if not (may_stay and _imported_by_session(name)):
            sys.modules.pop(name, None)
    sys.path[:] = [entry for entry in sys.path if entry not in _IMPORTER.added_to_path]
    _IMPORTER.sources, _IMPORTER.added_to_path = sources, []
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    # `spec_from_file_location` asks no finder, so its loader is the only place to step in.
    if any(":" in name for name in sources):
        SourceFileLoader.get_code = _code_by_path  # type: ignore[method-assign,assignment]


def is_helper(module: str) -> bool:
    """Whether a module is one of the installed helpers."""
    return module in _IMPORTER.sources and _IMPORTER.sources[module].is_helper


def _imported_by_session(name: str) -> ModuleType | None:
    module = sys.modules.get(name)
    return None if isinstance(getattr(module, "__loader__", None), _FromMemory) else module


def _is_as_loaded(name: str, source: SourceFile) -> bool:
    """Whether the session's module, if it has one, is sure to come from this very text."""
    if (file := getattr(_imported_by_session(name), "__file__", None)) is None:
        return True
    with suppress(OSError, InputError):
        is_same = os.path.samefile(file, source.path) and read_text(Path(file)) == source.text
        return is_same and os.path.getctime(file) < psutil.Process().create_time()
    return False


def _is_other_library(name: str, source: SourceFile) -> bool:
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    return is_installed(path) and path != source.path and not source.is_helper
