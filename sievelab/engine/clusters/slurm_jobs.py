"""Keeping as many Slurm jobs as the remaining work can use.

Dask's own adaptive scaling sees only workers, so it never replaces a job that ends before its
workers connect, and it cannot say why one waits. This asks squeue instead.
"""

import logging
import re
import shlex
import subprocess
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from dask_jobqueue.slurm import SLURMJob
from distributed.core import Status

from sievelab.errors import InputError, RunError

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOOKS = 5.0
_ROUNDS_WITHOUT_PROGRESS = 3
_NEVER_STARTS = re.compile(r"Partition(Config|TimeLimit|NodeLimit)|BadConstraints|Invalid|PerJob")


class QuotedJob(SLURMJob):
    """A job whose key files' paths are quoted, and whose rejection is kept rather than logged."""

    rejection: str | None = None

    def __init__(self, *args: Any, security: Any = None, **options: Any) -> None:
        files = security.get_tls_config_for_role("worker") if security else {}
        for key in files.keys() - {"ciphers"}:
            argument = [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
            options["worker_extra_args"] = [*options["worker_extra_args"], *argument]
        super().__init__(*args, **options)

    async def start(self) -> None:
        try:
            await super().start()
        except (RuntimeError, ValueError, OSError) as error:
            self.rejection = str(error).rpartition("stderr:")[2].strip()
            self.status = Status.running


class JobPool:
    """The jobs of one run, which all carry its `name`."""

    job_class: Any = QuotedJob

    def __init__(self, name: str, logs: Path, cores: int, most_jobs: int) -> None:
        self.name, self.logs, self.cores, self.most_jobs = name, logs, cores, most_jobs
        self.cluster: Any = None
        self.states: dict[str, str] = {}
        self.rejection: str | None = None
        self.trouble = ""
        self.next_look = 0.0
        self.remaining = 0
        self.submitted: set[str] = set()
        self.ended: list[str] = []
        self.ended_at_last_progress = 0
        self.had_workers = False

    def adapt(self, has_workers: bool, remaining: int) -> None:
        """Replace the jobs that have ended, and withdraw waiting ones that are no longer needed."""
        self.had_workers |= has_workers
        if time.monotonic() < self.next_look:
            return
        self.next_look = time.monotonic() + (_SECONDS_BETWEEN_LOOKS if self.states else 2)
        if (states := self._ask_squeue() if self.submitted else {}) is None:
            return
        self.states = states
        self.ended += sorted(self.submitted - set(states) - set(self.ended))
        if remaining != self.remaining:
            self.remaining, self.ended_at_last_progress = remaining, len(self.ended)
        wanted = min(self.most_jobs, -(-remaining // self.cores))
        if not has_workers:
            self._raise_if_hopeless(wanted)
        self.cluster.sync(self._scale, wanted)
        if self.rejection and not self.submitted:
            raise InputError(
                f"Slurm rejected the job: {self.rejection}\nChange the cluster.* keys."
            )

    def explain(self) -> str:
        """The jobs' states and reasons, and the last words of one that ended."""
        counts = ", ".join(f"{n} {state}" for state, n in Counter(self.states.values()).items())
        text = f"Slurm reports: {self.trouble or counts or 'no job'}."
        if self.rejection:
            text += f" It rejected a job: {self.rejection}"
        for job in (self.ended or list(self.states))[-1:]:
            path = self.logs / f"{self.name}-{job}.log"
            with suppress(OSError):
                lines = path.read_text(errors="replace").splitlines()[-8:]
                text += "\n  ".join([f"\nThe log {path} ends:", *lines])
        return text

    def cancel_all(self) -> None:
        """Cancel by name, which also reaches a job whose submission was cut short."""
        if not self.submitted and self.rejection:
            return
        self._call("scancel", f"--name={self.name}")
        deadline = time.monotonic() + 10
        while self._ask_squeue() and time.monotonic() < deadline:
            time.sleep(0.5)

    def _raise_if_hopeless(self, wanted: int) -> None:
        if self.states and all(_NEVER_STARTS.search(state) for state in self.states.values()):
            raise InputError(
                f"The jobs can never start. {self.explain()} Change the cluster.* keys."
            )
        fruitless = len(self.ended) - self.ended_at_last_progress
        # Workers that once ran may have been cancelled or preempted, which deserves more patience.
        if fruitless >= wanted * _ROUNDS_WITHOUT_PROGRESS * (3 if self.had_workers else 1):
            raise RunError(
                f"{fruitless} jobs in a row ended without finishing a replicate. Check their log, "
                f"and that cluster.walltime and cluster.memory suffice for one. {self.explain()}"
            )

    async def _scale(self, wanted: int) -> None:
        cluster = self.cluster
        state_of = {key: self.states.get(job.job_id, "") for key, job in cluster.workers.items()}
        running = [key for key, state in state_of.items() if state.startswith("RUNNING")]
        waiting = [key for key, state in state_of.items() if state and key not in running]
        kept = [*running, *waiting[: max(wanted - len(running), 0)]]
        # A job withdrawn here does not count among those that ended in vain.
        self.submitted -= {cluster.workers[key].job_id for key in waiting if key not in kept}
        for key in set(cluster.worker_spec) - set(kept):
            del cluster.worker_spec[key]
        await cluster._correct_state()  # now, since a new job may be given a freed name
        # After a rejection, as at a limit on jobs, one job at a time is tried.
        for _ in range(min(wanted - len(kept), 1 if self.rejection else wanted)):
            cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster._correct_state()
        jobs = list(cluster.workers.values())
        self.submitted |= {job.job_id for job in jobs if job.job_id}
        rejection = next((job.rejection for job in jobs if job.rejection), None)
        if rejection and self.submitted and not self.rejection:
            logger.warning(f"Slurm rejected a job, and the run goes on without it: {rejection}")
        self.rejection = rejection

    def _ask_squeue(self) -> dict[str, str] | None:
        """Each live job's state and reason by its id, or None if Slurm does not answer."""
        listed = self._call("squeue", "--noheader", f"--name={self.name}", "--format=%i %T (%r)")
        if listed is None:
            return None
        rows = (line.replace(" (None)", "").partition(" ") for line in listed.splitlines())
        return {job: state for job, _, state in rows}

    def _call(self, *command: str) -> str | None:
        try:
            ran = subprocess.run(command, capture_output=True, text=True, check=True, timeout=10)
        except (OSError, subprocess.SubprocessError) as error:
            self.trouble = str(getattr(error, "stderr", None) or error).strip()
            return None
        self.trouble = ""
        return ran.stdout
