"""A process that imports the workers' libraries while the driver imports its own.

Local workers are then forked from it, ready at once, and share its memory. It is Python's fork
server, which has no threads and none of the driver's state. Other systems than Linux cannot fork
safely, so there each worker starts afresh. This module must stay quick to import.
"""

import json
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing import forkserver
from typing import Any

# The variables that were changed only to start the server, with their earlier values, as JSON.
TO_RESTORE = "SIEVELAB_TO_RESTORE"
# The function that the server calls before it forks, as "module:name".
WARM_UP = "SIEVELAB_WARM_UP"
# Dask gives these to the processes that it starts itself. They are read at start-up.
_AS_DASK_WOULD = {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_HASH_SEED = "6640"

start_method: ContextVar[str] = ContextVar("start_method", default="spawn")


@contextmanager
def head_start(warm_up: Callable[[], None] | None = None) -> Iterator[None]:
    """Within the block, `start_method` says how to start a worker.

    `warm_up`, a module's function, loads what workers are likely to need beside the engine.
    """
    server: Any = forkserver._forkserver  # type: ignore[attr-defined]
    if sys.platform != "linux" or server._forkserver_pid is not None:
        yield
        return
    server_only = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "PYTHONSAFEPATH": "1",
        WARM_UP: f"{warm_up.__module__}:{warm_up.__name__}" if warm_up else "",
    }
    changes: dict[str, str | None] = {"PYTHONHASHSEED": os.getenv("PYTHONHASHSEED", _HASH_SEED)}
    changes |= _AS_DASK_WOULD | server_only
    changes[TO_RESTORE] = json.dumps({name: os.getenv(name) for name in server_only})
    before, modules = {name: os.getenv(name) for name in changes}, server._preload_modules
    server.set_forkserver_preload(["sievelab.engine.clusters.preload"])
    # Ctrl-C is the driver's to handle. The server inherits this mask.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        set_environment(changes)
        server.ensure_running()
    finally:
        set_environment(before)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    token = start_method.set("forkserver")
    try:
        yield
    finally:
        start_method.reset(token)
        _end(server)
        server.set_forkserver_preload(modules)


def _end(server: Any) -> None:
    """A later run starts its own, with the environment and streams of that time."""
    if server._forkserver_pid is not None:
        with suppress(OSError):
            os.kill(server._forkserver_pid, signal.SIGKILL)  # It may still be importing.
            server._stop()


def set_environment(values: dict[str, str | None]) -> None:
    """Set variables, and remove those whose value is None."""
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
