"""Hashes of a live object and all that it uses: helpers, globals, closure values and defaults.

They are equal in every session that defines the same things. The user's own code counts by its
bytecode, a library's by its name, and data by its content.
"""

import ast
import copyreg
import hashlib
import importlib.util
import inspect
import logging
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from sievelab.cube.provenance import PYTHON
from sievelab.study.components import bytecode
from sievelab.study.components.fingerprint import Uses, source_hash, uses_of, warn_of_untracked
from sievelab.study.components.helpers import HelperSearch
from sievelab.study.components.loads import LOADERS, Reading
from sievelab.study.components.packing import CACHED_FUNCTION, is_own, which_global_generator
from sievelab.study.components.sources import SourceFile, Sources, is_installed, sources_in
from sievelab.study.components.versions import Mentions
from sievelab.study.config.held import Reach

logger = logging.getLogger(__name__)

ITSELF = ""
_SINGLE = (type(None), bool, int, float, complex, str, range, type(...), type(NotImplemented))
# Python and its libraries add these to a class or a function, some only once it is used.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__qualname__", "__slotnames__"),
    *("__firstlineno__", "__annotations__", "__annotate_func__", "__annotations_cache__"),
    *("__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "_abc_impl"),
}
_REACHES_ANYTHING = {"getattr", "vars", "__dict__"}


@dataclass(frozen=True)
class FullReach(Reach):
    """With the helpers and built-ins that the object uses. An older cube's pickle lacks these."""

    uses: Uses = field(default_factory=Uses)


def reach_of(value: Any) -> FullReach:
    """The hashes for an object, with the user's files that it imports when it is called."""
    walk = _Walk()
    walk.note(ITSELF, value)
    walk.note_module_members()
    hashes = {name: _digest(found) for name, found in walk.named.items()}
    if walk.functions:
        hashes[PYTHON] = f"{sys.version_info.major}.{sys.version_info.minor}"
    search, names = HelperSearch(Path(), walk.sources), []
    for function in walk.functions:
        names += loaded_by(function, search)
    sources = search.finish()
    in_files = uses_of(names, sources)
    mentions = walk.mentions | in_files.mentions | Mentions.of_names(names, walk.texts)
    return FullReach(hashes, sources, Uses(in_files.modules, mentions.trimmed()))


def joined(reaches: list[Reach]) -> dict[str, str]:
    """The hashes of several objects, by name."""
    names = sorted({name for each in reaches for name in each.hashes})
    found = {name: [x.hashes[name] for x in reaches if name in x.hashes] for name in names}
    return {name: x[0] if name == PYTHON else "-".join(x) for name, x in found.items()}


