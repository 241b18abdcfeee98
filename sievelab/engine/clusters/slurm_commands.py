"""Slurm's commands, as one run uses them."""

import os
import re
import signal
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

# Asked while a command runs: a busy Slurm can keep it waiting for minutes.
GiveUp = Callable[[], bool]

_SECONDS_TO_ANSWER = 60
_NOT_INHERITED = re.compile(
    # These would hide jobs from squeue and scancel, or turn them to another cluster.
    r"SQUEUE_.*|SCANCEL_.*|SLURM_CLUSTERS"
    # These would block sbatch, multiply a job, split its log, or undo cluster.memory=null.
    r"|SBATCH_(WAIT|ARRAY_INX|ERROR|MEM_PER_NODE)"
    # These describe the driver's node or job, and Slurm does not always set them anew.
    r"|TMPDIR|SLURM_(TMPDIR|JOB_(START|END)_TIME|HOSTFILE|DISTRIBUTION|EXPORT_ENV)"
    r"|SLURM_(MEM_|CPU_|NTASKS_PER_|GPU|TRES_|ARRAY_|STEP).*"
)
# A site's wrapper may drop --parsable.
_SUBMITTED = re.compile(r"(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?")
_ENDED = re.compile(r"COMPLET.*|CANCELLED|.*FAIL.*|TIMEOUT|PREEMPTED|DEADLINE|OUT_OF_MEMORY")


class SlurmError(Exception):
    """A command failed or did not answer. The message is Slurm's, or its wrapper's."""


class NoJobIdError(SlurmError):
    """sbatch reported success, but named no job."""


class JobId(NamedTuple):
    """Each cluster of a site numbers its own jobs. The default cluster's name is empty."""

    number: int
    cluster: str = ""


@dataclass(frozen=True)
class Job:
    """A row of squeue."""

    id: JobId
    state: str
    start: str
    partitions: str
    reason: str
    name: str
    script: str

    @property
    def has_ended(self) -> bool:
        return bool(_ENDED.fullmatch(self.state))

    def __str__(self) -> str:
        return self.state if self.reason == "None" else f"{self.state} ({self.reason})"


def own_jobs(clusters: str, give_up: GiveUp) -> list[Job]:
    """The user's jobs, with those that ended in the last minutes."""
    # With its headings, squeue names each cluster above its jobs.
    options = ["--me", "--all", "--states=all", "--format=%F\t%T\t%S\t%P\t%r\t%j\t%o"]
    output, _ = call(["squeue", *_on(clusters), *options], give_up)
    jobs, cluster = [], clusters
    for line in output.splitlines():
        number, *fields = line.split("\t", 6)
        if line.startswith("CLUSTER: "):
            cluster = line.split()[1]
        elif number.isdecimal() and len(fields) == 6:
            jobs.append(Job(JobId(int(number), cluster), *fields))
    return jobs


def submit(script: Path, options: list[str], give_up: GiveUp) -> tuple[JobId, str]:
    """The new job's id, and whatever else sbatch said."""
    output, complaint = call(["sbatch", "--parsable", *options, str(script)], give_up)
    lines = output.splitlines()
    for line in reversed(lines):
        if match := _SUBMITTED.fullmatch(line.strip()):
            lines.remove(line)
            return JobId(int(match[1]), match[2] or ""), _one_line(*lines, complaint)
    raise NoJobIdError(_one_line(output, complaint) or "sbatch printed no job id")


def cancel_commands(jobs: Iterable[JobId]) -> list[list[str]]:
    """One scancel for each cluster."""
    numbers = defaultdict(list)
    for job in sorted(jobs):
        numbers[job.cluster].append(str(job.number))
    return [["scancel", *_on(cluster), *numbers[cluster]] for cluster in numbers]


def cancel_by_name_command(name: str, clusters: str) -> list[str]:
    return ["scancel", *_on(clusters), f"--name={name}"]


def call(command: list[str], give_up: GiveUp) -> tuple[str, str]:
    """A command's standard output and standard error."""
    variables = {k: v for k, v in os.environ.items() if not _NOT_INHERITED.fullmatch(k)}
    variables["SLURM_TIME_FORMAT"] = "standard"
    deadline = time.monotonic() + _SECONDS_TO_ANSWER
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            env=variables,
            start_new_session=True,
        )
    except OSError as error:
        raise SlurmError(str(error)) from error
    with process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                output, complaint = process.communicate(timeout=0.2)
                break
            if give_up() or time.monotonic() > deadline:
                # The whole group, or the sbatch behind a wrapper could submit after the run's end.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise SlurmError(f"{command[0]} timed out")
    if process.returncode:
        raise SlurmError(_one_line(output, complaint) or f"{command[0]} failed")
    return output, complaint


def _on(clusters: str) -> list[str]:
    return [f"--clusters={clusters}"] if clusters else []


def _one_line(*texts: str) -> str:
    return " ".join(" ".join(texts).split())
