"""Pickling the user's own code by value, since a worker or a later session cannot import it."""

import functools
import io
import os
import pickle
import random
import sys
from collections.abc import Collection
from contextlib import ExitStack, suppress
from types import CodeType, FunctionType, ModuleType
from typing import IO, Any

import cloudpickle
import numpy as np

from sievelab.core.errors import InputError
from sievelab.core.runtime.source_lines import Lines, is_loaded, remember, showing
from sievelab.study.components.plugins import is_helper
from sievelab.study.components.sources import is_installed, lines_of

CACHED_FUNCTION = type(functools.cache(len))
_OF_THE_IMPORT = ("__builtins__", "__loader__", "__spec__")


def is_own(module_name: object) -> bool:
    """Whether a module is the user's: a script, a notebook, or a file that is not installed."""
    package = str(module_name).partition(".")[0]
    if package == "__main__":
        return True
    if package == "sievelab" or package in sys.stdlib_module_names:
        return False
    if (module := sys.modules.get(str(module_name))) is None:
        return package not in sys.modules or is_own(package)
    file = getattr(module, "__file__", None)
    if file and not file.endswith(".py"):
        return False
    places = [file] if file else list(getattr(module, "__path__", ()))
    return bool(places) and not any(map(is_installed, places))


def global_generator(library: str) -> Any:
    """The generator behind `np.random.normal` or `random.random`, which each replicate seeds."""
    return {"numpy": np.random.normal, "random": random.seed}[library].__self__  # type: ignore[attr-defined]


def which_global_generator(value: Any) -> str | None:
    """The library whose global generator this is, if any."""
    return next((each for each in ("numpy", "random") if value is global_generator(each)), None)


def pack(value: Any, importable: Collection[str] | None = ()) -> bytes:
    """A pickle with the user's modules by value, but for the `importable` ones (None for all)."""
    buffer = io.BytesIO()
    try:
        with ExitStack() as registered:
            _Pickler(buffer, importable, registered).dump(value)
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to the workers: {error}. A design or method must not "
            "keep an open file, a lock or the like; open it in draw() or fit()."
        ) from error
    return buffer.getvalue()


def unpack(pickled: bytes) -> Any:
    """Load a pickle that a cube holds. An older one has its code without the lines."""
    return _Unpickler(io.BytesIO(pickled)).load()


def functions_in(value: Any) -> list[FunctionType]:
    """The user's functions that a pickle of the value would hold."""
    return code_in(value)[0]


def code_in(value: Any) -> tuple[list[FunctionType], list[Any]]:
    """`functions_in`, and the objects there that have read R files."""
    with open(os.devnull, "wb") as nowhere, ExitStack() as registered:
        pickler = _Pickler(nowhere, (), registered)
        with suppress(Exception):  # `pack` says so, if it matters
            pickler.dump(value)
    return pickler.functions, pickler.in_r


class _Pickler(cloudpickle.Pickler):
    def __init__(
        self, file: IO[bytes], importable: Collection[str] | None, registered: ExitStack
    ) -> None:
        super().__init__(file)
        self.importable, self.registered = importable, registered
        self.functions: list[FunctionType] = []
        self.in_r: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if hasattr(type(value), "r_files"):
            self.in_r.append(value)
        if library := which_global_generator(value):
            return global_generator, (library,)  # a copy would never be seeded
        if isinstance(value, CodeType) and not is_installed(value.co_filename):
            _, fields = self.dispatch_table[CodeType](value)  # without the file's name
            return _code, (fields, value.co_filename, lines_of(value))
        if isinstance(value, ModuleType) and self._goes_by_value(value.__name__):
            members = {k: x for k, x in vars(value).items() if k not in _OF_THE_IMPORT}
            return ModuleType, (value.__name__,), members
        if isinstance(value, CACHED_FUNCTION) and self._goes_by_value(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, FunctionType | type) and self._goes_by_value(name := value.__module__):
            if isinstance(value, FunctionType):
                self.functions.append(value)
            module = sys.modules.get(name)
            if module and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self.registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(value)

    def _goes_by_value(self, module: str) -> bool:
        if self.importable is None:
            return module == "__main__"
        # A script may have set a helper's variables, which importing it again would lose.
        return (module not in self.importable or is_helper(module)) and is_own(module)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if module.startswith("cloudpickle") and name == "_builtin_type":
            return lambda kind: _older_code if kind == "CodeType" else found(kind)
        return found


def _older_code(*fields: Any) -> CodeType:
    """An older cloudpickle kept the file's name, and that file may have changed."""
    code = CodeType(*fields)
    return _code(fields, code.co_filename, lines_of(code))


# Stored pickles name the functions below.
def _code(fields: tuple[Any, ...], file: str, lines: Lines) -> CodeType:
    code = CodeType(*fields).replace(co_filename=file)
    if is_loaded(file):  # The session may yet reload that file, so it is not pinned.
        remember(code, lines)
        return code
    return showing(code, lines)


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)
