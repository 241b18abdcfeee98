"""Finding the objects that a part could change: its arguments, attributes, globals and so on.

The user's own code is followed into all that it names. A library's code is not, and a library's
object only if it is known to hold plain data: a logger, a connection or a compiled function has
a life of its own, which must not be rolled back.
"""

import argparse
import functools
import importlib.util
import sys
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from types import (
    CellType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from sievelab.study.components import bytecode
from sievelab.study.components.packing import is_own
from sievelab.study.components.sources import is_installed

IMMUTABLE = frozenset({type(None), bool, int, float, complex, str, bytes, range, np.float64})
_PACKAGES_OF_PLAIN_DATA = ("sievelab", "sklearn", "scipy", "xarray", "networkx")
_READS_ANY_GLOBAL = {"globals", "eval", "exec"}
# From Python 3.14. A dataclass with slots leads by these to the dict of the class that it replaced,
# which the garbage collector empties at any moment.
_ANNOTATORS = ("__annotate__", "__annotate_func__")


def members_of(value: Any) -> Iterable[Any]:
    """What a container, a function, a class or a module refers to, attributes aside."""
    if isinstance(value, dict):
        return value.values()
    if isinstance(value, list | tuple | set | frozenset | deque):
        return value
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, FunctionType):
        return _used_by(value)
    if isinstance(value, MethodType):
        return value.__self__, value.__func__
    if isinstance(value, CellType):
        with suppress(ValueError):  # the variable has no value yet
            return [value.cell_contents]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, type) and is_own_class(value):
        return [*value.__bases__, *_public(vars(value))]
    if isinstance(value, ModuleType) and _is_own_module(value):
        return _public(vars(value))
    return ()


def namespace_of(value: Any) -> dict[str, Any] | None:
    """The globals of the user's own function or module."""
    if isinstance(value, FunctionType) and _is_own_function(value):
        return value.__globals__
    if isinstance(value, ModuleType) and _is_own_module(value):
        return vars(value)
    return None


def imports_only_libraries(function: FunctionType) -> bool:
    """Whether no import in this function can ever lead to a module of the user's."""
    for dotted in _names_in(function.__code__)[1]:
        package = dotted.partition(".")[0]
        if package not in sys.modules or is_own(package):
            return False
    return True


@functools.lru_cache(maxsize=1024)
def is_own_class(kind: type) -> bool:
    """Whether the user wrote this class."""
    return is_own(kind.__module__)


@functools.lru_cache(maxsize=1024)
def is_compiled(kind: type) -> bool:
    """Whether such an object is a function or a class of numba's."""
    return any(_package_of(base) == "numba" for base in kind.__mro__)


@functools.lru_cache(maxsize=1024)
def has_plain_attributes(kind: Any) -> bool:
    """Whether the attributes of such an object are data, which can be put back."""
    if issubclass(kind, type | ISpawnableSeedSequence) or is_compiled(kind):
        return False
    return (
        is_own_class(kind)
        or is_dataclass(kind)
        or kind in (SimpleNamespace, argparse.Namespace)
        or any(hasattr(kind, name) for name in ("draw", "fit"))
        or _package_of(kind) in _PACKAGES_OF_PLAIN_DATA
    )


@functools.lru_cache(maxsize=1024)
def slots_of(kind: type) -> list[MemberDescriptorType]:
    """The attributes that such an object keeps outside its `__dict__`."""
    declaring = [vars(base) for base in kind.__mro__ if "__slots__" in vars(base)]
    members = [member for space in declaring for member in space.values()]
    return [member for member in members if isinstance(member, MemberDescriptorType)]


def _package_of(kind: type) -> str:
    return str(kind.__module__).partition(".")[0]


def _used_by(function: FunctionType) -> list[Any]:
    if not _is_own_function(function):
        # A library's decorator may stand around the user's function.
        return [getattr(function, "__wrapped__", None)]
    space = function.__globals__
    names, imports = _names_in(function.__code__)
    used: list[Any] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    used += function.__closure__ or ()
    used += _public(space) if names is None else [space[name] for name in names if name in space]
    for dotted in imports:
        used += _own_modules(dotted, space.get("__package__"))
    return used


@functools.lru_cache(maxsize=1024)
def _names_in(code: CodeType) -> tuple[list[str] | None, list[str]]:
    """The globals that the code reads, or None for any; and what it imports."""
    names, imports = bytecode.globals_read(code), [*bytecode.imports_made(code)]
    for inner in bytecode.with_inner(code):
        if "import_module" in inner.co_names:
            imports += [constant for constant in inner.co_consts if isinstance(constant, str)]
    return None if _READS_ANY_GLOBAL.intersection(names) else names, imports


def _own_modules(dotted: str, package: str | None) -> list[ModuleType]:
    """The user's modules along a name. They are imported now, to be seen before any change."""
    modules: list[ModuleType] = []
    with suppress(Exception):  # the part meets the same fault itself, if it gets that far
        name = ""
        for word in importlib.util.resolve_name(dotted, package).split("."):
            name = f"{name}.{word}" if name else word
            module = sys.modules.get(name)
            if module is None:
                if modules and not hasattr(modules[-1], "__path__"):
                    break
                spec = importlib.util.find_spec(name)
                if spec is None or not _is_own_file(name, spec.origin):
                    break
                module = importlib.import_module(name)
            if not _is_own_module(module):
                break
            modules.append(module)
    return modules


def _is_own_file(name: str, path: str | None) -> bool:
    is_standard = name.partition(".")[0] in sys.stdlib_module_names
    return not is_standard and not (path and is_installed(path))


def _public(space: Any) -> list[Any]:
    """The members, but for those that Python or a library keeps under a special name."""
    return [
        member
        for name, member in space.items()
        if not name.startswith("__") or (type(member) is FunctionType and name not in _ANNOTATORS)
    ]


def _is_own_function(function: FunctionType) -> bool:
    space = function.__globals__
    return _is_own_name(space.get("__name__"), space.get("__file__"))


def _is_own_module(module: ModuleType) -> bool:
    return _is_own_name(module.__name__, vars(module).get("__file__"))


@functools.lru_cache(maxsize=1024)
def _is_own_name(name: str | None, file: str | None) -> bool:
    """`file` is part of the key, since the next study may have another module of this name."""
    return is_own(name)
