"""Workers that Dask has paused for memory. They hold no results to drop, so they stay paused."""

import asyncio
import logging
import time

from distributed import Client

from sievelab.core.errors import RunError
from sievelab.engine.survey import Survey

logger = logging.getLogger(__name__)
_SECONDS_TO_RECOVER = 5.0
_MOST_IDLE_RESTARTS = 3
_ADVICE = (
    "Give the workers a higher memory limit, or look for a design or method that keeps memory "
    "from one call to the next."
)


class Pauses:
    """Restarts such workers. It stops the run where that cannot be done, or does not help."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._since: dict[str, float] = {}
        self._restarted: set[str] = set()
        self._progress, self._idle_restarts, self._has_said = 0.0, 0, False

    def mend(self, survey: Survey, progress: float) -> None:
        """Act on a survey. `progress` is any number that grows with the work done."""
        now = time.monotonic()
        self._since = {address: self._since.get(address, now) for address, *_ in survey.paused}
        if progress > self._progress:
            self._progress, self._idle_restarts = progress, 0
        for address, has_nanny, tasks in survey.paused:
            if now - self._since[address] < _SECONDS_TO_RECOVER or address in self._restarted:
                continue
            if has_nanny and self._idle_restarts < _MOST_IDLE_RESTARTS * survey.workers:
                self._restart(address)
            elif tasks or len(survey.paused) == survey.workers:
                why = "restarts have not helped" if has_nanny else "it has no nanny to restart it"
                raise RunError(
                    f"Dask has paused the worker {address} for memory, and {why}. {_ADVICE} "
                    "Finished work is saved: run the same command to resume."
                )

    def _restart(self, address: str) -> None:
        if not self._has_said:
            self._has_said = True
            logger.warning(
                f"Dask has paused the worker {address} for memory. It is restarted, as any other "
                f"will be. {_ADVICE}"
            )
        self._restarted.add(address)
        self._idle_restarts += 1
        asyncio.run_coroutine_threadsafe(
            self._until_restarted(address),
            self._client.loop.asyncio_loop,  # type: ignore[union-attr]
        )

    async def _until_restarted(self, address: str) -> None:
        try:
            await self._client.restart_workers([address], timeout=60, raise_for_error=False)
        finally:
            self._restarted.discard(address)  # If it is still paused, the next survey tries again.
