"""Which of the user's Slurm jobs are one run's, from their submission to their end."""

import logging
import os
import re
import shlex
import time
from contextlib import suppress
from pathlib import Path

from sievelab.engine.clusters import slurm_commands as commands
from sievelab.engine.clusters import slurm_reasons as reasons
from sievelab.engine.clusters.slurm_commands import GiveUp, Job, JobId, SlurmError
from sievelab.engine.clusters.slurm_script import directive_words

logger = logging.getLogger(__name__)
_SECONDS_TO_APPEAR = 60  # some sites answer squeue from a cache
_SECONDS_TO_CANCEL = 20


class JobLedger:
    """The jobs that run `script`, by id and cluster.

    A job whose id got lost is known by the run's `name`, which is in the path of its script.

    Attributes
    ----------
    jobs : those that waited or ran at the last look, oldest first
    others : the user's other jobs, but for drivers: they make no room until they get workers
    live : all that count as waiting or running, listed yet or not
    ended : those that ended other than by `withdraw`, in order
    has_tried : whether sbatch has been called
    unanswered : submissions in a row that may have made a job, of which there is no trace
    remark : what sbatch last said beside an id
    """

    def __init__(self, name: str, script: Path) -> None:
        self.name, self.script = name, script
        # On the command line they beat the SBATCH_* variables; in the script they would not.
        self.options = directive_words(script.read_text())
        self.clusters = _clusters_in(self.options)
        if not self.clusters and (chosen := _clusters_in_environment()):
            self.clusters = chosen
            self.options.append(f"--clusters={chosen}")
        self.jobs: list[Job] = []
        self.others: list[Job] = []
        self.live: set[JobId] = set()
        self.ended: list[JobId] = []
        self.submitted_at: dict[JobId, float] = {}
        self.has_tried = False
        self.unanswered = 0
        self.remark = ""
        self._listed: list[Job] = []
        self._unseen: set[JobId] = set()
        self._withdrawn: set[JobId] = set()
        self._to_cancel: set[JobId] = set()  # a job that is merely missing may still be there
        self._lost_an_answer = False

    def submit(self, give_up: GiveUp) -> None:
        """Add one job, or raise."""
        self.has_tried = True
        try:
            job, remark = commands.submit(self.script, self.options, give_up)
        except SlurmError as error:
            if not reasons.may_have_submitted(error):
                raise
            self._lost_an_answer = True
            self.unanswered += 1
            known = len(self.submitted_at)
            with suppress(SlurmError):
                self.look(give_up)
            if len(self.submitted_at) == known:
                raise
            return
        if remark and not self.remark:
            logger.info(f"sbatch says: {remark}")
        self.remark = remark or self.remark
        job = JobId(job.number, job.cluster or self.clusters)
        self._enter(job)
        self._unseen.add(job)

    def look(self, give_up: GiveUp) -> None:
        """Ask squeue how the jobs stand."""
        self._listed, self.others = self._sort_out(self._rows(give_up))
        present = [job for job in self._listed if not job.has_ended]
        listed_ids = {job.id for job in self._listed}
        self._unseen -= listed_ids
        if self._listed:  # squeue does show this run, so these came and went between two looks
            self._unseen -= self.overdue()
        self._to_cancel = (self._to_cancel - listed_ids) | {job.id for job in present}
        self.jobs = [job for job in present if job.id not in self._withdrawn]
        live = self._unseen | {job.id for job in self.jobs}
        self.ended += sorted(self.live - live)
        self.live = live

    def overdue(self) -> set[JobId]:
        """The jobs that squeue should have listed by now, and never has."""
        return {job for job in self._unseen if self.age(job) > _SECONDS_TO_APPEAR}

    def age(self, job: JobId) -> float:
        """Seconds since its submission."""
        return time.monotonic() - self.submitted_at[job]

    def withdraw(self, jobs: set[JobId], give_up: GiveUp) -> None:
        """Cancel jobs that are not needed."""
        for command in commands.cancel_commands(jobs):
            commands.call(command, give_up)
        self._withdrawn |= jobs
        self.live -= jobs
        self.jobs = [job for job in self.jobs if job.id not in jobs]

    def cancel_all(self) -> None:
        """Cancel every job and see it gone, or say how to."""
        if not self.has_tried:
            return
        deadline, pause = time.monotonic() + _SECONDS_TO_CANCEL, 0.25

        def too_late() -> bool:
            return time.monotonic() > deadline

        to_run = commands.cancel_commands(self._to_cancel)
        if self._lost_an_answer:
            to_run.append(commands.cancel_by_name_command(self.name, self.clusters))
        while True:
            failures = _run_all(to_run, too_late)
            to_run, is_leaving = [command for command, _ in failures], False
            try:
                self.look(too_late)
            except SlurmError:
                pass  # scancel's word must do
            else:
                if self._listed and not self._unseen:
                    to_run = []  # squeue shows all of this run, so its word counts
                left = {job.id for job in self._listed if not job.has_ended}
                to_run += [cmd for cmd in commands.cancel_commands(left) if cmd not in to_run]
                is_leaving = any(job.state == "COMPLETING" for job in self._listed)
            if not (to_run or is_leaving) or time.monotonic() + pause > deadline:
                break
            time.sleep(pause)
            pause *= 1.5
        if self._unseen:  # a wrapper may have sent them anywhere; not every site allows this
            _run_all([commands.cancel_by_name_command(self.name, "all")], too_late)
        if to_run:
            why = failures[0][1] if failures else "squeue still lists them"
            logger.warning(f"Jobs may be left ({why}). Run: {'; '.join(map(shlex.join, to_run))}")

    def _enter(self, job: JobId) -> None:
        self.submitted_at[job] = time.monotonic()
        self.live.add(job)
        self._to_cancel.add(job)
        self.unanswered = 0

    def _rows(self, give_up: GiveUp) -> list[Job]:
        clusters = {job.cluster for job in self._to_cancel}
        if self._lost_an_answer or not clusters:
            clusters.add(self.clusters)
        rows = {}
        for cluster in sorted(clusters):
            for job in commands.own_jobs(cluster, give_up):
                if job.id not in rows or not job.has_ended:  # an array has many rows
                    rows[job.id] = job
        return [rows[job] for job in sorted(rows)]

    def _sort_out(self, rows: list[Job]) -> tuple[list[Job], list[Job]]:
        """This run's rows, and the others."""
        own, others = [], []
        for job in rows:
            is_marked = job.name == self.name or self.name in job.script
            if is_marked and not self._knows(job.id):
                logger.info(f"sbatch gave no id for job {job.id.number}, but Slurm took it.")
                self._enter(job.id)
            is_driver = str(job.id.number) == reasons.drivers_job() or job.name == "sievelab-driver"
            if job.id in self.submitted_at:
                own.append(job)
            elif not (is_marked or is_driver or job.has_ended):
                others.append(job)
        return own, others

    def _knows(self, job: JobId) -> bool:
        """The default cluster's jobs are listed both with its name and without."""
        if job in self.submitted_at or JobId(job.number) in self.submitted_at:
            return True
        return not job.cluster and any(job.number == known.number for known in self.submitted_at)


def _run_all(to_run: list[list[str]], give_up: GiveUp) -> list[tuple[list[str], SlurmError]]:
    """The commands that failed. One cluster that is down must not keep another's jobs alive."""
    failures = []
    for command in to_run:
        try:
            commands.call(command, give_up)
        except SlurmError as error:
            failures.append((command, error))
    return failures


def _clusters_in(options: list[str]) -> str:
    found = re.findall(r"^(?:--clusters?[=\n]|-M\n?)(.+)", "\n".join(options), re.MULTILINE)
    return found[-1] if found else ""


def _clusters_in_environment() -> str:
    return os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS", "")
