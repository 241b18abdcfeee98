"""Calling Slurm's commands, with shell scripts in their place."""

import os
from pathlib import Path

import psutil
import pytest

from sievelab.engine.clusters import slurm_commands
from sievelab.engine.clusters.slurm_commands import JobId, SlurmError
from tests.helpers.processes import is_alive, wait_for


@pytest.fixture
def submit_through(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def submit(wrapper, give_up=lambda: False):
        (tmp_path / "sbatch").write_text(f"#!/bin/sh\n{wrapper}\n")
        (tmp_path / "sbatch").chmod(0o755)
        return slurm_commands.submit(Path("job.sbatch"), [], give_up)

    return submit


@pytest.mark.parametrize(
    ("wrapper", "job", "remark"),
    [
        ("echo '12;annex'", JobId(12, "annex"), ""),
        ("echo 'Quota: 80'; echo 12; echo Bye", JobId(12), "Quota: 80 Bye"),
        ("echo Submitted batch job 12 on cluster annex", JobId(12, "annex"), ""),
        (r"echo 12; printf 'Caf\351' >&2", JobId(12), "Caf\ufffd"),
    ],
)
def test_the_id_is_found_among_a_wrappers_words(submit_through, wrapper, job, remark):
    assert submit_through(wrapper) == (job, remark)


@pytest.mark.parametrize("ending", ["", "; exit 1", ">&2", ">&2; exit 1"])
def test_a_wrappers_refusal_is_kept_wherever_it_goes(submit_through, ending):
    with pytest.raises(SlurmError, match=r"^Project 1234 has expired$"):
        submit_through(f"echo Project 1234 has expired {ending}")


def test_a_command_that_hangs_is_ended_with_what_it_started(submit_through, tmp_path):
    note, started = tmp_path / "pid", []

    def give_up():
        if note.exists():
            started.append(psutil.Process(int(note.read_text())))
        return bool(started)

    with pytest.raises(SlurmError, match="timed out"):
        submit_through(f"sleep 60 & echo $! > {note}.new; mv {note}.new {note}; wait", give_up)
    wait_for(lambda: not is_alive(started[0]), 30)


def test_filters_and_the_drivers_own_job_are_not_inherited(monkeypatch):
    dropped = {"SQUEUE_STATES", "SCANCEL_PARTITION", "SLURM_CLUSTERS", "SBATCH_WAIT", "TMPDIR"}
    dropped |= {"SLURM_MEM_PER_NODE", "SLURM_CPU_BIND", "SLURM_JOB_START_TIME"}
    # A site's wrapper may go by SLURM_JOB_ID to refuse a job's submissions.
    kept = {"SBATCH_ACCOUNT", "SBATCH_WAIT_ALL_NODES", "SLURM_CONF", "SLURM_JOB_ID"}
    for name in dropped | kept:
        monkeypatch.setenv(name, "1")
    output, _ = slurm_commands.call(["env"], lambda: False)
    assert {line.partition("=")[0] for line in output.splitlines()} & (dropped | kept) == kept
