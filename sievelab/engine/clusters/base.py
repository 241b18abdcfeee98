"""What the driver needs from any kind of cluster."""

import logging
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from sievelab.engine.clusters.inline import Inline
from sievelab.study.components.targets import build

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"

# For clusters that sievelab starts. A task that kills workers goes to the sandbox soon; workers
# hold a few tasks each, since replicates can be shorter than a round trip to the scheduler.
DASK_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.worker-saturation": 4,
    # By default Dask remembers 100,000 tasks and 1,000 batches of messages, in hundreds of MB.
    "distributed.admin.low-level-log-length": 10,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 2000,
    # At their defaults, Dask's self-checks take a few percent of a core in every process.
    "distributed.worker.profile.interval": "250ms",
    "distributed.admin.tick.interval": "250ms",
    "distributed.admin.system-monitor.interval": "2s",
}


@dataclass(frozen=True)
class Connection:
    """A client, and what its kind of cluster can tell about missing workers.

    Attributes
    ----------
    wait : seconds without any worker after which the run gives up
    explain : why there are no workers, in the cluster's own words
    adapt : told every second whether there are workers and how many tasks remain; may raise
    may_differ : whether the scheduler and the present workers may run other code than the driver
    is_queued : whether workers merely wait their turn, which does not count towards `wait`
    count_queued : given how many workers run, how many more are asked for and have not started
    """

    client: "Client"
    wait: float = 600
    explain: Callable[[], str] = lambda: "Start workers that connect to the scheduler."
    adapt: Callable[[bool, int], None] = lambda has_workers, remaining: None
    may_differ: bool = True
    is_queued: Callable[[], bool] = lambda: False
    count_queued: Callable[[int], int] = lambda running: 0


class Cluster(Protocol):
    """A cluster's checked settings."""

    def connect(self) -> AbstractContextManager[Connection]:
        """Start or reach the cluster; leaving the block releases all that was started."""


@contextmanager
def lost_links_unlogged() -> Iterator[None]:
    """Drop Dask's tracebacks about a cut connection, which the run explains in its own words.

    Whether there is one depends on what the client was doing: sending, or trying to reconnect.
    """

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], OSError | CancelledError))

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]
    for logger in loggers:
        logger.addFilter(is_news)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_news)


def make_cluster(section: dict[str, Any]) -> Cluster | Inline:
    """Check the `cluster` section of a config. Starts nothing."""
    cluster: Cluster | Inline = build({k: v for k, v in section.items() if k != "description"})
    return cluster
