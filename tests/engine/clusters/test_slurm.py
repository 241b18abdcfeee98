"""The settings and the job script, without a Slurm."""

import os
import shlex
import subprocess
import time
from pathlib import Path

import pytest
from distributed import LocalCluster, Security

from sievelab.core.errors import InputError
from sievelab.engine.clusters import slurm_script
from sievelab.engine.clusters.slurm import Slurm, walltime_seconds
from tests.helpers.processes import ROOT

NASTY = "a b; touch hacked $(touch hacked) `touch hacked` '\"%j"


def job_script(logs=Path("logs"), security=None, scheduler="tls://127.0.0.1:1", **settings):
    return slurm_script.job_script(scheduler, security, Slurm(**settings).job_options("run", logs))


def run_script(script, folder, **variables):
    env = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    options = {"cwd": folder, "env": env, "capture_output": True, "text": True, "timeout": 200}
    return subprocess.run(["bash", "-c", script], **options)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(90, 5400), ("2:30", 150), ("1:02:03", 3723), ("2-3", 183600), ("1-0:10", 87000)],
)
def test_wall_times_read_as_slurm_reads_them(text, seconds):
    assert walltime_seconds(text) == seconds


@pytest.mark.parametrize("walltime", ["1", "00:10:00", "2-0"])
def test_workers_leave_before_the_wall_time(walltime):
    words = shlex.split(job_script(walltime=walltime).splitlines()[-1])
    lifetime, stagger = (
        int(words[words.index(k) + 1][:-1]) for k in ("--lifetime", "--lifetime-stagger")
    )
    assert walltime_seconds(walltime) / 2 < lifetime + stagger < walltime_seconds(walltime)


@pytest.mark.system
def test_a_workers_lifetime_counts_from_the_start_of_its_job(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=0, **options) as cluster:
        script = job_script(scheduler=cluster.scheduler_address, walltime="1:00:00")
        ran = run_script(script, tmp_path, SLURM_JOB_START_TIME=str(int(time.time()) - 3500))
    assert ran.returncode == 0 and "worker-lifetime-reached" in ran.stderr


def test_users_text_stays_text_when_the_script_runs(tmp_path):
    python = tmp_path / NASTY
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    (tmp_path / "disk" / NASTY).mkdir(parents=True)
    keys = Security(tls_ca_file=NASTY, tls_worker_cert=NASTY, tls_worker_key=NASTY)
    texts = dict.fromkeys(["queue", "account", "worker_interface"], NASTY)
    script = job_script(Path(NASTY), keys, python=str(python), scratch=f"$DISK/{NASTY}", **texts)
    ran = run_script(script, tmp_path, DISK="disk")
    assert ran.stdout.splitlines().count(NASTY) == 4
    assert f"--local-directory\ndisk/{NASTY}/sievelab." in ran.stdout
    assert not (tmp_path / "hacked").exists() and not any((tmp_path / "disk" / NASTY).iterdir())


def test_a_scratch_variable_that_a_node_lacks_is_named(tmp_path):
    ran = run_script(job_script(scratch="${NO_DISK}/a", python="true"), tmp_path)
    assert ran.returncode and "NO_DISK" in ran.stderr


@pytest.mark.parametrize(
    "settings",
    [
        {"queue": "a\ntouch hacked"},
        {"directives": ["--qos=a\nb"]},
        {"walltime": "1:00\nb"},
        {"directives": ["--comment='open"]},
        {"directives": ["qos=long"]},
        {"memory": "lots"},
        {"memory": "1.2.3GB"},
        {"interface": "lo; b"},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=f"cluster.{next(iter(settings))}"):
        Slurm(**settings)


def test_null_memory_asks_for_none():
    assert "--mem=3G" in slurm_script.directive_words(job_script(memory="3GB"))
    script = job_script(memory=None, directives=["--mem-per-cpu=1G"])
    asked = [word for word in slurm_script.directive_words(script) if word.startswith("--mem")]
    assert asked == ["--mem-per-cpu=1G"]


def test_directives_reach_the_command_line_as_sbatch_would_read_them():
    script = job_script(account=NASTY, directives=["-J 'my run'  # why"], prologue=["#SBATCH -H"])
    words = slurm_script.directive_words(script)
    assert words[words.index("-A") + 1] == NASTY and words[-2:] == ["-J", "my run"]


@pytest.mark.parametrize("missing", ["sbatch", "squeue"])
def test_a_compute_node_without_slurms_commands_is_told_what_works(monkeypatch, missing):
    monkeypatch.setattr("shutil.which", lambda name: name != missing)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    message = f"no {missing} on this compute node.*login node.*cluster=local"
    with pytest.raises(InputError, match=message), Slurm().connect():
        pass
