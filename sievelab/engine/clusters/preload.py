"""What the process of `head_start` does before it forks any worker. Importing this does it."""

import gc
import importlib
import json
import os
import pkgutil
import signal

from sievelab.core.runtime.garbage import collection_paused
from sievelab.engine.clusters.head_start import TO_RESTORE, WARM_UP, set_environment

# The last is for a study's own files: nearly every part of SciPy imports it.
_MODULES = ("sievelab.engine.clusters.local", "sievelab.engine.worker", "scipy.special")


def _prepare() -> None:
    warm_up = os.environ[WARM_UP]
    set_environment(json.loads(os.environ.pop(TO_RESTORE)))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    with collection_paused():
        for name in _MODULES:
            importlib.import_module(name)
        if warm_up:
            pkgutil.resolve_name(warm_up)()
    gc.freeze()  # A collection would write to each object, and so copy the shared pages.


if TO_RESTORE in os.environ:
    _prepare()
