"""Which of the user's files a design, method or metric uses, and which packages they name."""

import functools
import hashlib
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.levels import nested
from sievelab.core.runtime import source_lines
from sievelab.core.text import with_parents
from sievelab.study.components.component import Component
from sievelab.study.components.packing import code_in, is_own
from sievelab.study.components.sources import (
    SourceFile,
    Sources,
    imports_of,
    is_installed,
    lines_of,
    parse,
    read_text,
    sources_in,
)
from sievelab.study.components.targets import is_entry, locate
from sievelab.study.config.held import Held
from sievelab.study.origins.used_files import Kind, UsedFile, sha256_of
from sievelab.study.r.files import RFiles

_OWN_FOLDER = Path(__file__).resolve().parents[2]
# Code also names its logs and its settings, so only these endings count there.
_FILE_IN_CODE = re.compile(
    r"""["']([^"'\n]+\.(?:[ct]sv|txt|dat|json|np[yz]|rds|rda(?:ta)?|parquet|feather|xlsx?|h5|nc"""
    r"""|mat|dta|sav|pkl|r)(?:\.gz)?)["']""",
    re.IGNORECASE,
)


@dataclass
class Found:
    """One part's files, the top-level names that it imports, and all of its R code."""

    files: list[UsedFile] = field(default_factory=list)
    imports: set[str] = field(default_factory=set)
    r_texts: list[str] = field(default_factory=list)


class Finder:
    """Finds the files of a study's parts, and reads each once.

    `texts` holds the code that a cube is to keep, by the `stored` key of its file.
    """

    def __init__(self, folder: Path, sources: Sources, levels: Mapping[str, list[Any]]) -> None:
        self._folder, self._sources, self._levels = folder, sources, levels
        self._sha256_of = functools.cache(sha256_of)
        self.texts: dict[str, bytes] = {}

    def search(self, part: Component, r_files: Iterable[RFiles]) -> Found:
        """`r_files` are those that were read when the part was built."""
        found = Found()
        functions, held_r_files = _code_of(part)
        loaded = [name for reach in part.reaches() for name in reach.sources]
        self._add_modules([*part.targets, *loaded], found)
        self._add_functions(functions, found)
        for files in [*r_files, *held_r_files]:
            self._add_r(files, found)
        in_r = {file.name for file in found.files if file.kind == Kind.R}
        for text, paths in self._paths_in_arguments(part):
            if text not in in_r:
                found.files += [replace(file, argument=text) for file in self._data(text, paths)]
        found.files = without_mere_mentions(found.files, found.files)
        return found

    def _add_modules(self, dotted_names: list[str], found: Found) -> None:
        """The modules that these names lie in, and all that it takes to import those."""
        seen, waiting = set(), list(dotted_names)
        while waiting:
            dotted = waiting.pop()
            found.imports.add(dotted.partition(".")[0])
            for name in with_parents(dotted) if ":" not in dotted else [dotted]:
                if name in seen or name not in self._sources:
                    continue
                seen.add(name)
                source = self._sources[name]
                waiting += [*_imports(name, source), *(loaded for _, loaded in source.loads)]
                is_there = source.text or os.path.exists(source.path)
                kind = Kind.PYTHON if is_there else Kind.NAMESPACE
                file = self._code(kind, name, source.path, source.text, found)
                found.files.append(
                    replace(file, is_helper=source.is_helper, loads=list(source.loads))
                )

    def _add_functions(self, functions: list[FunctionType], found: Found) -> None:
        """The files of a Python study's objects. The cube keeps the objects themselves."""
        by_file: dict[str, list[FunctionType]] = {}
        for function in functions:
            found.imports.update(_packages_used_by(function))
            by_file.setdefault(function.__code__.co_filename, []).append(function)
        known = {file.path for file in found.files if file.kind == Kind.PYTHON}
        for file_name, members in by_file.items():
            if os.path.abspath(file_name) in known:
                continue
            module = str(members[0].__globals__.get("__name__"))
            kind = Kind.SCRIPT if module == "__main__" else Kind.PYTHON
            file = UsedFile(kind, module, os.path.abspath(file_name))
            with suppress(InputError):
                text = read_text(Path(file_name))
                if all(_is_written_in(function, text) for function in members):
                    file = self._code(kind, module, file_name, text, found)
            # A notebook's cell is no file, and neither is code that was typed in.
            if os.path.isfile(file_name) or (kind == Kind.PYTHON and file_name.endswith(".py")):
                found.files.append(replace(file, is_helper=kind == Kind.PYTHON))

    def script_files(self) -> list[UsedFile]:
        """The program that is running, if it is the user's, and the modules beside it."""
        script = getattr(sys.modules["__main__"], "__file__", None)
        if not script or is_installed(script) or not script.endswith(".py"):
            return []
        found = Found()
        with suppress(InputError):
            main = SourceFile(os.path.abspath(script), read_text(Path(script)))
            imported = _imports("__main__", main)
            beside = sources_in(Path(main.path).parent, imported)
            for name, source in ({"__main__": main} | beside).items():
                if os.path.isfile(source.path) and not _is_ours(Path(source.path)):
                    file = self._code(Kind.SCRIPT, name, source.path, source.text, found)
                    found.files.append(file)
        return [replace(file, is_for_script=True) for file in found.files]

    def _add_r(self, files: RFiles, found: Found) -> None:
        main = next(iter(files.texts))
        found.r_texts += files.texts.values()
        for name, text in files.texts.items():
            if _is_ours(files.paths[name]):
                continue
            file = self._code(Kind.R, name, str(files.paths[name]), text, found)
            listings = files.survey.listings if name == main else {}
            is_surveyed = name in files.survey.paths
            found.files.append(replace(file, main=main, is_surveyed=is_surveyed, listings=listings))

    def _code(self, kind: Kind, name: str, path: str, text: str, found: Found) -> UsedFile:
        """A file of code. The files that its text names are added to `found`."""
        content, path = text.encode(), os.path.abspath(path)
        sha256 = hashlib.sha256(content).hexdigest()
        # A script may hold credentials, and a cube gets passed around.
        stored = "" if kind == Kind.SCRIPT or not content else sha256[:16]
        if stored:
            self.texts[stored] = content
        for written in dict.fromkeys(_FILE_IN_CODE.findall(text)):
            is_r_code = written.lower().endswith(".r")
            if kind == Kind.R and is_r_code:  # `RFiles` has those that it runs
                continue
            for folder in (Path(path).parent, Path(), self._folder):
                if os.path.isfile(place := folder / os.path.expanduser(written)):
                    for file in self._data(written, [place]):
                        named_kind = Kind.R if is_r_code else Kind.DATA
                        found.files.append(replace(file, kind=named_kind, is_in_code=True))
        return UsedFile(kind, name, path, sha256, stored)

    def _paths_in_arguments(self, part: Component) -> Iterator[tuple[str, list[Path]]]:
        """Each text among the arguments, at any level, with the files that it may stand for."""
        seen = set()
        texts_by_axis: dict[str, list[Any]] = {
            axis: _texts(self._levels[axis]) or [None] for axis in part.axes
        }
        for levels in itertools.product(*texts_by_axis.values()):
            position = dict(zip(texts_by_axis, levels, strict=True))
            entry = replace(part, loaded={}).entry_at(position)
            for call in filter(is_entry, nested(entry)):
                # A target may declare that one path stands for several files.
                files_read = getattr(locate(call["_target_"]), "files_read", lambda path: [path])
                for text in _texts(list(call.values()), but=call["_target_"]):
                    if text not in seen:
                        seen.add(text)
                        with suppress(OSError, ValueError):  # Not every text can be a path.
                            yield text, files_read(Path(os.path.expanduser(text)))

    def _data(self, name: str, paths: list[Path]) -> list[UsedFile]:
        """Of several files under one name, each is called by that name's folder and its own."""
        files = []
        for path in paths:
            whole = os.path.abspath(path)
            is_named = path.name == Path(name).name
            own_name = name if is_named else os.path.join(os.path.dirname(name), path.name)
            if os.path.isfile(path):
                with suppress(OSError):
                    files.append(UsedFile(Kind.DATA, own_name, whole, self._sha256_of(Path(whole))))
            # A bare word or a bare slash is a folder only by chance.
            elif os.sep in name and name.strip(f".{os.sep}") and os.path.isdir(path):
                files.append(UsedFile(Kind.FOLDER, own_name, whole))
        return files