class _Walk:
    def __init__(self) -> None:
        self.named: dict[str, list[str]] = defaultdict(list)
        self.sources: Sources = {}
        self.names_used: set[str] = set()
        self.texts: set[str] = set()
        self.functions: list[FunctionType] = []
        self.mentions = Mentions()
        self._modules: dict[str, ModuleType] = {}
        self._noted: set[tuple[int, str]] = set()
        self._definitions: dict[int, tuple[Any, str]] = {}
        self._open: list[int] = []

    def note(self, name: str, value: Any) -> None:
        """Hash a value under its own name, so that a refusal can say what changed."""
        if isinstance(value, np.random.Generator | np.random.RandomState) and name != ITSELF:
            logger.warning(
                f"'{name}' is a random generator from outside the function that uses it. Its own "
                "seed is ignored, since each replicate seeds it afresh. Take an argument rng."
            )
        self.named[name].append(self.hash(value))

    def note_module_members(self) -> None:
        """Of the user's modules, the members that any code so far has named."""
        while found := [
            (module, name)
            for module in self._modules.values()
            for name in sorted(vars(module))
            if not name.startswith("__")
            and (name in self.names_used or self.names_used & _REACHES_ANYTHING)
            and (id(vars(module)), name) not in self._noted
        ]:
            for module, name in found:
                self._note_global(vars(module), name)

    def hash(self, value: Any) -> str:
        if type(value) is str and value.isidentifier():
            self.texts.add(value)
        if type(value) in _SINGLE:
            return repr(value)
        if id(value) in self._definitions:
            return self._definitions[id(value)][1]
        if id(value) in self._open:
            return f"cycle {self._open[::-1].index(id(value))}"
        is_definition = isinstance(value, FunctionType | type)
        if is_definition:
            self._definitions[id(value)] = (value, value.__name__)
        self._open.append(id(value))
        digest = _digest([type(value).__name__, *self._describe(value)])
        self._open.pop()
        if is_definition:
            self._definitions[id(value)] = (value, digest)
        return digest

    def _describe(self, value: Any) -> Iterator[Any]:
        if isinstance(value, ModuleType | FunctionType | type):
            self.mentions |= Mentions.of_object(value)
        if library := which_global_generator(value):
            yield library
        elif isinstance(value, ModuleType):
            if is_own(value.__name__):
                self._modules[value.__name__] = value
            yield value.__name__
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, bytes | bytearray):
            yield hashlib.sha256(value).hexdigest()
        elif type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            yield from (value.dtype.descr, value.shape, self.hash(value.tobytes()))
        elif type(value) in (set, frozenset):
            yield sorted(map(self.hash, sorted(value, key=repr)))
        elif type(value) in (list, tuple):
            yield from map(self.hash, value)
        else:
            yield from map(self.hash, _contents(value))

    def _function(self, function: FunctionType) -> Iterator[Any]:
        code, space = function.__code__, function.__globals__
        if is_own(space.get("__name__")):
            self.functions.append(function)
            self.texts.update(bytecode.words_in(code))
            self.names_used.update(x for each in bytecode.with_inner(code) for x in each.co_names)
            yield bytecode.steps_of(code)
            # An annotation decides whether a level of 4 arrives as 4 or as 4.0.
            yield [k for k, x in function.__annotations__.items() if x in (float, "float")]
            names = bytecode.globals_read(code)
            for name in sorted(space) if {"globals", "eval"}.intersection(names) else names:
                if name in space and not name.startswith("__"):
                    self._note_global(space, name)
            for dotted in bytecode.imports_made(code):
                self._note_import(dotted, space.get("__package__"))
        else:
            yield from (space.get("__name__"), code.co_qualname)
            if _is_importable(function) and not is_own(function.__module__):
                return
        yield self.hash([function.__defaults__, function.__kwdefaults__, _members(function)])
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                self.note(name, cell.cell_contents)

    def _class(self, kind: type) -> Iterator[Any]:
        if is_own(kind.__module__):
            yield self.hash([kind.__name__, kind.__bases__, _members(kind)])
        else:
            yield from (str(kind.__module__).partition(".")[0], kind.__qualname__)

    def _note_global(self, space: dict[str, Any], name: str) -> None:
        if (id(space), name) not in self._noted:
            self._noted.add((id(space), name))
            self.note(name, space[name])

    def _note_import(self, dotted: str, package: str | None) -> None:
        try:
            dotted = importlib.util.resolve_name(dotted, package)
            top = dotted.partition(".")[0]
            spec = importlib.util.find_spec(top)
        except (ImportError, ValueError):
            return
        if spec is None or top in (*sys.stdlib_module_names, "sievelab"):
            return
        place = next(iter(spec.submodule_search_locations or [spec.origin or ""]))
        if not is_installed(place) and (sources := sources_in(Path(place).parent, [dotted])):
            self.sources |= sources
            self.named[dotted].append(source_hash(dotted, sources))


def loaded_by(function: FunctionType, search: HelperSearch) -> list[str]:
    """The names that a function imports or loads when it is called, each followed by `search`."""
    code, space, names = function.__code__, function.__globals__, []
    for dotted in bytecode.imports_made(code):
        with suppress(ImportError):
            names.append(importlib.util.resolve_name(dotted, space.get("__package__")))
    used = {name for inner in bytecode.with_inner(code) for name in inner.co_names}
    folders = []
    if used & {*LOADERS, "path", "addsitedir"}:
        try:
            source = SourceFile(code.co_filename, "".join(inspect.findsource(code)[0]))
            tree = ast.parse(source.text)
        except (OSError, SyntaxError):  # Code that was typed in has only its constants to show.
            words = list(bytecode.words_in(code))
            names += words if used & LOADERS else []
            folders = [Path(word) for word in words] if {"sys", "path"} <= used else []
        else:
            around = [top for top in tree.body if (top.end_lineno or 0) >= code.co_firstlineno][:1]
            source = search.scan(space["__name__"], source, Reading(tree, space), around)
            names += [name for _, name in source.loads]
            warn_of_untracked(source)
    for name in names:
        search.follow(name, folders)
    return names


def _contents(value: Any) -> list[Any]:
    """What an object is made of; for most, what a pickle of it would hold."""
    if type(value) in (dict, MappingProxyType):
        return [*value.items()]
    if isinstance(value, CACHED_FUNCTION | staticmethod | classmethod):
        return [value.__wrapped__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    package = str(type(value).__module__).partition(".")[0]  # Cython's can be a descriptor.
    if package == "numba" and hasattr(value, "py_func"):
        return [value.py_func, getattr(value, "targetoptions", None)]
    if package == "pandas" and hasattr(value, "columns"):  # its blocks vary with its history
        return [value.index, value.columns, [column.array for _, column in value.items()]]
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # a lock or an open file, which has no content to compare
        return [type(value)]
    if isinstance(reduced, str):
        return [reduced, getattr(value, "__wrapped__", None)]
    return [list(each) if isinstance(each, Iterator) else each for each in reduced]


def _members(definition: Any) -> Mapping[str, Any]:
    return {k: x for k, x in sorted(vars(definition).items()) if k not in _BOOKKEEPING}


def _is_importable(function: FunctionType) -> bool:
    found = sys.modules.get(function.__module__)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
