"""Keeping as many Slurm jobs as the remaining work can use.

Dask's own adaptive scaling sees only workers, so it never replaces a job that ends before its
workers connect, and it cannot say why one waits. This asks squeue instead, in a thread of its own,
so that a slow Slurm does not hold up the results.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from sievelab.core.errors import InputError, RunError
from sievelab.engine.clusters import slurm_reasons as reasons
from sievelab.engine.clusters.slurm_commands import Job, JobId, SlurmError
from sievelab.engine.clusters.slurm_ledger import JobLedger

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_STEPS = 0.5
_SECONDS_BETWEEN_LOOKS = (2, 60)  # at first and at most
_SECONDS_AFTER_REJECTION = (5, 120)
_SECONDS_AFTER_EARLY_ENDS = (5, 600)
_LONGEST_WITHOUT_WORKERS = 30
_EARLY_END = 300  # seconds after submission
_EARLY_ENDS_COUNT_FOR = 3600
_ROUNDS_WITHOUT_PROGRESS = 3
_MOST_UNANSWERED = 10


class BackOff:
    """A pause that doubles each time that it is taken."""

    def __init__(self, first: float, longest: float) -> None:
        self.first, self.longest = first, longest
        self.seconds, self.began = 0.0, float("-inf")

    def begin(self) -> None:
        self.seconds = min(2 * self.seconds or self.first, self.longest)
        self.began = time.monotonic()

    def shorten(self) -> None:
        self.seconds = min(self.seconds, self.first)

    def reset(self) -> None:
        self.seconds = 0.0

    def has_lasted(self, seconds: float) -> bool:
        return time.monotonic() >= self.began + seconds

    def is_over(self) -> bool:
        return self.has_lasted(self.seconds)


class JobPool:
    """Decides when a run submits, withdraws and asks about its jobs, and when it gives up."""

    def __init__(
        self,
        ledger: JobLedger,
        cores: int,
        most_jobs: int,
        walltime: float,
        count_workers: Callable[[], int],
    ) -> None:
        self.ledger, self.cores, self.most_jobs = ledger, cores, most_jobs
        self.early_end, self.count_workers = min(walltime / 2, _EARLY_END), count_workers
        self.has_workers = self.had_workers = False
        self.workers = self.remaining = self.remaining_at_last_look = 0
        self.ends_noted = self.ended_at_last_progress = self.most_at_once = 0
        self.early_ends: list[float] = []
        self.between_looks = BackOff(*_SECONDS_BETWEEN_LOOKS)
        self.after_rejection = BackOff(*_SECONDS_AFTER_REJECTION)
        self.after_early_ends = BackOff(*_SECONDS_AFTER_EARLY_ENDS)
        self.rejection: SlurmError | None = None
        self.trouble: SlurmError | None = None
        self.error: Exception | None = None
        self.closing = threading.Event()
        self.keeper = threading.Thread(target=self._keep_jobs, daemon=True)

    def adapt(self, has_workers: bool, remaining: int) -> None:
        """Tell the pool how the run stands. Raises if its jobs will never do the work."""
        self.has_workers, self.remaining = has_workers, remaining
        if self.error:
            raise self.error
        if self.keeper.ident is None:
            self.keeper.start()

    def is_queued(self) -> bool:
        """Whether the only reason for having no worker is that others' work comes first."""
        jobs, rejection = self.ledger.jobs, self.rejection
        if self.trouble or any(job.state == "RUNNING" for job in jobs):
            return False
        if rejection and not jobs:
            return reasons.is_submit_limit(rejection) and bool(self.ledger.others)
        return any(map(self._waits_its_turn, jobs))

    def count_pending(self) -> int:
        """How many jobs waited at the last look."""
        return sum(job.state == "PENDING" for job in self.ledger.jobs)

    def explain(self) -> str:
        """The jobs' states, reasons and expected start, and the last words of one that ended."""
        jobs = self.ledger.jobs
        counts = ", ".join(f"{n} {state}" for state, n in Counter(map(str, jobs)).items())
        text = f"Slurm reports: {self.trouble or counts or 'no job'}."
        pending = [job for job in jobs if job.state == "PENDING"]
        if stuck := [job for job in pending if not self._waits_its_turn(job)]:
            text += f" {reasons.fix_for(stuck[0].reason)}"
        elif pending:
            starts = [job.start for job in pending if job.start[:1].isdigit()]
            text += f" Expected start: {min(starts, default='not known yet')}."
        if rejection := self.rejection:
            text += f" It rejected a job: {rejection}"
        suspects = self.ledger.ended[self.ended_at_last_progress :] or [job.id for job in jobs]
        return text + (self._end_of_log(suspects[-1]) if suspects else "")

    def close(self) -> None:
        """Stop submitting, and cancel every job."""
        self.closing.set()
        try:
            if self.keeper.ident is not None:
                self.keeper.join()
        finally:
            self.ledger.cancel_all()

    def step(self) -> None:
        """Do what is due, which mostly is nothing."""
        self.had_workers |= self.has_workers
        workers_before, self.workers = self.workers, self.count_workers()
        has_news = self.workers < workers_before or self._may_submit() or self._surplus()
        if has_news and not self.trouble:
            self.between_looks.shorten()
        # A fresh look precedes each further submission, lest an earlier one has arrived after all.
        if self.ledger.has_tried and not (self.between_looks.is_over() and self._look()):
            return
        if self._may_submit() and self._submit():
            self.between_looks.reset()
            self._look()

    def _keep_jobs(self) -> None:
        try:
            while not self.closing.is_set():
                self.step()
                self.closing.wait(_SECONDS_BETWEEN_STEPS)
        except Exception as error:  # for the driver's thread to raise
            self.error = error

    def _look(self) -> bool:
        """Learn how the jobs stand, and withdraw any surplus. False if Slurm did not answer."""
        before = self._states()
        try:
            self.ledger.look(self.closing.is_set)
            self.ledger.withdraw(self._surplus(), self.closing.is_set)
            self.trouble = None
        except SlurmError as error:
            self.trouble = error
        if self._states() != before:
            self.between_looks.reset()
        self.between_looks.begin()
        self._note_ends()
        self._raise_if_out_of_sight()
        if not self.has_workers:
            self._raise_if_hopeless()
        return not self.trouble

    def _states(self) -> dict[JobId, str]:
        return {job.id: job.state for job in self.ledger.jobs}

    def _note_ends(self) -> None:
        now, ended = time.monotonic(), self.ledger.ended
        self.most_at_once = max(self.most_at_once, len(self.ledger.live))
        self.early_ends = [when for when in self.early_ends if now - when < _EARLY_ENDS_COUNT_FOR]
        for job in ended[self.ends_noted :]:
            self.after_rejection.reset()  # there may be room under a limit now
            if self.ledger.age(job) < self.early_end:
                self.early_ends.append(now)
        if self.remaining != self.remaining_at_last_look:
            self.remaining_at_last_look = self.remaining
            self.ended_at_last_progress = self.ends_noted
        self.ends_noted = len(ended)

    def _missing(self) -> int:
        return min(self.most_jobs, -(-self.remaining // self.cores)) - len(self.ledger.live)

    def _surplus(self) -> set[JobId]:
        """Waiting jobs that the work no longer needs, and any beyond `most_jobs`."""
        newest_first = self.ledger.jobs[::-1]
        pending = [job.id for job in newest_first if job.state == "PENDING"]
        started = [job.id for job in newest_first if job.state != "PENDING"]
        return {*pending[: max(-self._missing(), 0)], *started[: -self.most_jobs]}

    def _may_submit(self) -> bool:
        if self._missing() <= 0 or self.ledger.unanswered >= _MOST_UNANSWERED:
            return False
        is_idle = not self.has_workers
        cannot_wait = is_idle and self.after_early_ends.has_lasted(_LONGEST_WITHOUT_WORKERS)
        return self.after_rejection.is_over() and (cannot_wait or self.after_early_ends.is_over())

    def _submit(self) -> bool:
        """One job at a time, up to the first that Slurm rejects. Whether it took any."""
        before = len(self.ledger.submitted_at)
        try:
            for _ in range(self._missing()):
                if self.closing.is_set():
                    return False
                self.ledger.submit(self.closing.is_set)
                self.most_at_once = max(self.most_at_once, len(self.ledger.live))
                self.after_rejection.reset()
            self.rejection = None
        except SlurmError as error:
            self._note_rejection(error)
        # A broken node can eat jobs for ever, while the workers on others make progress.
        if len(self.early_ends) >= 2 * max(self.most_at_once, 1):
            self.after_early_ends.begin()
        else:
            self.after_early_ends.reset()
        return len(self.ledger.submitted_at) > before

    def _note_rejection(self, error: SlurmError) -> None:
        if not (self.ledger.submitted_at or reasons.passes(error)):
            fix = reasons.fix_for(str(error))
            if reasons.drivers_job():
                fix += f" Does the site forbid sbatch in a job? {reasons.WITHOUT_SBATCH_ON_NODES}"
            raise InputError(f"Slurm rejected the job: {error}\n{fix}")
        if not self.rejection and not self.closing.is_set():
            logger.warning(
                f"Slurm takes no more jobs for now. The run goes on with {len(self.ledger.live)}, "
                f"and will try again. {error}"
            )
        self.rejection = error
        self.after_rejection.begin()

    def _raise_if_out_of_sight(self) -> None:
        overdue = sorted(self.ledger.overdue())
        if not overdue or (self.trouble and reasons.passes(self.trouble)):
            return
        text = f"Submitted jobs never appeared in squeue, such as job {overdue[0].number}."
        if self.ledger.remark:
            text += f" sbatch said: {self.ledger.remark}"
        if self.trouble:
            text += f" squeue said: {self.trouble}"
        raise RunError(
            f"{text}\nCheck that `squeue --me` lists a job that you submit. If the site sends jobs "
            f"to another cluster, add --clusters=NAME to cluster.directives."
            f"{self._end_of_log(overdue[0])}"
        )

    def _raise_if_hopeless(self) -> None:
        jobs = self.ledger.jobs
        # The jobs are alike, and Slurm may give its true reason only for the first in line.
        is_refused = any(reasons.never_starts(job, self.ledger.age(job.id)) for job in jobs)
        if is_refused and all(job.state == "PENDING" for job in jobs):
            raise InputError(f"The jobs can never start. {self.explain()}")
        if self.ledger.unanswered >= _MOST_UNANSWERED and not jobs:
            raise RunError(
                f"sbatch named no job {_MOST_UNANSWERED} times in a row: {self.rejection}\n"
                "Run the same command once sbatch works again."
            )
        fruitless = len(self.ledger.ended) - self.ended_at_last_progress
        # Workers that once ran may have been cancelled or preempted, which deserves more patience.
        rounds = _ROUNDS_WITHOUT_PROGRESS * (3 if self.had_workers else 1)
        if fruitless >= rounds * max(min(self.most_at_once, self.remaining), 1):
            raise RunError(
                f"{fruitless} jobs in a row ended without finishing a replicate. Check their log, "
                "that cluster.walltime and cluster.memory suffice for one, and that the nodes "
                f"reach the driver at cluster.interface. {self.explain()}"
            )

    def _waits_its_turn(self, job: Job) -> bool:
        runs_others = any(other.state == "RUNNING" for other in self.ledger.others)
        return reasons.waits_its_turn(job, runs_others)

    def _end_of_log(self, job: JobId) -> str:
        path = self.ledger.script.with_name(f"{self.ledger.name}-{job.number}.log")
        with suppress(OSError):
            lines = path.read_text(errors="replace").splitlines()[-8:]
            return "\n  ".join([f"\nThe log {path} ends:", *lines])
        return ""
