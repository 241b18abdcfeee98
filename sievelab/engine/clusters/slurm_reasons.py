"""What Slurm's words mean for a run, and what mends them. Slurm gives them only as text."""

import os
import re

from sievelab.engine.clusters.slurm_commands import Job, NoJobIdError, SlurmError

_SECONDS_TO_NAME_THE_LIMIT = 10
_NEVER_STARTS = re.compile(
    r"Partition(Config|TimeLimit|NodeLimit)|BadConstraints|Invalid|NeverSatisfied"
    r"|PerJob|PerNode|MaxMemPerLimit|QOSMin|NotAllowed|not permitted|ReservationDeleted"
)
# A hold, a closed partition or a spent allocation may be lifted, but not by waiting in line.
_NEEDS_HELP = re.compile(r"held|PartitionInactive|Grp\w*(?<!Run)Minutes|GrpWall", re.IGNORECASE)
_USERS_LIMIT = re.compile(r"PerUser|AssocMaxJobs")
_SUBMIT_LIMIT = re.compile(r"(Max|Grp)SubmitJob")
_NOT_TAKEN_NOW = re.compile(
    r"temporarily|rate limit|standby|connect(ion)? failure|job record, try again", re.IGNORECASE
)
_ANSWER_LOST = re.compile(
    r"timed out|zero bytes|(send|receive|shutdown) failure|connection reset", re.IGNORECASE
)
# The first that matches.
_FIXES = {
    r"invalid partition": "Choose another cluster.queue.",
    r"held": "Release the jobs with scontrol, or ask the site why they are held.",
    r"Grp\w*(Minutes|Wall)": "The allocation is spent: choose another cluster.account.",
    r"MaxJobs": "The site lets no more of your jobs run: start the driver on a login node.",
    r"mem(?!ber)": "Change cluster.memory. With cluster.memory=null a job has no --mem, and "
    "cluster.directives can give --mem-per-cpu.",
    r"time ?limit|wall|minutes": "Change cluster.walltime, or choose another cluster.queue.",
    r"GRES|gpu": "Choose another cluster.queue, or change --gres in cluster.directives.",
    r"cpu|processors": "Change cluster.cores, or choose another cluster.queue.",
    r"QOS": "Change --qos in cluster.directives, or choose another cluster.queue.",
    r"account": "Change cluster.account, or choose another cluster.queue.",
    r"partition": "Choose another cluster.queue, or fit cluster.walltime, cluster.memory and "
    "cluster.cores to its limits.",
}
WITHOUT_SBATCH_ON_NODES = (
    "Start the driver on a login node, as `sievelab run cluster=slurm ...`, or keep the whole run "
    "in one job, as `sbatch --cpus-per-task=N --mem=SIZE deploy/driver.sbatch cluster=local "
    "cluster.workers=N ...`."
)


def drivers_job() -> str | None:
    """The number of the job in which the driver itself runs."""
    return os.environ.get("SLURM_JOB_ID")


def never_starts(job: Job, seconds_queued: float) -> bool:
    if job.reason == "PartitionConfig" and seconds_queued < _SECONDS_TO_NAME_THE_LIMIT:
        return False  # the scheduler's next pass may say which limit
    # Of several partitions, the reason speaks for only one.
    is_refused = job.state == "PENDING" and bool(_NEVER_STARTS.search(job.reason))
    return is_refused and "," not in job.partitions


def waits_its_turn(job: Job, user_runs_others: bool) -> bool:
    """Whether it will run without anyone's help."""
    if job.state not in ("PENDING", "CONFIGURING", "SUSPENDED"):
        return False
    if _USERS_LIMIT.search(job.reason):
        return user_runs_others  # otherwise no end of a job will make room
    return not (_NEEDS_HELP.search(job.reason) or _NEVER_STARTS.search(job.reason))


def is_submit_limit(error: SlurmError) -> bool:
    return bool(_SUBMIT_LIMIT.search(str(error)))


def passes(error: SlurmError) -> bool:
    """Whether the same command may work later."""
    return _is_put_off(error) or bool(_ANSWER_LOST.search(str(error)))


def may_have_submitted(error: SlurmError) -> bool:
    """Whether Slurm may have taken the job all the same."""
    if _ANSWER_LOST.search(str(error)):
        return True
    return isinstance(error, NoJobIdError) and not _is_put_off(error)


def fix_for(words: str) -> str:
    """What to change, for a job's reason or a rejection."""
    # These would mislead: a list of all that a breach might be, and a partition's name.
    words = re.sub(r"Job violates accounting/QOS policy|\(.*?\)", "", words)
    for pattern, fix in _FIXES.items():
        if re.search(pattern, words, re.IGNORECASE):
            return fix
    return "Change the cluster.* keys."


def _is_put_off(error: SlurmError) -> bool:
    return is_submit_limit(error) or bool(_NOT_TAKEN_NOW.search(str(error)))
