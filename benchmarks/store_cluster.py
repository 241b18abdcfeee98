"""A Dask cluster of many one-thread workers on loopback, until standard input is closed.

    python -P store_cluster.py WORKERS FOLDER

It prints the scheduler's address once all have joined. Each worker needs a process, because
threads take turns at a plug-in, even one that sleeps. They are forked after the imports, so that
they start at once and share most of their memory.
"""

import asyncio
import gc
import importlib
import multiprocessing
import sys
from typing import Any

import dask
from distributed import Client, Scheduler, Worker

from sievelab.engine.worker import code_version

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
WORKERS_NEED = ("sievelab.designs.blocks", "sievelab.metrics.selection")
# Dask's self-checks in a hundred processes would fill the cores that the driver needs.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "60s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def serve(kind: Any, **options: Any) -> None:
    async def until_closed() -> None:
        async with kind(**LOOPBACK, **options) as server:
            await server.finished()

    asyncio.run(until_closed())


def main(workers: int, folder: str) -> None:
    dask.config.set(QUIET | {"temporary-directory": folder})
    for module in WORKERS_NEED:
        importlib.import_module(module)
    code_version()
    gc.freeze()  # a collection would copy the shared pages
    meeting = {"scheduler_file": f"{folder}/scheduler.json"}
    servers = [(Scheduler, {"port": 0})] + [(Worker, {"nthreads": 1, "memory_limit": 0})] * workers
    fork = multiprocessing.get_context("fork")
    try:
        for kind, options in servers:
            fork.Process(target=serve, args=[kind], kwargs=meeting | options).start()
        with Client(**meeting, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
            print(client.scheduler.address, flush=True)
        sys.stdin.read()
    finally:
        for process in fork.active_children():
            process.kill()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