def without_mere_mentions(files: list[UsedFile], others: Iterable[UsedFile]) -> list[UsedFile]:
    """Less the R files that code names, as far as `others` has them with their texts."""
    known = {file.path for file in others if file.main}
    return [file for file in files if not (file.is_in_code and file.path in known)]


def _code_of(part: Component) -> tuple[list[FunctionType], list[RFiles]]:
    objects = [held.value for held in part.held]
    objects += [locate(name) for name in part.targets if name.startswith("__main__.")]
    functions, r_parts = code_in(objects) if objects else ([], [])
    return functions, [r_part.r_files() for r_part in r_parts]


def _texts(values: list[Any], but: object = None) -> list[str]:
    """The texts and paths among these values, short of those in a nested entry."""
    texts = []
    for value in values:
        is_target = value is but
        value = value.value if isinstance(value, Held) else value
        if isinstance(value, str | Path) and value and not is_target:
            texts.append(os.fspath(value))
        elif isinstance(value, list | dict) and not is_entry(value):
            texts += _texts(list(value.values()) if isinstance(value, dict) else value)
    return texts


@functools.lru_cache(maxsize=64)
def _imports(module: str, source: SourceFile) -> tuple[str, ...]:
    return tuple(imports_of(parse(source), module, source))


def _packages_used_by(function: FunctionType) -> Iterator[str]:
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        module = value.__name__ if isinstance(value, ModuleType) else None
        module = module or getattr(value, "__module__", None)
        if isinstance(module, str) and not is_own(module):
            yield module.partition(".")[0]


def _is_written_in(function: FunctionType, text: str) -> bool:
    """A session keeps the functions that it loaded, whatever has become of their file."""
    on_disk = source_lines.numbered(text)
    loaded = lines_of(function.__code__)
    return all(on_disk.get(number, "").strip() == line.strip() for number, line in loaded.items())


def _is_ours(path: Path) -> bool:
    return _OWN_FOLDER in path.resolve().parents
