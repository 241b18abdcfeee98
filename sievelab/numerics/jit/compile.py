"""Compile kernels with numba, once a machine.

Compiled code is kept in a user cache folder under a hash of all the source of `numerics`. So an
edit to a callee's file invalidates its callers, copies of the package share one cache, and a
read-only install works. Processes that start together take turns on a file lock; where
there is none, each compiles for itself.
"""

import atexit
import functools
import hashlib
import importlib
import inspect
import os
import pkgutil
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import Timeout
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from sievelab.core.runtime.clock import clock_stopped, untimed_preparation
from sievelab.core.runtime.file_lock import file_lock
from sievelab.core.runtime.garbage import collection_paused
from sievelab.numerics.jit.linking import WholeProgram

F = TypeVar("F", bound=Callable[..., Any])

_NUMERICS = Path(__file__).parents[1]
_WARM_UPS: list[Callable[[], object]] = []
_MEANWHILE: list[Callable[[], object]] = []
# Loading a kernel takes less than this, so a longer wait is for a compilation.
_SECONDS_TO_LOAD = 0.25


def kernel(function: F) -> F:
    """Compile on first use, without the GIL. Sums may be reordered; NaN and infinity are kept."""
    return _compile(function)


def step(function: F) -> F:
    """A `kernel` that neither allocates nor returns an array, and so counts no references."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """Plain Python that kernels may call too. It is compiled only as a part of those."""
    return register_jitable(function)


def warm_up(function: F) -> F:
    """Register a function of no arguments that calls a module's kernels on tiny data."""
    _WARM_UPS.append(function)
    return function


def compile_kernels() -> None:
    """Load every kernel from the cache, compiling those that are not there yet."""
    _warm_up_all(unless_unused=())


@untimed_preparation
def _compile_before_time_limits() -> None:
    """The solver for other families is left out, unless a part of the study has imported it."""
    _warm_up_all(unless_unused=("sievelab.numerics.glm.",))


def _warm_up_all(unless_unused: tuple[str, ...]) -> None:
    for module in pkgutil.walk_packages([str(_NUMERICS)], "sievelab.numerics."):
        if not module.name.startswith(unless_unused):
            importlib.import_module(module.name)
    for function in _WARM_UPS:
        function()


def compile_meanwhile(modules: Collection[str]) -> None:
    """Compile these modules' kernels, if this process would else wait for another to compile."""
    for function in _WARM_UPS:
        if function.__module__ in modules and function not in _MEANWHILE:
            _MEANWHILE.append(function)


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
    """Hash a kernel's own file, and every module that it could call into."""
    versions = [numba.__version__, np.__version__, sys.implementation.cache_tag]
    sources = [path.read_bytes() for path in (file, *sorted(_NUMERICS.rglob("*.py")))]
    return hashlib.sha256(b"\0".join([*sources, repr(versions).encode()])).hexdigest()[:20]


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


class _LabelledFiles(caching.IndexDataCacheFile):
    """Stores each piece of code with its key.

    Without a lock that all nodes see, two processes can give one file name to code for different
    signatures or processors, and the index then points at the wrong code.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == key else None


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any, has_wrapper: bool) -> None:
        super().__init__(function)
        self._has_wrapper = has_wrapper
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), self._has_wrapper

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs a later compilation, not this result.
            super().save_overload(sig, data)


@functools.cache
def _folder_lock(folder: str) -> AbstractContextManager[Any]:
    return file_lock(Path(folder, "lock"))


def _is_being_compiled(folder: str) -> bool:
    try:
        with file_lock(Path(folder, "lock"), timeout=_SECONDS_TO_LOAD):
            return False
    except Timeout:
        return True


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options.update(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})
    options.update(nopython=True, no_cfunc_wrapper=True)
    return cast(F, _Kernel(function, options))


class _Cached(CPUDispatcher):
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=WholeProgram)
        self._cache = _Cache(function, not options.get("no_cpython_wrapper"))

    def compile(self, sig: Any) -> Any:
        # Locks are taken in the order of the modules' imports, which has no cycle.
        with clock_stopped(), global_compiler_lock, collection_paused(), ExitStack() as stack:
            with suppress(OSError):  # The lock only saves work.
                os.makedirs(self._cache.cache_path, exist_ok=True)
                stack.enter_context(_folder_lock(self._cache.cache_path))
            return super().compile(sig)


class _Kernel(_Cached):
    """Other kernels call a twin that has no Python wrapper, the slowest part to compile."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._twin = _Cached(function, {**options, "no_cpython_wrapper": True})
        super().__init__(function, options)

    def compile(self, sig: Any) -> Any:
        with clock_stopped(), global_compiler_lock, suppress(OSError):
            while _MEANWHILE and _is_being_compiled(self._cache.cache_path):
                _MEANWHILE.pop()()
        return super().compile(sig)

    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    def __reduce__(self) -> Any:
        # By name, as a function is, so that the copy finds the cache too.
        return self.py_func.__qualname__
