"""Compile kernels with numba, once a machine.

Compiled code is kept in a user cache folder under a hash of the source that it came from. So an
edit to a callee's file invalidates its callers, copies of the package share one cache, and a
read-only install works. Processes that start together take turns on a file lock.
"""

import atexit
import functools
import hashlib
import importlib
import inspect
import os
import pkgutil
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from llvmlite.binding import Linkage
from numba.core import caching, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from sievelab.numerics.clock import clock_stopped

F = TypeVar("F", bound=Callable[..., Any])

_NUMERICS = Path(__file__).parent
_IMPORT = re.compile(rb"^from sievelab\.numerics\.(\w+) import", re.MULTILINE)
_WARM_UPS: list[Callable[[], object]] = []


def kernel(function: F) -> F:
    """Compile on first use, without the GIL. Sums may be reordered; NaN and infinity are kept."""
    return _compile(function)


def step(function: F) -> F:
    """A `kernel` that neither allocates nor returns an array, and so counts no references."""
    return _compile(function, _nrt=False)


def warm_up(function: F) -> F:
    """Register a function of no arguments that calls a module's kernels on tiny data."""
    _WARM_UPS.append(function)
    return function


def compile_kernels() -> None:
    """Load every kernel from the cache, compiling those that are not there yet."""
    for module in pkgutil.iter_modules([str(_NUMERICS)]):
        importlib.import_module(f"sievelab.numerics.{module.name}")
    for function in _WARM_UPS:
        function()


def kernel_array(values: Any, dtype: Any = np.float64) -> Any:
    """A writable C-ordered array, copied only if need be: any other kind is compiled anew."""
    array = np.ascontiguousarray(values, dtype=dtype)
    return array if array.flags.writeable else array.copy()


@functools.cache
def cache_folder() -> Path:
    """The first writable of NUMBA_CACHE_DIR, the user's cache and a private temporary folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), user_cache):
        if parent and not parent.startswith("~") and _is_writable(Path(parent, "sievelab")):
            return Path(parent, "sievelab").absolute()
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"sievelab-{os.getuid()}")
        # The cache holds code, so a folder that someone else could fill is of no use.
        if _is_writable(folder) and _is_private(folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="sievelab-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _is_private(folder: Path) -> bool:
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o077


@functools.cache
def _source_hash(file: Path) -> str:
    """Hash a file together with the numerics modules that it imports from, at any depth."""
    source = file.read_bytes()
    imported = {_NUMERICS / f"{name.decode()}.py" for name in _IMPORT.findall(source)}
    versions = [numba.__version__, np.__version__, sys.implementation.cache_tag]
    context = [_source_hash(other) for other in sorted(imported - {file})] + versions
    return hashlib.sha256(source + repr(context).encode()).hexdigest()[:20]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._py_file = inspect.getfile(function)
        self._function = function

    def get_cache_path(self) -> str:
        return str(cache_folder() / f"{self._function.__module__}-{self.get_source_stamp()}")

    def get_source_stamp(self) -> str:
        return _source_hash(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any, has_wrapper: bool) -> None:
        super().__init__(function)
        self._has_wrapper = has_wrapper

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), self._has_wrapper

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs a later compilation, not this result.
            super().save_overload(sig, data)


@functools.cache
def _folder_lock(folder: str) -> FileLock:
    return FileLock(Path(folder, "lock"))


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options.update(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})
    options.update(nopython=True, no_cfunc_wrapper=True)
    return cast(F, _Kernel(function, options))


class _PrivateCallees(compiler.Compiler):
    """Makes a kernel use its own copies of what it calls.

    Each caller optimises a callee anew, and may order its sums differently. Left alone, numba
    runs whichever copy was loaded first, so the last bits would depend on the process's history.
    """

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        library.enable_object_caching()
        optimize = library._optimize_final_module

        def make_private_then_optimize() -> None:
            for callee in library._final_module.functions:
                if callee.linkage == Linkage.linkonce_odr and callee.name.startswith("_ZN"):
                    callee.linkage = Linkage.internal
            optimize()

        library._optimize_final_module = make_private_then_optimize
        self.state.library = library
        return super().compile_extra(func)


class _Cached(CPUDispatcher):
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        has_wrapper = not options.get("no_cpython_wrapper")
        pipeline = _PrivateCallees if has_wrapper else compiler.Compiler
        super().__init__(function, targetoptions=options, pipeline_class=pipeline)
        self._cache = _Cache(function, has_wrapper)

    def compile(self, sig: Any) -> Any:
        # Locks are taken in the order of the modules' imports, which has no cycle.
        with clock_stopped(), global_compiler_lock, ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # Some file systems have no locks.
                os.makedirs(self._cache.cache_path, exist_ok=True)
                stack.enter_context(_folder_lock(self._cache.cache_path))
            return super().compile(sig)


class _Kernel(_Cached):
    """Other kernels call a twin that has no Python wrapper, the slowest part to compile."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._twin = _Cached(function, {**options, "no_cpython_wrapper": True})
        super().__init__(function, options)

    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    def __reduce__(self) -> Any:
        # By name, as a function is, so that the copy finds the cache too.
        return self.py_func.__qualname__
